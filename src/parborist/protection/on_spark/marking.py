"""The rows that each id of a report marks, shard by shard."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from parborist.data.dataset import Dataset, Entry
from parborist.data.frame import Bits, pack, unpack
from parborist.data.options import ReadOptions
from parborist.data.table import Table
from parborist.identifiers.model import IdentifierReport
from parborist.identifiers.shuffling import Grouper, Small
from parborist.protection import reports
from parborist.protection.copies import raw_of
from parborist.protection.events import marked_rows
from parborist.protection.fitting import Fit
from parborist.protection.marks import Mark, marks_of
from parborist.protection.on_spark.events import Taken, taking_part
from parborist.report.model import Report
from parborist.spark.joining import Joiner
from parborist.spark.shards import Shards, unpacked
from parborist.spark.tables import Spread, SpreadTable

Marked: TypeAlias = tuple[bytes, Sequence[Bits]]
"""A shard's raw rows, and those that each id marks."""
Found: TypeAlias = dict[str, tuple[list[str], Shards[Marked]]]
"""By the data's name for a table: its ids, and its shards."""


def marked(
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
    tables = {fit.name: _as_reported(spread, fit) for fit in fits if _is_read(fit, marks)}
    alone = [mark for mark in marks if mark.by_row or mark.seed.whole_column]
    joiner = Joiner(spread.cluster, tables, spread.dataset.redact)
    taken = taking_part(joiner, [mark for mark in marks if mark not in alone])
    found = {}
    for fit in (each for each in fits if each.name in tables):
        table = tables[fit.name]
        own = [mark for mark in alone if mark.seed.table == fit.name or not mark.by_row]
        empty = replace(table.sample, data=table.sample.data.slice(0, 0), population=None)
        events, rows = taken.get(fit.name, ([], None))
        known = {*_tested(empty, own, empty.data), *events}
        ids = [mark.id for mark in marks if mark.id in known]
        if rows is None:
            shards = raw_rows(spread, fit.entry).map(lambda blob: (blob, list[Taken]()))
        else:
            shards = table.raw.beside(rows)
        found[fit.entry.name] = ids, shards.map(partial(_marks_in, empty, own, ids))
    return found


def _is_read(fit: Fit, marks: Sequence[Mark]) -> bool:
    counted = (mark.seed.table == fit.name or f"{fit.name}.*" in mark.columns for mark in marks)
    return bool(fit.types) or any(counted)


def _as_reported(spread: Spread, fit: Fit) -> SpreadTable:
    warn = spread.dataset.warnings.append
    planned = replace(fit, typer=spread.planned).table(warn)
    return SpreadTable.of(
        planned, spread.raw(fit.entry.name, raw_of(fit.entry), warn), planned.plan
    )


def _tested(table: Table, marks: Sequence[Mark], data: pa.Table) -> dict[str, Bits]:
    """Some rows of a table, against marks that need no other rows."""
    dataset = Dataset({table.name: Entry(table.name, lambda _: replace(table, data=data))})
    return marked_rows(dataset, marks).get(table.name, {})


def _marks_in(
    table: Table, marks: Sequence[Mark], ids: Sequence[str], both: tuple[bytes, list[Taken]]
) -> Marked:
    assert table.plan is not None
    blob, taken = both
    data = table.plan.apply(unpacked(blob))
    found = {name: pack(np.zeros(data.num_rows, np.bool_)) for name in ids}
    found |= _tested(table, marks, data) if data.num_rows else {}
    for name, rows in taken:
        found[name] |= _bits_at(rows, data.num_rows)
    return blob, list(found.values())


def _bits_at(rows: NDArray[np.int64], size: int) -> Bits:
    mask = np.zeros(size, np.bool_)
    mask[rows] = True
    return pack(mask)


def _singled_out(
    spread: Spread, fit: Fit, report: IdentifierReport
) -> tuple[list[str], Shards[Marked]]:
    table = _as_reported(spread, fit)
    sets = [each for each in report.quasi_identifiers if each.table == fit.name]
    per = tuple(name for each in report.search.tables if each.name == fit.name for name in each.per)
    grouper = Grouper(table.steady, table.rows, table.sample.data, report.settings.k, per)
    small = table.raw.beside(grouper.small([tuple(each.names) for each in sets]))
    return [each.id for each in sets], small.numbered(partial(_placed, len(sets), table.sizes))


def _placed(ids: int, sizes: Sequence[int], shard: int, both: tuple[bytes, list[Small]]) -> Marked:
    found = np.zeros((ids, -(-sizes[shard] // 64)), np.uint64)
    for rows, places, singled in both[1]:
        for place, bits in zip(places, singled, strict=True):
            found[place] |= _bits_at(rows[unpack(bits, len(rows))], sizes[shard])
    return both[0], list(found)


def raw_rows(spread: Spread, entry: Entry) -> Shards[bytes]:
    return spread.raw(entry.name, raw_of(entry), spread.dataset.warnings.append).shards
