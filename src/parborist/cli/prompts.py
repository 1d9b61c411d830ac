"""Questions at a terminal. Ctrl-C raises KeyboardInterrupt; users' text is shown, never obeyed."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import questionary

from parborist.errors import ParboristError
from parborist.query.text import visible
from parborist.report.screen import Part, Screen
from parborist.report.shortening import clipped

Picked = TypeVar("Picked")

_LONGEST = 160


class Back(Exception):
    """The person chose to give up the current step."""


def tell(*parts: Part, margin: str = "", style: str = "") -> None:
    screen = Screen()
    screen.say(*parts, margin=margin, style=style)
    screen.show()


def pick(
    question: str, options: Sequence[tuple[str, Picked]], back: str | None = "(go back)"
) -> Picked:
    """One of `options`, by its label, from a list that typing narrows."""
    labels = [label for label, _ in options] + ([back] if back else [])
    place = questionary.select(
        visible(question),
        _choices(labels),
        instruction="(arrows or typing, then Enter)",
        use_search_filter=True,
        use_jk_keys=False,
    ).unsafe_ask()
    if place == len(options):
        raise Back
    return options[int(place)][1]


def pick_several(question: str, options: Sequence[tuple[str, Picked]]) -> list[Picked]:
    places = questionary.checkbox(
        visible(question),
        _choices([label for label, _ in options]),
        instruction="(Space marks one, Enter ends)",
        use_search_filter=True,
        use_jk_keys=False,
    ).unsafe_ask()
    return [options[place][1] for place in places]


def confirm(question: str, *, default: bool = False) -> bool:
    asked = questionary.confirm(visible(question), default=default, auto_enter=False)
    return bool(asked.unsafe_ask())


def write(question: str) -> str:
    return str(questionary.text(visible(question)).unsafe_ask()).strip()


def write_until(question: str, read: Callable[[str], Picked]) -> Picked:
    """Ask until `read` accepts the answer. An empty one goes back."""
    while answer := write(question):
        try:
            return read(answer)
        except ParboristError as error:
            complain(error)
    raise Back


def complain(error: ParboristError) -> None:
    for line in str(error).split("\n"):
        tell(line, margin="  ", style="yellow")


def _choices(labels: Sequence[str]) -> list[questionary.Choice]:
    shown = (visible(clipped(label, _LONGEST)) for label in labels)
    return [questionary.Choice(label, place) for place, label in enumerate(shown)]
