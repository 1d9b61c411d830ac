"""`parborist label`."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from parborist.cli.engine import engine_flags
from parborist.cli.flags import Format, Sources, with_flags
from parborist.cli.grouping import unit_flags
from parborist.cli.output import progress, say
from parborist.cli.reading import reading_flags
from parborist.cli.searching import search_flags, seed_flags

Out = Annotated[
    str,
    Option(
        metavar="PATH",
        help="Where to write: .csv, .tsv, .parquet, .jsonl, .json, .xlsx, or a folder.",
    ),
]
Force = Annotated[bool, Option("--force", help="Replace the output if it exists.")]


@with_flags(seed_flags, search_flags, unit_flags, reading_flags, engine_flags)
def label(
    sources: Sources,
    out: Out,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="The JSON saved by scan or identifiers.")
    ] = None,
    only: Annotated[
        Literal["confirmed", "possible"] | None,
        Option(help="Label only findings with this verdict or a better one."),
    ] = None,
    force: Force = False,
    format: Format = "text",
    **options: Any,
) -> None:
    """Add a column, _privacy, with the seeds and findings that each row matches.

    \b
    parborist label checkins.csv --report report.json --out labelled.csv
    parborist label checkins.csv --seed "kind = 'Clinic'" --out labelled.parquet
    """
    from parborist.protection import labelling

    with progress() as step:
        result = labelling.label(
            sources, report, only=only, out=out, force=force, progress=step, **options
        )
    for warning in result.warnings:
        say(f"Warning: {warning}")
    if format == "json":
        print(json.dumps(result.to_dict(), indent=1))
    else:
        from parborist.protection.terminal import print_labelling

        print_labelling(result)
