"""Step 1: the sources, their columns, and what the catalogue sees in them."""

import pyarrow as pa
from fastapi import APIRouter
from fastapi.responses import Response

from parborist.errors import ParboristError
from parborist.web import storage
from parborist.web.forms import Fields
from parborist.web.visits import Visiting

router = APIRouter()

_TYPED = ("encoding", "separator", "decimal")
_TIMESTAMP = pa.timestamp("us")
_SWITCHES = {"yes": True, "no": False}


@router.get("/")
def page(visit: Visiting) -> Response:
    desk = visit.desk
    return visit.page(
        "data.html",
        dataset=desk.opened and desk.opened.dataset,
        examples=_examples,
        reading=desk.entered.get("reading") or _reading_fields(desk.reading),
    )


@router.post("/upload")
def upload(visit: Visiting) -> Response:
    """Add the files that can be read, and say what is wrong with each of the others."""
    desk, added = visit.desk, list[storage.Source]()
    if not visit.form.files:
        desk.problems["upload"] = ["Choose a file first."]
    for file in visit.form.files:
        with desk.trying("upload"):
            added.append(storage.stored(desk.folder, file.filename or "", file.file))

    def add(new: list[storage.Source]) -> None:
        labels = {each.label for each in new}
        kept = [each for each in desk.sources if not (each.upload and each.label in labels)]
        desk.open([*kept, *new], desk.reading)

    try:
        if added[1:]:
            add(added)
    except ParboristError:
        pass  # They are tried one by one below, to tell which is at fault.
    for source in added:
        if source not in desk.sources:
            with desk.trying("upload", f"{source.label} was not added. "):
                add([source])
    for source in set(added) - set(desk.sources):
        source.discard()
    return visit.to("/")


@router.post("/remove")
def remove(visit: Visiting) -> Response:
    desk = visit.desk
    with desk.trying("sources"):
        left = [each for each in desk.sources if each.id != visit.form.typed("source")]
        desk.open(left, desk.reading)
    return visit.to("/")


@router.post("/reading")
def read_again(visit: Visiting) -> Response:
    desk, form = visit.desk, visit.form
    desk.entered["reading"] = form
    skip = form.typed("skip")
    with desk.trying("reading"):
        if skip and not (skip.isdecimal() and len(skip) < 10):
            raise ParboristError("Give the lines above the table as a number, such as 2.")
        reading = {
            **{name: form.typed(name) or None for name in _TYPED},
            **{name: _SWITCHES.get(form.typed(name)) for name in ("header", "day_first")},
            **{name: form.lines(name) or None for name in ("missing", "type")},
            "skip": int(skip) if skip else None,
        }
        desk.open(desk.sources, {name: v for name, v in reading.items() if v is not None})
    return visit.to("/")


def _examples(values: pa.ChunkedArray) -> list[str]:
    texts = values.drop_null()[:200].unique()[:3].cast(pa.string()).to_pylist()
    return [t.removesuffix(".000000") for t in texts] if values.type == _TIMESTAMP else list(texts)


def _reading_fields(reading: dict[str, object]) -> Fields:
    """The reading flags that the command was given, as the form holds them."""

    def text(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, list):
            return "\n".join(value)
        return {"\t": "tab", " ": "space"}.get(str(value), str(value))

    return Fields({name: [text(value)] for name, value in reading.items()})
