"""Tables that are spread over executors, typed as one machine would type them.

The driver has a `Dataset` like any other, but each of its tables holds only a sample of the rows.
That serves for names, types and printed SQL, never for a count.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa

from parborist.data.dataset import Dataset, Entry
from parborist.data.entries import typed_by
from parborist.data.options import ReadOptions
from parborist.data.raw import Layout, Raw, Warn
from parborist.data.sources import open_data
from parborist.data.table import Table
from parborist.data.typing.guess import Guess
from parborist.data.typing.infer import show_part, type_raw
from parborist.data.typing.plan import Plan
from parborist.derive.keys import drawn, keys_from, row_hashes
from parborist.errors import ParboristError
from parborist.spark.shards import Cluster, Shards, packed, unpacked
from parborist.spark.sources import FrameRaw, RawShards, raw_shards, sent, with_entries

SAMPLE_ROWS = 100_000
SAMPLE_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class SpreadTable:
    """All rows of a table, typed, in the source's order; and how many each shard has."""

    shards: Shards[pa.Table]
    sizes: Sequence[int]

    @property
    def rows(self) -> int:
        return sum(self.sizes)


class Spread:
    """A dataset on Spark."""

    def __init__(self, cluster: Cluster, opened: Dataset) -> None:
        self.cluster = cluster
        entries = {name: self._entry(each) for name, each in opened.entries.items()}
        self.dataset = Dataset(entries, opened.warnings, redact=opened.redact)
        opened.cleanup.push(self.dataset)
        self._raw: dict[str, RawShards] = {}
        self._tables: dict[str, SpreadTable] = {}

    def table(self, name: str) -> SpreadTable:
        return self._tables[self.dataset.table(name).name]

    def raw(self, name: str, raw: Raw, warn: Warn) -> RawShards:
        if name not in self._raw:
            self._raw[name] = raw_shards(self.cluster, name, raw, warn)
        return self._raw[name]

    def planned(self, name: str, raw: Raw, options: ReadOptions, warn: Warn) -> Table:
        """A `Typer` that looks at all rows on the executors, and gives a table with none."""
        return type_raw(name, raw, options, warn, partial(_show, self.raw(name, raw, warn)))

    def warn_of_samples(self, what: str) -> None:
        """Say of each table that isn't here in full that `what` was done on its sample."""
        for table in self.dataset.loaded:
            if table.rows < (rows := self.table(table.name).rows):
                self.dataset.warnings.append(
                    f"in {table.name}, {what} on a random {table.rows:,} of {rows:,} rows, so what "
                    f"is in fewer than about 1 in {table.rows // 3:,} rows may be missed"
                )

    def _entry(self, entry: Entry) -> Entry:
        typed = typed_by(entry, self._typed).read

        def read(warn: Warn) -> Table:
            table = typed(warn)
            if table.plan is not None and table.name in self._raw:
                shards = self._raw[table.name].shards.map(partial(_typed_by, table.plan))
            else:
                data = table.data
                shards = sent(self.cluster, table.name, data.schema, data.to_batches()).map(
                    unpacked
                )
            return replace(table, data=self._sampled(table, shards))

        return replace(entry, read=read)

    def _typed(self, name: str, raw: Raw, options: ReadOptions, warn: Warn) -> Table:
        in_parts = raw.pieces or isinstance(raw, FrameRaw)
        return (self.planned if in_parts else type_raw)(name, raw, options, warn)

    def _sampled(self, table: Table, shards: Shards[pa.Table]) -> pa.Table:
        """Take a table in, and give its sample."""
        rows = sum(self._raw[table.name].rows) if table.name in self._raw else table.rows
        rate = min(SAMPLE_ROWS, SAMPLE_CELLS // len(table.columns)) / max(rows, 1)
        sizes = self._raw[table.name].rows if table.name in self._raw else None
        sizes = sizes or shards.map(len).collect()
        found = shards.numbered(partial(_glance, starts(sizes), rate)).collect()
        if [each[0] for each, _ in found] != sizes:
            raise changed()
        checked = shards.numbered(partial(_unchanged, [each for each, _ in found]))
        self._tables[table.name] = SpreadTable(checked, sizes)
        return pa.concat_tables(unpacked(blob) for _, blob in found).combine_chunks()


@contextmanager
def open_spread(data: Any, options: ReadOptions, cluster: Cluster) -> Iterator[Spread]:
    with open_data(with_entries(data, cluster, options), options) as opened:
        yield Spread(cluster, opened)


def starts(sizes: Sequence[int]) -> list[int]:
    """The number of each shard's first row."""
    return [0, *accumulate(sizes)][:-1]


def changed() -> ParboristError:
    return ParboristError(
        "The data changed while it was read: a partition that Spark worked out again had other "
        "rows. Save the data as Parquet, and use that."
    )


def _show(raw: RawShards, guesses: Sequence[Guess]) -> None:
    seen = raw.shards.numbered(partial(_seen, guesses, starts(raw.rows))).collect()
    for guess, forks in zip(guesses, zip(*seen, strict=True), strict=True):
        guess.join(forks)


def _seen(guesses: Sequence[Guess], first: Sequence[int], number: int, blob: bytes) -> list[Guess]:
    data, forks = unpacked(blob), [each.fork(first[number]) for each in guesses]
    batches = [each for each in data.to_batches() if each.num_rows]
    show_part(Raw(Layout("frame"), data.schema, lambda: iter(batches)), forks)
    return forks


def _typed_by(plan: Plan, blob: bytes) -> pa.Table:
    return plan.apply(unpacked(blob))


_Print = tuple[int, int]
"""Stands for a shard's rows, in any order."""


def _print(data: pa.Table) -> _Print:
    return data.num_rows, int(row_hashes(data).sum())


def _glance(first: Sequence[int], rate: float, number: int, data: pa.Table) -> tuple[_Print, bytes]:
    places = np.arange(data.num_rows, dtype=np.uint64) + np.uint64(first[number])
    chosen = drawn(keys_from(places, np.zeros(len(places), np.uint32)), rate)
    return _print(data), packed(data.filter(chosen))


def _unchanged(prints: Sequence[_Print], number: int, data: pa.Table) -> pa.Table:
    if _print(data) != prints[number]:
        raise changed()
    return data
