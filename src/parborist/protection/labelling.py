"""The steps of `label`."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from parborist.data.dataset import Dataset
from parborist.data.options import ReadOptions
from parborist.data.sources import open_data
from parborist.data.typing.cells import Misfit
from parborist.errors import ParboristError
from parborist.protection import reports
from parborist.protection.applying import Labeller, tally
from parborist.protection.copies import raw_of
from parborist.protection.destination import Destination
from parborist.protection.events import marked_rows
from parborist.protection.frames import in_memory
from parborist.protection.marks import marks_of
from parborist.protection.model import PRIVACY, Labelling
from parborist.query.names import spelled
from parborist.report.model import Report
from parborist.spark.choice import take_engine

if TYPE_CHECKING:
    from parborist.scanning.requests import Seeds

TELLS_THE_SECRET = (
    f"the labels themselves tell the secret: remove {PRIVACY} before you share the data"
)


@dataclass(frozen=True)
class _Job:
    """`ways` to label the dataset, each to be tried if the one before it meets a `Misfit`."""

    dataset: Dataset
    texts: dict[str, str]
    ways: Iterable[list[Labeller]]


def label(
    data: Any,
    report: Any = None,
    *,
    seeds: "Seeds" = None,
    seed: "Seeds" = None,
    only: str | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    **options: Any,
) -> Any:
    """Add `_privacy` to the data: for each row, the ids of the seeds and findings that it matches.

    data: as for `scan`; the data that was scanned, or new data with the same columns.
    report: a result of `scan` or `find_identifiers`, or the path of its JSON.
    seeds: in place of a report; the data is then scanned first, with `options` as for `scan`.
    only: "confirmed" leaves out the findings that are merely possible.
    out: a file to write, or a folder for several tables. One that exists needs `force`.

    Returns the labelled data: the kind of frame that was given, an Arrow table for a path, a dict
    for several tables. With `out` it holds none of that in memory, and returns the rows counted
    for each id. Raises ParboristError for bad usage or input.
    """
    if only not in (None, "confirmed", "possible"):
        raise ParboristError("--only takes confirmed, to leave out the possible findings.")
    options = {name: value for name, value in options.items() if value is not None}
    if report is not None and (seeds or seed):
        raise ParboristError("Give a report or seeds, not both: a report holds its own seeds.")
    if spark := take_engine(data, options):
        from parborist.protection.on_spark.steps import label_on_spark

        return label_on_spark(spark, data, report, [seeds, seed], only, out, force, options)
    target = None if out is None else Destination.of(out, force, data, report, [*options.values()])
    if report is None:
        opening = _scanning(data, [seeds, seed], only, target, options)
    else:
        opening = _applying(data, reports.loaded(report), only, target, options)
    with opening as job:
        for labellers in job.ways:
            with suppress(Misfit):
                return delivered(data, job.dataset, job.texts, labellers, target)
    raise ParboristError("The data changed while it was read. Work on a copy of it.")


def delivered(
    data: Any,
    dataset: Dataset,
    texts: dict[str, str],
    labellers: Sequence[Labeller],
    target: Destination | None,
) -> Any:
    copies = [each.copy() for each in labellers]
    if target is None:
        labelled = in_memory(data, copies, dataset.names)
        for note in dict.fromkeys(dataset.warnings):
            warnings.warn(note, stacklevel=3)
        return labelled
    return summary(str(target.path), dataset, texts, labellers, target.write(copies))


def summary(
    out: str,
    dataset: Dataset,
    texts: dict[str, str],
    labellers: Sequence[Labeller],
    notes: Sequence[str],
) -> Labelling:
    """What was written to `out`."""
    notes = [*dataset.warnings, *notes, TELLS_THE_SECRET]
    counts = {each.entry.name: each.counts for each in labellers}
    marks = tally(texts, counts, {each.entry.name: each.rows for each in labellers})
    tables = [each.table() for each in labellers]
    return Labelling(out, tables, marks, list(dict.fromkeys(notes)))


@contextmanager
def _opened(data: Any, reading: ReadOptions, target: Destination | None) -> Iterator[Dataset]:
    with open_data(data, reading) as dataset:
        check_tables(dataset, target)
        yield dataset


def check_tables(dataset: Dataset, target: Destination | None) -> None:
    """Refuse tables that have labels already, or that cannot go to the target."""
    for name in dataset.names:
        if spelled(PRIVACY, dataset.columns(name)):
            raise ParboristError(
                f"{name} has a column {PRIVACY} already. Label the data that it was made from."
            )
    if target:
        target.check_tables({e.name: raw_of(e).layout for e in dataset.entries.values()})


def reading_for(report: reports.Saved, options: dict[str, Any]) -> ReadOptions:
    """How to read the data for a report. Options of a search are refused."""
    for name in sorted(set(options) - {each.name for each in fields(ReadOptions)}):
        raise ParboristError(
            f"--{name.replace('_', '-')} has no use with a report, whose search is done. "
            "Leave it out, or give seeds in place of the report."
        )
    return reports.reading_options(report, options)


@contextmanager
def _applying(
    data: Any,
    report: reports.Saved,
    only: str | None,
    target: Destination | None,
    options: dict[str, Any],
) -> Iterator[_Job]:
    options.pop("progress", lambda step: None)("Labelling")
    attribute = options.pop("attribute", options.pop("attributes", ()))
    reading = reading_for(report, options)
    if isinstance(report, Report):
        marks = marks_of(report, only)
        with _opened(data, reading, target) as dataset:
            if not marks:
                dataset.warnings.append("the report holds no seed, so no row is labelled")
            ways = reports.scan_labellers(dataset, report, marks, reading, attribute)
            yield _Job(dataset, {mark.id: mark.text for mark in marks}, ways)
        return
    with _opened(data, reading, target) as dataset:
        texts = {each.id: ", ".join(each.names) for each in report.quasi_identifiers}
        yield _Job(dataset, texts, [reports.identifier_labellers(dataset, report, reading)])


@contextmanager
def _scanning(
    data: Any,
    seeds: list["Seeds"],
    only: str | None,
    target: Destination | None,
    options: dict[str, Any],
) -> Iterator[_Job]:
    from parborist.protection.searching import asked, questions_of
    from parborist.scanning.scan import Scanner

    requests, chosen = asked(seeds, options, "Give a saved report with --report, or a secret")
    with _opened(data, chosen.reading, target) as dataset:
        scanner = Scanner(dataset, chosen)
        report = scanner.report(questions_of(scanner, requests))
        chosen.search.progress("Labelling")
        marks = marks_of(report, only)
        found = marked_rows(scanner.asker.dataset, marks)
        scanned = {table.name for table in report.data.tables}
        reports.warn_unscanned(dataset, [name for name in dataset.names if name not in scanned])
        labellers = [Labeller.knowing(e, found.get(e.name, {})) for e in dataset.entries.values()]
        yield _Job(dataset, {mark.id: mark.text for mark in marks}, [labellers])
