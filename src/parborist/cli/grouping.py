"""The flags that choose the unit; see `UnitOptions`."""

from typing import Annotated

from typer import Option


def unit_flags(
    table: Annotated[
        str | None, Option(metavar="NAME", help="The main table.  [default: the seed's]")
    ] = None,
    link: Annotated[
        list[str] | None,
        Option(
            metavar='"a.x = b.y"',
            help="Join two tables, or 'none'.  [default: declared or inferred keys]",
        ),
    ] = None,
    per: Annotated[
        list[str] | None,
        Option(metavar="COL", help="Take all rows with one value, such as a person's, as a unit."),
    ] = None,
    window: Annotated[
        str | None,
        Option(metavar="TIME", help="Take all rows in a window of time (15m, 1d) as a unit."),
    ] = None,
    time: Annotated[
        list[str] | None,
        Option(metavar="COL", help="When a row happened.  [default: the first time column]"),
    ] = None,
) -> None:
    """A group for `with_flags`."""
