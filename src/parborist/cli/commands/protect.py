"""`parborist protect`."""

import json
from typing import Annotated, Any, Literal

from typer import Exit, Option

from parborist.cli.commands.label import Force, Out
from parborist.cli.flags import Format, Sources, with_flags
from parborist.cli.grouping import unit_flags
from parborist.cli.output import progress, say
from parborist.cli.reading import reading_flags
from parborist.cli.searching import search_flags, seed_flags


def protection_flags(
    by: Annotated[
        Literal["columns", "rows"] | None,
        Option(help="Drop the fewest columns, or withhold rows.  [default: columns]"),
    ] = None,
    keep: Annotated[
        list[str] | None, Option(metavar="COL", help="A column that must stay; repeatable.")
    ] = None,
    margin: Annotated[
        float | None,
        Option(help="How far below alpha to work.  [default: 0.05 by columns, 0 by rows]"),
    ] = None,
) -> None:
    """A group for `with_flags`."""


@with_flags(protection_flags, seed_flags, search_flags, unit_flags, reading_flags)
def protect(
    sources: Sources, out: Out, force: Force = False, format: Format = "text", **options: Any
) -> None:
    """Write a copy that doesn't give a secret away. Exits with 1 if there can be none.

    \b
    parborist protect checkins.csv --seed "kind = 'Clinic'" --out shared.csv
    parborist protect checkins.csv --seed "kind = 'Clinic'" --by rows --out shared.csv
    parborist protect people.parquet --seed income --keep age --out shared.parquet
    """
    from parborist.protection import protecting
    from parborist.protection.model import StillLeaks
    from parborist.protection.terminal import print_protection

    failure = None
    try:
        with progress() as step:
            result = protecting.protect(sources, out=out, force=force, progress=step, **options)
    except StillLeaks as error:
        result, failure = error.result, error
    for warning in result.warnings:
        say(f"Warning: {warning}")
    if format == "json":
        print(json.dumps(result.to_dict(), indent=1))
    else:
        print_protection(result)
    if failure:
        say(str(failure))
        raise Exit(1)
