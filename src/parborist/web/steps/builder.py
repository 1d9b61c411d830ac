"""Step 2: building a seed from lists, with its count shown as it takes shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fastapi import APIRouter
from fastapi.responses import Response

from parborist.errors import ParboristError
from parborist.scanning.advising import Offer
from parborist.seeding.choices import Choice, Function, Listing
from parborist.web.desk import Desk
from parborist.web.forms import Fields, key
from parborist.web.steps.alike import added
from parborist.web.visits import Visiting

router = APIRouter(prefix="/builder")

_MOST_VALUES = 50


@dataclass(frozen=True)
class Draft:
    """The seed being built: `earlier` conditions (`so_far` in words), and the `choice` on show.

    offer, problem: what they come to, or why they come to nothing; neither while incomplete.
    """

    earlier: Sequence[Choice]
    so_far: str = ""
    choice: Choice | None = None
    functions: Sequence[Function] = ()
    function: Function | None = None
    search: str = ""
    listing: Listing | None = None
    offer: Offer | None = None
    problem: str | None = None

    @property
    def operand(self) -> str:
        """What the values in the form were picked for."""
        return key(f"{self.choice.function} {self.choice.column}") if self.choice else ""

    @property
    def choices(self) -> list[Choice]:
        return [*self.earlier, self.choice] if self.choice else list(self.earlier)


def draft_of(desk: Desk) -> Draft:
    form, draft = desk.entered.get("builder", Fields()), Draft(desk.conditions)
    try:
        if draft.earlier:
            draft = replace(draft, so_far=_offer(desk, draft.earlier).text)
        if form.pick("column"):
            draft = _with_lists(desk, draft, form)
        if draft.choices and _is_complete(draft):
            draft = replace(draft, offer=_offer(desk, draft.choices))
    except ParboristError as error:
        draft = replace(draft, problem=str(error))
    return draft


def _offer(desk: Desk, choices: Sequence[Choice]) -> Offer:
    return desk.adviser.offers(desk.adviser.build(choices))[0]


def _with_lists(desk: Desk, draft: Draft, form: Fields) -> Draft:
    column = form.pick("column")
    functions = desk.adviser.functions(column)
    function = next((f for f in functions if f.name == form.typed("function")), functions[0])
    choice = Choice(column, function.name)
    draft = replace(draft, choice=choice, functions=functions, function=function)
    if form.typed("operand") == draft.operand:
        choice = replace(choice, values=[*form.picked("value"), *form.texts.get("bound", ())])
        draft = replace(draft, choice=choice, search=form.typed("search"))
    if function.takes == "nothing":
        return draft
    listing = desk.adviser.values(
        column, function.name, draft.search, _MOST_VALUES, given=draft.earlier
    )
    return replace(draft, listing=listing)


def _is_complete(draft: Draft) -> bool:
    if draft.choice is None or draft.function is None or draft.function.takes == "nothing":
        return True
    typed = draft.function.takes.startswith("bound")
    return bool(draft.choice.values) and not (typed and "" in draft.choice.values)


@router.post("/live")
def live(visit: Visiting) -> Response:
    visit.needs(visit.desk.opened, "/")
    visit.desk.entered["builder"] = visit.form
    return visit.page("builder.html", draft=draft_of(visit.desk))


@router.post("")
def submit(visit: Visiting) -> Response:
    desk, action = visit.desk, visit.form.typed("action")
    visit.needs(desk.opened, "/")
    desk.entered["builder"] = visit.form
    draft = draft_of(desk)
    if action == "clear":
        desk.conditions, desk.entered["builder"] = [], Fields()
    elif action == "and" and draft.offer:
        desk.conditions, desk.entered["builder"] = draft.choices, Fields()
    elif action == "add" and draft.offer:
        desk.conditions, desk.entered["builder"] = [], Fields()
        return added(visit, [draft.offer])
    elif action in ("and", "add") and not draft.problem:
        desk.problems["builder"] = [f"Pick a {'value' if draft.choice else 'column'} first."]
    return visit.to("/secrets#builder")
