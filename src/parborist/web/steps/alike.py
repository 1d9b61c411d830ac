"""Step 2: the look-alikes of a seed that was just added."""

from collections.abc import Sequence
from dataclasses import dataclass

from fastapi import APIRouter
from fastapi.responses import Response

from parborist.scanning.advising import Offer
from parborist.web.desk import Desk
from parborist.web.forms import Fields
from parborist.web.visits import Visit, Visiting

router = APIRouter(prefix="/alike")


@dataclass(frozen=True)
class Group:
    """Look-alikes to tick. Those that merged into a wildcard differ in `column`."""

    offers: Sequence[Offer]
    column: str | None = None
    total: int = 0
    search: str = ""


def added(visit: Visit, offers: Sequence[Offer]) -> Response:
    """Tick new seeds, and go on to ask about their look-alikes."""
    visit.desk.tick(offers)
    visit.desk.newest = offers[0]
    visit.desk.entered["alike"] = Fields()
    return visit.to("/alike")


def _groups(desk: Desk) -> list[Group]:
    if desk.newest is None:
        return []
    found, form = desk.adviser.look_alikes(desk.newest), desk.entered["alike"]
    plain = [each for each in found if isinstance(each, Offer)]
    groups = [Group(plain)] if plain else []
    for each in found:
        if not isinstance(each, Offer):
            search = form.typed(f"search-{len(groups)}")
            offers = desk.adviser.fill(desk.newest, each.column, search)
            groups.append(Group(offers, each.column.partition(".")[2], each.choices, search))
    desk.show(offer for group in groups for offer in group.offers)
    return groups


@router.get("")
def page(visit: Visiting) -> Response:
    groups = _groups(visit.desk)
    visit.needs(groups, "/secrets#list")
    return visit.page("alike.html", groups=groups)


@router.post("/live")
def live(visit: Visiting) -> Response:
    _keep(visit)
    return visit.page("alike.html", groups=_groups(visit.desk))


@router.post("")
def submit(visit: Visiting) -> Response:
    _keep(visit)
    return visit.to("/secrets#list" if visit.form.typed("action") == "done" else "/alike")


def _keep(visit: Visit) -> None:
    visit.needs(visit.desk.newest, "/secrets")
    visit.desk.entered["alike"] = visit.form
    visit.desk.take_ticks(visit.form)
