"""`parborist stream`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from parborist.cli.flags import with_flags
from parborist.cli.grouping import unit_flags
from parborist.cli.reading import reading_flags
from parborist.cli.searching import search_flags, seed_flags

BROKEN_PIPE = 141


def stream_flags(
    out: Annotated[
        str | None, Option(metavar="DEST", help="Where events go, as for SOURCE.  [default: -]")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Keep a report: .json, .html, .sql or .csv.")
    ] = None,
    rejects: Annotated[
        str | None,
        Option(metavar="DEST", help="Where bad lines go.  [default: in --state, or by --out]"),
    ] = None,
    state: Annotated[
        Path | None, Option(metavar="DIR", help="Keep checkpoints here, and go on from the last.")
    ] = None,
    warmup: Annotated[
        int | None,
        Option(metavar="N", help="Hold and scan this many events first.  [default: 1000]"),
    ] = None,
    warmup_file: Annotated[
        str | None, Option(metavar="FILE", help="Warm up on this file, and hold no event.")
    ] = None,
    half_life: Annotated[
        int | None,
        Option(metavar="N", help="An event counts half after this many more.  [default: never]"),
    ] = None,
    max_delay: Annotated[
        str | None,
        Option(metavar="TIME", help="Update less if an event takes longer.  [default: 5ms]"),
    ] = None,
    store: Annotated[
        int | None,
        Option(metavar="N", help="Recent events kept to scan again.  [default: 50000]"),
    ] = None,
    max_size: Annotated[
        int | None, Option(metavar="BYTES", help="Reject longer events.  [default: 1048576]")
    ] = None,
    lateness: Annotated[
        str | None,
        Option(metavar="TIME", help="Keep a window open for late events.  [default: a tenth]"),
    ] = None,
    follow: Annotated[
        bool | None, Option("--follow", help="Wait for a file or table to grow.")
    ] = None,
    key: Annotated[
        str | None,
        Option(metavar="COL", help="A table's column that only grows.  [default: primary key]"),
    ] = None,
    broker_settings: Annotated[
        Path | None,
        Option(metavar="FILE", help="Lines of name=value, such as TLS and password settings."),
    ] = None,
    dialect: Annotated[
        str | None, Option(metavar="NAME", help="Dialect of the report's SQL.  [default: duckdb]")
    ] = None,
) -> None:
    """A group for `with_flags`."""


@with_flags(seed_flags, stream_flags, search_flags, unit_flags, reading_flags)
def stream(
    source: Annotated[
        str,
        Argument(
            metavar="SOURCE",
            help="-, a file, a database, kafka://host:port/topic or mqtt://host:port/topic.",
        ),
    ],
    **options: Any,
) -> None:
    """Label JSON events as they pass, while the findings follow the data.

    \b
    parborist stream events.jsonl --seed "kind = 'Clinic'" --out labelled.jsonl
    parborist stream kafka://localhost:9092/raw --out kafka://localhost:9092/labelled \\
        --seed "kind = 'Clinic'" --half-life 20000 --state state --report report.html
    """
    from parborist.stream.worker import Worker

    with closing(Worker()) as worker:
        from parborist.stream import running

        try:
            running.stream(source, worker, **options)
        except BrokenPipeError:
            raise Exit(BROKEN_PIPE) from None
