"""The flags that choose the unit; see `UnitOptions`."""

from typing import Annotated

from typer import Option


def unit_flags(
    table: Annotated[
        str | None, Option(metavar="NAME", help="The main table.  [default: the seed's]")
    ] = None,
) -> None:
    """A group for `with_flags`."""
