"""The flags that override guesses made when reading; see `ReadOptions`."""

from typing import Annotated

from typer import Option


def reading_flags(
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Encoding of text files, such as cp1252.")
    ] = None,
    separator: Annotated[
        str | None, Option(metavar="CHAR", help="What separates cells, such as ';' or tab.")
    ] = None,
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row holds names.")
    ] = None,
    skip: Annotated[
        int | None, Option(metavar="N", help="Lines above the table, such as a title.")
    ] = None,
    decimal: Annotated[
        str | None, Option(metavar="CHAR", help="The decimal mark: '.' or ','.")
    ] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 03/10/2024.")
    ] = None,
    missing: Annotated[
        list[str] | None,
        Option(metavar="TEXT", help="A cell that means missing, in any column; repeatable."),
    ] = None,
    type: Annotated[
        list[str] | None,
        Option(
            metavar="COL=TYPE",
            help="Read a column as text, integer, number, boolean, date or timestamp; repeatable.",
        ),
    ] = None,
) -> None:
    """A group for `with_flags`."""
