"""Saving a report in the form that its file name asks for."""

import os
from collections.abc import Callable
from pathlib import Path

from parborist.errors import ParboristError
from parborist.files import write_private
from parborist.report.codec import report_text
from parborist.report.model import Report

WRITERS: dict[str, Callable[[Report], str]] = {".json": report_text}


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
