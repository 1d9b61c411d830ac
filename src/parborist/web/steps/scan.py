"""Step 3: the unit and the columns to share, and starting the scan."""

from fastapi import APIRouter
from fastapi.responses import Response

from parborist.web.jobs import Job
from parborist.web.visits import Visit, Visiting

router = APIRouter(prefix="/scan")


@router.get("")
def page(visit: Visiting) -> Response:
    desk = visit.desk
    visit.needs(desk.seeds, "/secrets")
    notes = dict.fromkeys(desk.identifiers, "identifier")
    return visit.page("scan.html", omitted=desk.adviser.omitted(desk.seeds), notes=notes)


@router.post("")
def start(visit: Visiting) -> Response:
    desk, form = visit.desk, visit.form
    visit.needs(desk.seeds, "/secrets")
    desk.entered["scan"] = form
    unit = {
        **{name: form.pick(name) for name in ("table", "per", "time")},
        "window": form.typed("window"),
        "link": form.lines("link"),
    }
    desk.unit = {name: value for name, value in unit.items() if value}
    return _scan(visit)


@router.post("/again")
def again(visit: Visiting) -> Response:
    """The same scan, with other columns."""
    visit.needs(visit.desk.seeds, "/secrets")
    return _scan(visit)


def _scan(visit: Visit) -> Response:
    desk, shared = visit.desk, set(visit.form.picked("shared"))
    unticked = set(visit.form.picked("column")) - shared
    desk.withheld = [name for name in desk.columns if name in unticked]
    desk.run("scan", Job("Scanning", "/scan#start", "/result"), "scan", **desk.question)
    return visit.to("/working")
