"""`parborist scan`."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Exit, Option

from parborist.cli.engine import engine_flags
from parborist.cli.flags import Format, Sources, with_flags
from parborist.cli.grouping import unit_flags
from parborist.cli.output import progress, say
from parborist.cli.reading import reading_flags
from parborist.cli.searching import search_flags, seed_flags


def report_flags(
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Also save the report: .json, .html, .sql, .csv.")
    ] = None,
    redact: Annotated[
        bool | None, Option("--redact", help="Leave out every value and bound.")
    ] = None,
    all: Annotated[bool | None, Option("--all", help="Add the redundant queries.")] = None,
    dialect: Annotated[
        str | None, Option(metavar="NAME", help="Dialect of the printed SQL.  [default: source's]")
    ] = None,
) -> None:
    """A group for `with_flags`."""


@with_flags(seed_flags, report_flags, search_flags, unit_flags, reading_flags, engine_flags)
def scan(
    sources: Sources,
    format: Format = "text",
    fail_on: Annotated[
        Literal["confirmed", "possible"] | None,
        Option(help="Exit with 1 if a query reveals a seed with this verdict or a better one."),
    ] = None,
    **options: Any,
) -> None:
    """Find the queries that give a secret away.

    \b
    parborist scan checkins.csv --seed "kind = 'Clinic'"
    parborist scan people.parquet --seed income --out report.html
    parborist scan people.csv     (no seed: the GDPR catalogue supplies them)
    """
    from parborist.report.codec import report_text
    from parborist.scanning import scan as library

    with progress() as step:
        report = library.scan(sources, progress=step, **options)
    for warning in report.warnings:
        say(f"Warning: {warning}")
    if format == "json":
        sys.stdout.write(report_text(report))
    else:
        from parborist.report.terminal import print_report

        print_report(report)
    verdicts = {each.verdict for seed in report.seeds for each in [*seed.findings, *seed.bypassed]}
    if fail_on and verdicts & {"confirmed", fail_on}:
        raise Exit(1)
