"""`label` on Spark. Executors mark their own rows; only a local file makes them pass the driver."""

import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import Any, TypeAlias
from urllib.parse import quote

import numpy as np
import pyarrow as pa

from parborist.data.dataset import Entry
from parborist.data.frame import Bits, ones, pack, unpack
from parborist.data.options import ReadOptions
from parborist.data.raw import Raw
from parborist.data.typing.plan import Plan
from parborist.identifiers.model import IdentifierReport
from parborist.identifiers.shuffling import Grouper, Small
from parborist.protection import labelling, reports
from parborist.protection.applying import MOST_LABELS, Labeller
from parborist.protection.copies import Chunk, raw_of
from parborist.protection.destination import Destination
from parborist.protection.fitting import Fit
from parborist.protection.labels import labels_of
from parborist.protection.marks import Mark, RowTest, marks_of
from parborist.protection.searching import asked, questions_of
from parborist.report.model import Report
from parborist.scanning.on_spark import spark_scanner
from parborist.scanning.requests import Seeds
from parborist.spark.choice import Spark, refusal
from parborist.spark.frames import as_frame, check_unused, private_folder, write_parts
from parborist.spark.shards import Shards, packed, unpacked
from parborist.spark.sources import FrameRaw, is_address
from parborist.spark.tables import Spread, SpreadTable, open_spread

Marked: TypeAlias = tuple[bytes, Sequence[Bits]]
"""A shard's raw rows, and those that each id marks."""
Found: TypeAlias = dict[str, tuple[list[str], Shards[Marked]]]
"""By the data's name for a table: its ids, and its shards."""


def label_on_spark(
    spark: Spark,
    data: Any,
    report: Any,
    seeds: list[Seeds],
    only: str | None,
    out: str | os.PathLike[str] | None,
    force: bool,
    options: dict[str, Any],
) -> Any:
    """As `label`. If `out` is an address, the executors write Parquet parts there."""
    address = str(out) if is_address(out) else None
    target = None
    if out is not None and address is None:
        target = Destination.of(out, force, data, report, [*options.values()])

    def check(spread: Spread) -> None:
        labelling.check_tables(spread.dataset, target)
        if address:
            check_unused(spread.cluster, address)

    if report is None:
        requests, chosen = asked(seeds, options, "Give a saved report with --report, or a secret")
        with spark_scanner(data, chosen, spark) as scanner:
            check(scanner.spread)
            report = scanner.report(questions_of(scanner, requests))
            chosen.search.progress("Labelling")
            found = _marked(scanner.spread, report, only, chosen.reading)
            return _delivered(data, scanner.spread, *found, address or target)
    report = reports.loaded(report)
    options.pop("progress", lambda step: None)("Labelling")
    if options.pop("attribute", options.pop("attributes", ())):
        raise refusal("call a Python function as an attribute", "Add its values as a column")
    reading = labelling.reading_for(report, options)
    with open_spread(data, reading, spark) as spread:
        check(spread)
        return _delivered(data, spread, *_marked(spread, report, only, reading), address or target)


def _marked(
    spread: Spread, report: reports.Saved, only: str | None, reading: ReadOptions
) -> tuple[dict[str, str], Found]:
    """The text of each id, and the marked rows of each table that the report knows."""
    dataset = spread.dataset
    if isinstance(report, Report):
        marks = marks_of(report, only)
        if not marks:
            dataset.warnings.append("the report holds no seed, so no row is labelled")
        texts = {mark.id: mark.text for mark in marks}
        fits = reports.scan_fits(dataset, report, marks, reading, {})
        found = _by_marks(spread, fits, marks)
    else:
        texts = {each.id: ", ".join(each.names) for each in report.quasi_identifiers}
        fits = reports.identifier_fits(dataset, report, reading)
        found = {fit.entry.name: _singled_out(spread, fit, report) for fit in fits if fit.types}
    known = {fit.entry.name for fit in fits}
    reports.warn_unscanned(dataset, [name for name in dataset.names if name not in known])
    return texts, found


def _by_marks(spread: Spread, fits: Sequence[Fit], marks: Sequence[Mark]) -> Found:
    if not all(mark.by_row for mark in marks):
        raise refusal("label by a query that compares a row with others")
    found = {}
    for fit in fits:
        if own := [mark for mark in marks if mark.seed.table == fit.name]:
            plan = replace(fit, typer=spread.planned).table(spread.dataset.warnings.append).plan
            assert plan is not None
            raw = _raw_shards(spread, fit.entry).map(partial(_tested, fit.name, plan, own))
            found[fit.entry.name] = [mark.id for mark in own], raw
    return found


def _tested(name: str, plan: Plan, marks: Sequence[Mark], blob: bytes) -> Marked:
    return blob, RowTest(marks).bits(name, plan.apply(unpacked(blob)))


