"""Tables that are spread over executors, typed as one machine would type them.

The driver has a `Dataset` like any other, but each of its tables holds only a sample of the rows.
That serves for names, types and printed SQL, never for a count.
"""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from operator import add, itemgetter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from parborist.data.dataset import Dataset, Entry
from parborist.data.entries import typed_by
from parborist.data.options import ReadOptions
from parborist.data.raw import Layout, Raw, Warn, raw_table
from parborist.data.sources import open_data
from parborist.data.table import Table
from parborist.data.typing.guess import Guess
from parborist.data.typing.infer import show_part, type_raw
from parborist.data.typing.notes import totals
from parborist.data.typing.plan import Plan
from parborist.derive.keys import drawn, keys_from, row_hashes
from parborist.errors import ParboristError
from parborist.spark.choice import Spark
from parborist.spark.population import SpreadPopulation
from parborist.spark.session import connected
from parborist.spark.shards import Cluster, Shards, packed, unpacked
from parborist.spark.sources import RawShards, raw_shards, with_entries

SAMPLE_ROWS = 100_000
SAMPLE_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class SpreadTable:
    """All rows of a table, typed, in the source's order.

    Spark may work a lost shard out again in another order. That is no harm to `shards`, but is an
    error in `steady`, for steps that know a row by its place. `raw` is as steady, and not typed.
    """

    sample: Table
    sizes: Sequence[int]
    shards: Shards[pa.Table]
    steady: Shards[pa.Table]
    raw: Shards[bytes]

    @property
    def rows(self) -> int:
        return sum(self.sizes)

    @staticmethod
    def of(table: Table, raw: RawShards, plan: Plan | None) -> "SpreadTable":
        """The table whose columns are those of `table`. With no plan, `raw` is typed already."""
        rate = min(SAMPLE_ROWS, SAMPLE_CELLS // len(table.columns)) / max(sum(raw.rows), 1)
        both = raw.shards.map(lambda blob: (blob, _typed_by(plan, blob)))
        found = both.numbered(partial(_glance, starts(raw.rows), rate)).collect()
        prints, blobs = zip(*found, strict=True)
        if [each.rows for each in prints] != raw.rows:
            raise changed()
        sample = replace(table, data=pa.concat_tables(map(unpacked, blobs)).combine_chunks())
        loose, steady = (both.numbered(partial(_checked, prints, each)) for each in (False, True))
        typed = itemgetter(1)
        if sample.rows < sum(raw.rows):
            sample = replace(sample, population=SpreadPopulation(loose.map(typed), sum(raw.rows)))
        return SpreadTable(
            sample, raw.rows, loose.map(typed), steady.map(typed), steady.map(itemgetter(0))
        )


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
        """The raw rows of a table, which are read only once."""
        if name not in self._raw:
            self._raw[name] = raw_shards(self.cluster, name, raw, warn)
        return self._raw[name]

    def planned(self, name: str, raw: Raw, options: ReadOptions, warn: Warn) -> Table:
        """A `Typer` that looks at all rows on the executors, and gives a table with none."""
        rows = self.raw(name, raw, warn)
        table = type_raw(name, raw, options, warn, partial(_show, rows))
        if not raw.layout.typed:
            last = partial(_totals, name, table.plan, len(rows.rows) - 1)
            for note in rows.shards.numbered(last).reduce(add):
                warn(note)
        return table

    def is_sampled(self) -> bool:
        """Whether the driver has only some of the rows of any table that was read."""
        return any(each.sample.population for each in self._tables.values())

    def warn_of_samples(self, what: str) -> None:
        """Say of each table that isn't here in full that `what` was done on its sample."""
        for table in self.dataset.loaded:
            if table.rows < (rows := self.table(table.name).rows):
                self.dataset.warnings.append(
                    f"in {table.name}, {what} on a random {table.rows:,} of {rows:,} rows, so what "
                    f"is in fewer than about 1 in {table.rows // 3:,} rows may be missed"
                )

    def _entry(self, entry: Entry) -> Entry:
        typed = typed_by(entry, self.planned).read

        def read(warn: Warn) -> Table:
            table = typed(warn)
            if table.name in self._raw:
                raw, plan = self._raw[table.name], table.plan
            else:  # A database's table, which the driver has read and typed.
                rows = raw_table(table.data, Layout("frame"))
                raw, plan = raw_shards(self.cluster, table.name, rows, warn), None
            self._tables[table.name] = SpreadTable.of(table, raw, plan)
            return self._tables[table.name].sample

        return replace(entry, read=read)


@contextmanager
def open_spread(data: Any, options: ReadOptions, spark: Spark) -> Iterator[Spread]:
    with (
        connected(spark) as cluster,
        open_data(with_entries(data, cluster, options), options) as opened,
    ):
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


def _typed_by(plan: Plan | None, blob: bytes) -> pa.Table:
    return plan.apply(unpacked(blob)) if plan else unpacked(blob)


def _totals(name: str, plan: Plan | None, last: int, number: int, blob: bytes) -> list[str]:
    return list(totals(name, _typed_by(plan, blob))) if number == last else []


class _Print(NamedTuple):
    """Stands for a shard's rows."""

    rows: int
    content: int
    order: int

    @staticmethod
    def of(data: pa.Table) -> "_Print":
        hashes = row_hashes(data)
        return _Print(len(hashes), int(hashes.sum()), zlib.crc32(hashes.data))


_Both = tuple[bytes, pa.Table]
"""A shard's rows, raw and typed."""


def _glance(first: Sequence[int], rate: float, number: int, both: _Both) -> tuple[_Print, bytes]:
    data = both[1]
    places = np.arange(data.num_rows, dtype=np.uint64) + np.uint64(first[number])
    chosen = drawn(keys_from(places, np.zeros(len(places), np.uint32)), rate)
    return _Print.of(data), packed(data.filter(chosen))


def _checked(prints: Sequence[_Print], ordered: bool, number: int, both: _Both) -> _Both:
    now, before = _Print.of(both[1]), prints[number]
    if now.content != before.content or (ordered and now != before):
        raise changed()
    return both
