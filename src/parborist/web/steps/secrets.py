"""Step 2: the list of seeds, and adding to it in SQL or from a seeds file."""

from fastapi import APIRouter
from fastapi.responses import Response

from parborist.errors import ParboristError
from parborist.scanning.requests import saved_request
from parborist.seeding.seeds_file import parse_seeds_file
from parborist.web.steps.alike import added
from parborist.web.steps.builder import draft_of
from parborist.web.storage import file_name
from parborist.web.visits import Visiting

router = APIRouter(prefix="/secrets")

_SEEDS_BYTES = 10_000_000


@router.get("")
def page(visit: Visiting) -> Response:
    visit.needs(visit.desk.opened, "/")
    return visit.page("secrets.html", draft=draft_of(visit.desk))


@router.post("/ticks")
def ticks(visit: Visiting) -> Response:
    visit.desk.take_ticks(visit.form)
    return visit.page("ticked.html")


@router.post("")
def go_on(visit: Visiting) -> Response:
    visit.desk.take_ticks(visit.form)
    if visit.form.typed("action") == "all":
        visit.desk.ticked = set(visit.desk.offers)
        return visit.to("/secrets#go-on")
    if not visit.desk.seeds:
        visit.desk.problems["ticks"] = ["Tick a secret, or add one of your own."]
        return visit.to("/secrets")
    return visit.to("/omitted")


@router.post("/sql")
def typed(visit: Visiting) -> Response:
    desk = visit.desk
    visit.needs(desk.opened, "/")
    desk.entered["sql"] = visit.form
    with desk.trying("sql"):
        offers = desk.adviser.offers(visit.form.typed("sql"))
        del desk.entered["sql"]
        return added(visit, offers)
    return visit.to("/secrets")


@router.post("/file")
def from_file(visit: Visiting) -> Response:
    desk = visit.desk
    visit.needs(desk.opened, "/")
    for upload in visit.form.files:
        name = file_name(upload.filename or "")
        with desk.trying("file"):
            if (upload.size or 0) > _SEEDS_BYTES:
                raise ParboristError(f"{name} is too large for a seeds file. Add data in step 1.")
            saved = parse_seeds_file(upload.file.read().decode("utf-8-sig", "replace"), name)
            desk.left_out = list(saved.left_out)
            for seed in saved.seeds:
                with desk.trying("file"):
                    desk.tick(desk.adviser.offers(saved_request(seed)))
    return visit.to("/secrets")
