"""The flags that name seeds and shape the search."""

from pathlib import Path
from typing import Annotated

from typer import Option


def seed_flags(
    seed: Annotated[
        list[str] | None,
        Option(metavar="QUERY", help="A secret: an SQL condition, a SELECT or a column's name."),
    ] = None,
    seeds: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A file of seeds, made by parborist seeds.")
    ] = None,
    attribute: Annotated[
        list[str] | None,
        Option(metavar="NAME=EXPR", help="An attribute of your own, for seeds and the search."),
    ] = None,
    order: Annotated[
        list[str] | None,
        Option(metavar="COL=a<b<c", help="Ordered categories, lowest first."),
    ] = None,
    catalogue: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Extend or override the GDPR catalogue.")
    ] = None,
    ignore: Annotated[
        list[str] | None,
        Option(metavar="WHAT", help="Switch off a category, detector or column of the catalogue."),
    ] = None,
) -> None:
    """A group for `with_flags`."""


def search_flags(
    alpha: Annotated[
        float | None, Option(help="The score beyond which a query reveals.  [default: 0.5]")
    ] = None,
    depth: Annotated[int | None, Option(help="Most columns in a query.  [default: 8]")] = None,
    budget: Annotated[
        str | None,
        Option(metavar="TIME", help="Search for this long (30s, 5m), not a fixed amount of work."),
    ] = None,
    exhaustive: Annotated[
        bool | None, Option("--exhaustive", help="No budget: search every AND up to --depth.")
    ] = None,
    functions: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="Use only these, joined by commas: eq, ne, null, within, word, part, in, union, "
            "exists, aggregate, sequence.",
        ),
    ] = None,
    exclude: Annotated[
        list[str] | None,
        Option(metavar="COL", help="A column that won't be shared: findings may not use it."),
    ] = None,
    min_gain: Annotated[
        float | None,
        Option(help="List a query only if this much stronger than a simpler one.  [default: 0.05]"),
    ] = None,
    simulated: Annotated[
        Path | None, Option(metavar="FILE", help="Model-made rows, used where data is too scarce.")
    ] = None,
    tree: Annotated[
        Path | None, Option(metavar="FILE", help="Search what this tree from `grow` lays out.")
    ] = None,
) -> None:
    """A group for `with_flags`."""
