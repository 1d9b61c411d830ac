"""Step 2: the categories of personal data that no seed covers."""

from fastapi import APIRouter
from fastapi.responses import Response

from parborist.web.visits import Visiting

router = APIRouter(prefix="/omitted")


@router.get("")
def page(visit: Visiting) -> Response:
    desk = visit.desk
    visit.needs(desk.seeds, "/secrets")
    omitted = desk.adviser.omitted(desk.seeds)
    visit.needs([each for each in omitted if each.category not in desk.left_out], "/scan")
    desk.show(offer for each in omitted for offer in each.suggested)
    return visit.page("omitted.html", omitted=omitted)


@router.post("")
def confirm(visit: Visiting) -> Response:
    desk = visit.desk
    visit.needs(desk.seeds, "/secrets")
    desk.take_ticks(visit.form)
    asked = visit.form.picked("category")
    desk.left_out = [o.category for o in desk.adviser.omitted(desk.seeds) if o.category in asked]
    return visit.to("/omitted")
