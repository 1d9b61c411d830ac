"""Step 5: the protected copy, the labelled data, the report and the seeds, as downloads."""

from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse, Response

from parborist.files import write_private
from parborist.protection import wording
from parborist.report.saving import WRITERS
from parborist.scanning.advising import seeds_text
from parborist.web import storage
from parborist.web.jobs import Job
from parborist.web.visits import Visit, Visiting

router = APIRouter()

FORMATS = {"": "As it came", ".csv": "CSV", ".xlsx": "Excel", ".parquet": "Parquet"}
_REPORTS = {"report": "scan", "report-redacted": "redacted", "identifiers": "identifiers"}


@router.get("/share")
def page(visit: Visiting) -> Response:
    visit.needs(visit.desk.result("scan"), "/scan")
    told = {"why": wording.why, "LIMITS": wording.LIMITS, "percent": wording.percent}
    several = len(visit.desk.adviser.dataset.names) > 1
    formats = {k: v for k, v in FORMATS.items() if k in ("", ".xlsx") or not several}
    return visit.page("share.html", formats=formats, told=told)


@router.post("/share/protect")
def protect(visit: Visiting) -> Response:
    desk, form = visit.desk, visit.form
    visit.needs(desk.result("scan"), "/scan")
    desk.entered["protect"] = form
    job = Job("Making a protected copy", "/share#protect", "/share#protect")
    chosen = {"by": form.typed("by"), "keep": form.picked("keep"), "out": _out(visit, "protected")}
    desk.run("protected", job, "protect", **desk.question, **chosen)
    return visit.to("/working")


@router.post("/share/label")
def label(visit: Visiting) -> Response:
    desk = visit.desk
    visit.needs(report := desk.result("scan"), "/scan")
    desk.entered["label"] = visit.form
    job = Job("Labelling the data", "/share#label", "/share#label")
    desk.run("labelled", job, "label", **desk.data, report=report, out=_out(visit, "labelled"))
    return visit.to("/working")


@router.post("/share/redact")
def redact(visit: Visiting) -> Response:
    desk = visit.desk
    visit.needs(desk.result("scan"), "/scan")
    job = Job("Making a report without values", "/share#report", "/share#report")
    desk.run("redacted", job, "scan", **desk.question, redact=True)
    return visit.to("/working")


def _out(visit: Visit, kind: str) -> Path:
    """Where a copy goes. With no ending it is a folder, where each table keeps its own format."""
    desk, ending = visit.desk, visit.form.typed("format")
    stem = (
        storage.file_name(desk.sources[0].label).split(".")[0] if not desk.sources[1:] else "data"
    )
    return storage.new_place(desk.folder) / f"{stem}-{kind}{ending if ending in FORMATS else ''}"


@router.get("/download/seeds.toml")
def seeds(visit: Visiting) -> Response:
    desk = visit.desk
    visit.needs(desk.seeds, "/secrets")
    path = storage.new_place(desk.folder) / "seeds.toml"
    omitted = {each.category for each in desk.adviser.omitted(desk.seeds)}
    write_private(path, seeds_text(desk.seeds, [n for n in desk.left_out if n in omitted]))
    return _download(path, path.name)


@router.get("/download/{name}.{ending}")
def report(visit: Visiting, name: str, ending: str) -> Response:
    result = visit.desk.result(_REPORTS.get(name, ""))
    visit.needs(result and f".{ending}" in WRITERS, "/share")
    path = storage.new_place(visit.desk.folder) / f"{name}.{ending}"
    result.save(path)
    return _download(path, path.name)


@router.get("/download/{kind}")
def copy(visit: Visiting, kind: str) -> Response:
    result = visit.desk.result(kind)
    visit.needs(result and kind in ("protected", "labelled"), "/share")
    return _download(*storage.one_file(Path(result.out)))


def _download(path: Path, name: str) -> Response:
    return FileResponse(path, filename=name, media_type="application/octet-stream")
