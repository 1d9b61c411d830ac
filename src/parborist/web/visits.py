"""One request: its desk and its form, and the pages and redirects that answer it."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from jinja2 import ChoiceLoader, Environment, PackageLoader
from markupsafe import Markup, escape

from parborist.report.html import environment
from parborist.web import guard
from parborist.web.desk import Desk
from parborist.web.forms import Fields, key
from parborist.web.storage import without_places

_MOST_FIELDS = 200_000


class Elsewhere(Exception):
    """An earlier step comes first."""

    def __init__(self, response: Response) -> None:
        self.response = response


@dataclass(frozen=True)
class Visit:
    """A form that changes something is answered by `to`, so that reloading repeats nothing."""

    desk: Desk
    request: Request
    form: Fields

    def url(self, place: str) -> str:
        return url(self.request, place)

    def to(self, place: str) -> Response:
        return RedirectResponse(self.url(place), 303)

    def needs(self, what: object, place: str) -> None:
        """Send the browser to `place` unless `what` is there."""
        if not what:
            raise Elsewhere(self.to(place))

    def page(self, template: str, status: int = 200, **values: Any) -> Response:
        shown = partial(without_places, self.desk.folder)
        text = (
            _templates()
            .get_template(template)
            .render(desk=self.desk, url=self.url, without_places=shown, **values)
        )
        return HTMLResponse(text, status)


def url(request: Request, place: str) -> str:
    """A path of ours, perhaps with a fragment, with the token that `request` came with."""
    path, mark, fragment = place.partition("#")
    return f"{path}?{urlencode({'token': request.query_params['token']})}{mark}{fragment}"


async def _visit(request: Request) -> AsyncIterator[Visit]:
    """Requests take turns at the desk, in the order in which they came."""
    state = request.app.state
    async with request.form(max_fields=_MOST_FIELDS) as form, state.turn:
        if request.method == "POST":
            state.desk.problems.clear()
        yield Visit(state.desk, request, Fields.of(form))


Visiting = Annotated[Visit, Depends(_visit, scope="function")]


@cache
def _templates() -> Environment:
    """Ours and the report's, which escape alike."""
    loader = ChoiceLoader([PackageLoader("parborist.web"), PackageLoader("parborist.report")])
    templates = environment().overlay(loader=loader)
    templates.filters = {**templates.filters, "key": key, "verbatim": _verbatim, "zip": zip}
    templates.globals = {**templates.globals, "guard": guard, "nothing": Fields()}
    return templates


def _verbatim(text: str) -> Markup:
    """Typed text for its field again, with its line breaks."""
    return escape(text)
