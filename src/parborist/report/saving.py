"""Saving a report in the form that its file name asks for."""

import csv
import io
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from parborist.errors import ParboristError
from parborist.files import write_private
from parborist.query.text import visible
from parborist.report import wording
from parborist.report.codec import report_text
from parborist.report.model import Finding, Report, SeedReport

CSV_COLUMNS = (
    *("seed_id", "seed", "kind", "id", "parent", "text", "columns", "measure", "value", "low"),
    *("high", "method", "verdict", "chance", "both", "seed_only", "query_only", "neither", "by"),
    *("exhaustive_depth", "sql"),
)


def sql_comment(text: str) -> str:
    """One line of comment. The text cannot end it, or join the next line to it."""
    return f"-- {visible(text)}" + ("." if text.rstrip().endswith("\\") else "")


def sheet_cell(value: object) -> object:
    """A value for a CSV file, with an apostrophe before text that a spreadsheet would run."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def report_sql(report: Report) -> str:
    """A script with one SELECT for each finding. All else is in comments."""
    data = report.data
    notes = [
        f"parborist scanned {wording.subject(data)}: {wording.scanned(data)}.",
        f"{wording.answer(report)}. SQL dialect: {report.settings.dialect}.",
        *wording.conditions(report),
        *(f"Warning: {warning}" for warning in report.warnings),
    ]
    if report.overview:
        notes += [f"Seed left out: {text}" for text in report.overview.left_out]
        notes.append(wording.NOT_A_VERDICT)
    blocks = ["\n".join(map(sql_comment, notes))]
    for seed in report.seeds:
        blocks += _seed_sql(report, seed)
    return "\n\n".join(blocks) + "\n"


def _seed_sql(report: Report, seed: SeedReport) -> Iterator[str]:
    data = wording.about(report.data, seed)
    notes = [f"{seed.id}: {wording.headline(seed)}", f"Seed: {seed.sql}"]
    notes += [wording.extent(data, seed), wording.searched(seed.search)]
    notes += [] if seed.findings else [wording.NO_ALL_CLEAR]
    yield "\n".join(map(sql_comment, notes))
    for kind, query in _queries(seed):
        notes = [
            f"{query.id}: {query.text}",
            f"Score {wording.number(query.value)}. {wording.meaning(data, query)}",
            wording.certainty(data, query) + (f" See {query.by}." if query.by else ""),
        ]
        statement = f"{query.sql};" if kind == "finding" else sql_comment(query.sql)
        yield "\n".join([*map(sql_comment, notes), statement])


def report_csv(report: Report) -> str:
    """A row for each query; one for each seed that has none, and for each warning."""
    rows: list[dict[str, object]] = []
    for seed in report.seeds:
        depth = seed.search.exhaustive_depth
        shared = {"seed_id": seed.id, "seed": seed.text, "exhaustive_depth": depth}
        queries = [{"kind": kind, **_query_row(query)} for kind, query in _queries(seed)]
        nothing: dict[str, object] = {"kind": "no_finding", "text": wording.searched(seed.search)}
        rows += [{**shared, **row} for row in queries or [nothing]]
    rows += [{"kind": "warning", "text": warning} for warning in report.warnings]
    if report.overview:
        rows += [{"kind": "left_out", "seed": text} for text in report.overview.left_out]
    text = io.StringIO()
    writer = csv.DictWriter(text, CSV_COLUMNS)
    writer.writeheader()
    writer.writerows({name: sheet_cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def _query_row(query: Finding) -> dict[str, object]:
    return {
        **{name: getattr(query, name) for name in CSV_COLUMNS if hasattr(query, name)},
        **(vars(query.counts) if query.counts else {}),
        "columns": "; ".join(query.columns),
        "low": query.interval[0],
        "high": query.interval[1],
    }


def _queries(seed: SeedReport) -> list[tuple[str, Finding]]:
    return [
        *(("finding", query) for query in seed.findings),
        *((query.reason or "bypassed", query) for query in seed.bypassed),
        *(("near_miss", query) for query in seed.near_misses),
    ]


def _report_html(report: Report) -> str:
    from parborist.report.html import page

    return page(report)


WRITERS: dict[str, Callable[[Report], str]] = {
    ".json": report_text,
    ".html": _report_html,
    ".sql": report_sql,
    ".csv": report_csv,
}


def check_target(path: str | os.PathLike[str]) -> None:
    """Refuse a path that a report can't be saved to, before any work is done."""
    target = Path(path)
    if target.suffix.lower() not in WRITERS:
        raise ParboristError(f"Cannot save a report as {target}: end it in {', '.join(WRITERS)}.")
    if not target.parent.is_dir():
        raise ParboristError(f"Cannot write {target}: there is no folder {target.parent}.")


def save_report(report: Report, path: str | os.PathLike[str]) -> None:
    check_target(path)
    write_private(path, WRITERS[Path(path).suffix.lower()](report))