def _singled_out(
    spread: Spread, fit: Fit, report: IdentifierReport
) -> tuple[list[str], Shards[Marked]]:
    warn = spread.dataset.warnings.append
    planned = replace(fit, typer=spread.planned).table(warn)
    table = SpreadTable.of(
        planned, spread.raw(fit.entry.name, raw_of(fit.entry), warn), planned.plan
    )
    sets = [each for each in report.quasi_identifiers if each.table == fit.name]
    per = tuple(name for each in report.search.tables if each.name == fit.name for name in each.per)
    grouper = Grouper(table.steady, table.rows, table.sample.data, report.settings.k, per)
    small = table.raw.beside(grouper.small([tuple(each.names) for each in sets]))
    return [each.id for each in sets], small.numbered(partial(_placed, len(sets), table.sizes))


def _placed(ids: int, sizes: Sequence[int], shard: int, both: tuple[bytes, list[Small]]) -> Marked:
    marked = np.zeros((ids, -(-sizes[shard] // 64)), np.uint64)
    for rows, places, found in both[1]:
        for place, bits in zip(places, found, strict=True):
            mask = np.zeros(sizes[shard], np.bool_)
            mask[rows] = unpack(bits, len(rows))
            marked[place] |= pack(mask)
    return both[0], list(marked)


def _raw_shards(spread: Spread, entry: Entry) -> Shards[bytes]:
    return spread.raw(entry.name, raw_of(entry), spread.dataset.warnings.append).shards


def _delivered(
    data: Any, spread: Spread, texts: dict[str, str], found: Found, out: str | Destination | None
) -> Any:
    dataset, labellers = spread.dataset, []
    for entry in dataset.entries.values():
        ids, shards = found.get(entry.name) or ([], _raw_shards(spread, entry).map(_unmarked))
        labellers.append(_SparkLabeller(entry, ids, lambda *_: [], shards=shards))
    if isinstance(out, str):
        with private_folder(spread.cluster, out):
            for each in labellers:
                name = quote(each.entry.name, safe="").replace(".", "%2E")
                write_parts(each.frame(), out.rstrip("/") + f"/{name}" * (len(labellers) > 1))
        return labelling.summary(out, dataset, texts, labellers, [])
    frames = [each for each in labellers if isinstance(raw_of(each.entry), FrameRaw)]
    if out is not None or not frames:
        return labelling.delivered(data, dataset, texts, labellers, out)
    if spread.cluster.own:
        raise refusal("return a DataFrame of a session that it stops", "Give `out`")
    labelled = {each.entry.name: each.frame(lasting=True) for each in labellers}
    for note in dict.fromkeys(dataset.warnings):
        warnings.warn(note, stacklevel=4)
    several = len(labelled) > 1 or isinstance(data, dict)
    return labelled if several else labelled[dataset.names[0]]


def _unmarked(blob: bytes) -> Marked:
    return blob, []


@dataclass(eq=False, kw_only=True)
class _SparkLabeller(Labeller):
    shards: Shards[Marked]

    def frame(self, *, lasting: bool = False) -> Any:
        """The labelled DataFrame. It is worked out now, so that faults show here."""
        raw, schema = raw_of(self.entry), self.copy().arrow_schema
        shards = self.shards.kept(lasting=lasting)
        self._note(shards.map(_counts).reduce(np.add))
        labelled = shards.map(partial(_with_labels, self.ids, schema))
        return as_frame(labelled, schema, raw.frame if isinstance(raw, FrameRaw) else None)

    def _chunks(self, originals: bool) -> Iterator[Chunk]:
        raw: Raw = raw_of(self.entry)
        records = chain.from_iterable(raw.originals()) if originals and raw.originals else None
        counts = np.zeros(len(self.ids) + 2, np.int64)
        for shard in self.shards.one_by_one():
            counts += _counts(shard)
            for chunk in _chunks_of(self.ids, shard):
                own = None if records is None else list(islice(records, len(chunk.batch)))
                yield replace(chunk, originals=own)
        self._note(counts)

    def _note(self, counts: Any) -> None:
        self.rows, self.labelled, *each = counts.tolist()
        self.counts = dict(zip(self.ids, each, strict=True))


def _counts(shard: Marked) -> Any:
    """The rows, those with any label, and those with each."""
    blob, marked = shard
    labelled = ones(np.bitwise_or.reduce(marked)) if marked else 0
    return np.array([unpacked(blob).num_rows, labelled, *map(ones, marked)], np.int64)


def _chunks_of(ids: Sequence[str], shard: Marked) -> Iterator[Chunk]:
    blob, marked = shard
    start = 0
    for batch in unpacked(blob).to_batches(max(MOST_LABELS // (len(ids) + 1), 1024)):
        word, skipped = divmod(start, 64)
        own = [pack(unpack(bits[word:], skipped + len(batch))[skipped:]) for bits in marked]
        start += len(batch)
        if len(batch):
            yield Chunk(batch, None, labels_of(ids, own, len(batch)))


def _with_labels(ids: Sequence[str], schema: pa.Schema, shard: Marked) -> bytes:
    batches = [chunk.arrow(schema) for chunk in _chunks_of(ids, shard)]
    return packed(pa.Table.from_batches(batches, schema))
