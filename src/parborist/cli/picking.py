"""The questions that build one seed: a column, a function and its values."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from parborist.cli import prompts
from parborist.cli.prompts import Back, Picked
from parborist.query.text import counted
from parborist.report.shortening import clipped
from parborist.scanning.advising import Adviser
from parborist.scanning.offers import ColumnAdvice
from parborist.seeding.choices import WHOLE, Choice, Function

LISTED = 500
"""Most entries of a list. Where there are more, a search comes first."""


def pick_choice(adviser: Adviser, given: Sequence[Choice]) -> Choice:
    """One more condition, for the rows that meet those `given`."""
    columns = adviser.columns()
    if given:
        table = next(each.table for each in columns if each.column == given[0].column)
        columns = [each for each in columns if each.table == table]
    one_table = len({each.table for each in columns}) == 1
    labelled = [(_label(each, one_table), each) for each in columns]
    while True:
        column = prompts.pick("Which column?", labelled)
        functions = [f for f in adviser.functions(column.column) if not given or f.name != WHOLE]
        with suppress(Back):
            options = [(f"{column.name} {each.text}", each) for each in functions]
            function = prompts.pick("What about it?", options)
            values = _values(adviser, column, function, given)
            return Choice(column.column, function.name, tuple(values))


def pick_found(
    question: str,
    total: int,
    find: Callable[[str], Sequence[tuple[str, Picked]]],
    back: str = "(go back)",
) -> Picked:
    """One of `total` things, of which `find` lists those that hold a text."""
    search = ""
    while True:
        if total > LISTED:
            search = prompts.write(f"Search the {total:,} values (Enter for the commonest):")
        if options := find(search):
            return prompts.pick(question, options, back)
        prompts.tell("No such value is left to pick.", margin="  ", style="yellow")
        if not search:
            raise Back


def _label(column: ColumnAdvice, one_table: bool) -> str:
    about = ", ".join([column.type, *column.categories]).replace("_", " ")
    return f"{column.name if one_table else column.column}  ({about})"


def _values(
    adviser: Adviser, column: ColumnAdvice, function: Function, given: Sequence[Choice]
) -> list[str]:
    if function.takes == "nothing":
        return []
    question = f"{column.name} {function.text}"
    listing = adviser.values(column.column, function.name, limit=0, given=given)
    if function.takes in ("bound", "bounds") and listing.total:
        prompts.tell(f"{column.name} runs from {listing.low} to {listing.high}.", margin="  ")
        return _bounds(adviser, Choice(column.column, function.name), question, function.takes)
    picked: list[str] = []

    def find(search: str) -> list[tuple[str, str]]:
        found = adviser.values(column.column, function.name, search, LISTED, given).values
        return [
            (f"{clipped(each.value, 100)}  ({counted(each.rows, 'row')})", each.value)
            for each in found
            if each.value not in picked
        ]

    picked.append(pick_found(question, listing.total, find))
    with suppress(Back):
        while function.takes == "values" and len(picked) < listing.total:
            if not prompts.confirm("Add another value?"):
                break
            picked.append(pick_found("or", listing.total, find))
    return picked


def _bounds(adviser: Adviser, choice: Choice, question: str, takes: str) -> list[str]:
    def checked(function: str, *texts: str) -> list[str]:
        adviser.build([replace(choice, function=function, values=texts)])
        return list(texts)

    first = prompts.write_until(question, lambda text: checked("at_least", text))
    if takes == "bound":
        return first
    return prompts.write_until("and", lambda text: checked("within", *first, text))
