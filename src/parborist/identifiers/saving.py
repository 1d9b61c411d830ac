"""Saving a result in the form that its file name asks for."""

import csv
import io
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from parborist.errors import ParboristError
from parborist.files import write_private
from parborist.identifiers.model import IdentifierReport
from parborist.identifiers.wording import blame, measure, scope
from parborist.report.saving import sheet_cell, sql_comment


def _sql(report: IdentifierReport) -> str:
    notes = [*map(scope, report.search.tables), *report.warnings]
    notes += [f"Direct identifier: {each.column} ({each.holds})" for each in report.identifiers]
    lines = list(map(sql_comment, notes))
    for each in report.quasi_identifiers:
        title = f"{each.id}: {', '.join(each.columns)} singles out {measure(report, each)}"
        lines += ["", sql_comment(title), f"{each.sql};"]
    return "\n".join(lines) + "\n"


def _csv(report: IdentifierReport) -> str:
    rows: list[list[object]] = [
        ["kind", "id", "columns", "category", "singled_out", "share", "note", "sql"]
    ]
    rows += [
        ["identifier", "", each.column, each.category, "", "", each.evidence, ""]
        for each in report.identifiers
    ]
    for each in report.quasi_identifiers:
        columns, figures = "; ".join(each.columns), [each.singled_out, each.share]
        note = "; ".join(blame(each))
        rows.append(["quasi_identifier", each.id, columns, "", *figures, note, each.sql])
    rows += [["search", "", "", "", "", "", scope(each), ""] for each in report.search.tables]
    rows += [["warning", "", "", "", "", "", each, ""] for each in report.warnings]
    text = io.StringIO()
    csv.writer(text).writerows([sheet_cell(cell) for cell in row] for row in rows)
    return text.getvalue()


def _html(report: IdentifierReport) -> str:
    from parborist.identifiers.html import page

    return page(report)


WRITERS: dict[str, Callable[[IdentifierReport], str]] = {
    ".json": IdentifierReport.to_json,
    ".html": _html,
    ".sql": _sql,
    ".csv": _csv,
}


def check_target(path: str | os.PathLike[str], sources: Iterable[str] = ()) -> None:
    """Refuse a path that a result can't be saved to, before any work is done."""
    target = Path(path)
    if target.suffix.lower() not in WRITERS:
        raise ParboristError(
            f"Cannot save identifiers as {target}: end it in {', '.join(WRITERS)}."
        )
    if not target.parent.is_dir():
        raise ParboristError(f"Cannot write {target}: there is no folder {target.parent}.")
    if target.exists() and any(target.resolve() == Path(source).resolve() for source in sources):
        raise ParboristError(f"{target} is the data itself. Give --out another name.")


def save(report: IdentifierReport, path: str | os.PathLike[str]) -> None:
    check_target(path)
    write_private(path, WRITERS[Path(path).suffix.lower()](report))
