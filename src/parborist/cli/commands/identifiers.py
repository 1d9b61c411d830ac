"""`parborist identifiers`."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from parborist.cli.engine import engine_flags
from parborist.cli.flags import Format, Sources, with_flags
from parborist.cli.output import progress, say
from parborist.cli.reading import reading_flags


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _search_flags(
    k: Annotated[
        int | None,
        typer.Option("--k", help="Groups smaller than this are singled out. Default: 2."),
    ] = None,
    min_share: Annotated[
        float | None, _flag("X", "Least share of rows that a set must single out. Default: 0.05.")
    ] = None,
    depth: Annotated[int | None, _flag("N", "Most columns in a set. Default: all.")] = None,
    per: Annotated[
        list[str] | None, _flag("COL", "Count people, named by this column, instead of rows.")
    ] = None,
    exclude: Annotated[
        list[str] | None, _flag("COL", "A column that won't be shared. Repeatable.")
    ] = None,
    table: Annotated[str | None, _flag("NAME", "Look at this table only.")] = None,
    budget: Annotated[
        str | None, _flag("30s", "Time limit for the search. Default: a fixed amount of work.")
    ] = None,
    exhaustive: Annotated[bool | None, typer.Option("--exhaustive", help="No budget.")] = None,
    catalogue: Annotated[
        list[Path] | None, _flag("FILE", "Extend or override the catalogue. Repeatable.")
    ] = None,
    ignore: Annotated[
        list[str] | None, _flag("WHAT", "Switch off a category, detector or column's detections.")
    ] = None,
    redact: Annotated[bool | None, typer.Option("--redact", help="Quote no value.")] = None,
    dialect: Annotated[
        str | None, _flag("NAME", "Dialect of the SQL. Default: the source's.")
    ] = None,
) -> None:
    """A group for `with_flags`."""


@with_flags(_search_flags, reading_flags, engine_flags)
def identifiers(
    sources: Sources,
    format: Format = "text",
    out: Annotated[Path | None, _flag("FILE", "Also save it: .json, .html, .sql, .csv.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Show every set.")] = False,
    fail_on: Annotated[
        Literal["confirmed", "possible"] | None,
        typer.Option(help="Exit 1 if anything is found; possible: also if the budget ran out."),
    ] = None,
    **options: Any,
) -> None:
    """Find direct identifiers, and the smallest sets of columns that single people out.

    \b
    Examples:
      parborist identifiers patients.csv
      parborist identifiers checkins.csv --per guest --k 5 --out identifiers.json
    """
    from parborist.identifiers import find_identifiers
    from parborist.identifiers.saving import check_target

    if out is not None:
        check_target(out, sources)
    with progress() as step:
        report = find_identifiers(sources, progress=step, **options)
    for warning in report.warnings:
        say(f"Warning: {warning}")
    if out is not None:
        report.save(out)
    if format == "json":
        sys.stdout.buffer.write(report.to_json().encode())
    else:
        from parborist.identifiers.terminal import print_identifiers

        print_identifiers(report, everything=everything)
    if fail_on and report.fails(fail_on):
        raise typer.Exit(1)
