"""`parborist grow`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from parborist.cli.flags import Format, Sources, with_flags
from parborist.cli.grouping import unit_flags
from parborist.cli.output import progress, say
from parborist.cli.reading import reading_flags


def tree_flags(
    extend: Annotated[
        Path | None, Option(metavar="FILE", help="A tree to deepen, or to add new columns to.")
    ] = None,
    depth: Annotated[int | None, Option(help="Most columns in a query.  [default: 8]")] = None,
    functions: Annotated[
        str | None, Option(metavar="LIST", help="Use only these, as in scan.  [default: all]")
    ] = None,
    attribute: Annotated[
        list[str] | None, Option(metavar="NAME=EXPR", help="An attribute for every owner's scan.")
    ] = None,
    exclude: Annotated[
        list[str] | None, Option(metavar="COL", help="A column to leave out of the tree.")
    ] = None,
) -> None:
    """A group for `with_flags`."""


@with_flags(tree_flags, unit_flags, reading_flags)
def grow(
    sources: Sources,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Where to save the tree.  [default: print it]")
    ] = None,
    format: Format = "text",
    **options: Any,
) -> None:
    """Write a tree that many owners can scan with. It holds no value from the data.

    \b
    parborist grow sample.csv --depth 3 --out tree.json
    parborist grow wider.csv --extend tree.json --depth 5 --out tree.json
    parborist scan mine.csv --tree tree.json --seed "kind = 'Clinic'"
    """
    from parborist.query.text import visible
    from parborist.scanning.trees import growing
    from parborist.scanning.trees.wording import summary

    warnings: list[str] = []
    with progress() as step:
        tree = growing.grow(sources, out=out, progress=step, warn=warnings.append, **options)
    for warning in warnings:
        say(f"Warning: {warning}")
    if format == "json" or out is None:
        sys.stdout.write(tree.to_json())
    else:
        print("\n".join(map(visible, summary(tree, str(out)))))
