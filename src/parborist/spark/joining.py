"""Joins and groups on Spark: making parts, and fetching for each the rows that its units reach.

A table that the driver has in full goes to every part. Of any other, a part gets only the rows
with the keys that it asks for, by way of the executor that looks after each key.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow as pa
from sqlglot import exp

from parborist.data.dataset import ROW
from parborist.data.related.grouping import member_selects
from parborist.derive.keys import Keys
from parborist.query import types
from parborist.query.scopes import sources
from parborist.spark.choice import refusal
from parborist.spark.keys import split, value_hashes
from parborist.spark.parts import Part, dataset_of, key_hashes, key_values, merged
from parborist.spark.reach import Reach, Step
from parborist.spark.shards import Cluster, Shards, packed, unpacked
from parborist.spark.tables import SpreadTable, starts

ROWS_AT_ONCE = 500_000
MOST_PART_BYTES = 1 << 30


@dataclass(eq=False)
class Joiner:
    """Makes parts from some tables, which are given by name."""

    cluster: Cluster
    tables: Mapping[str, SpreadTable]
    redact: bool
    _spelled: dict[str, str] = field(init=False)

    def __post_init__(self) -> None:
        self._spelled = {name.lower(): name for name in self.tables}

    def table(self, name: str) -> SpreadTable:
        return self.tables[self._spelled[name.lower()]]

    def is_whole(self, name: str) -> bool:
        """Whether the driver has all rows of a table."""
        return self.table(name).sample.population is None

    def units(self, source: exp.Expr, reach: Reach) -> Shards[pa.Table]:
        """The rows of a table, or the groups of a subquery. Those that share most rows meet."""
        large = [each for each in reach.steps if not self.is_whole(each.table)]
        widest = max(large, key=lambda each: self.table(each.table).rows, default=None)
        key = widest.path[0].theirs if widest else None
        read = {each.name for each in source.find_all(exp.Table)}
        rows = sum(self.table(name).rows for name in read | {each.table for each in large})
        targets = max(self.cluster.cores, rows // ROWS_AT_ONCE)
        if isinstance(source, exp.Table):
            table = self.table(source.name)
            own = _numbered(table.steady if reach.tables else table.shards, table)
            if key is None:
                return own
            empty = with_rows(table.sample.data.slice(0, 0))
            return own.exchange(partial(_by_key, key, targets), targets).map(partial(_rows, empty))
        groups = exp.select("*").from_(source.copy())
        nothing = {name: self.table(name).sample.data.slice(0, 0) for name in read}
        gathered = None
        for name in sorted(read):
            found = self.table(name).shards.map(partial(_groups, groups, nothing, name))
            sent = found.exchange(partial(_by_key, key, targets), targets)
            gathered = sent if gathered is None else gathered.beside(sent).map(_both)
        assert gathered is not None
        empty = _groups(groups, nothing, "", None)
        return gathered.map(partial(_distinct, empty))

    def joined(self, parts: Shards[Part], reach: Reach, sample: pa.Table) -> Shards[Part]:
        """The parts with all that `reach` reads. `sample` has some of their units."""
        for name in sorted(reach.whole):
            if name.lower() in self._spelled and not self.is_whole(name):
                raise refusal(
                    f"run a query that compares a row with all of {name}, which is too large",
                    "Tie each subquery to the row, as in EXISTS (... WHERE a.x = b.y)",
                )
        start = {}
        for name in (each for each in reach.tables if each.lower() in self._spelled):
            data = self.table(name).sample.data
            start[name] = packed(with_rows(data if self.is_whole(name) else data.slice(0, 0)))
        if not start:
            return parts
        parts = parts.map(lambda part: replace(part, related=start))
        for step in (each for each in reach.steps if not self.is_whole(each.table)):
            self._check_types(step, sample)
            parts = self._fetched(parts, step).kept()
        return parts

    def parts(self, source: exp.Expr, reach: Reach) -> Shards[Part]:
        """Units that need no keys, with all that `reach` reads."""
        redact, nothing = self.redact, np.zeros(0, np.uint64)
        parts = self.units(source, reach).map(lambda data: Part(packed(data), nothing, {}, redact))
        names = {each.name for each in source.find_all(exp.Table)}
        empty = {name: self.table(name).sample.data.slice(0, 0) for name in names}
        sample = dataset_of(empty, redact).run(exp.select("*").from_(source.copy()))
        return self.joined(parts.kept(), reach, sample)

    def _check_types(self, last: Step, units: pa.Table) -> None:
        for step in last.path:
            parent = self.table(step.parent.table).sample.data if step.parent else units
            own, theirs = (
                key_values(with_rows(data.slice(0, 0)), key).schema
                for data, key in [
                    (self.table(step.table).sample.data, step.own),
                    (parent, step.theirs),
                ]
            )
            if own != theirs:
                raise refusal(f"join {step.table} by a key of another type", "CAST one side")

    def _fetched(self, parts: Shards[Part], step: Step) -> Shards[Part]:
        table = self.table(step.table)
        targets = max(self.cluster.cores, table.rows // ROWS_AT_ONCE)
        asked = parts.exchange(partial(_ask, step, targets), targets)
        offered = _numbered(table.steady, table).exchange(partial(_offer, step, targets), targets)
        answers = asked.beside(offered).exchange(_answer, len(parts))
        return parts.beside(answers).map(partial(_take_in, step.table))


def member_reach(select: exp.Select) -> Reach:
    """The rows that make the groups of a query on groups."""
    steps = []
    for member in member_selects(select):
        own = [each.unalias().copy() for each in member.selects]
        for each in (column for value in own for column in value.find_all(exp.Column)):
            each.set("table", None)
        keys = (types.column(each.alias_or_name).sql("duckdb") for each in member.selects)
        steps.append(Step(sources(member)[0].name, (*(e.sql("duckdb") for e in own),), (*keys,)))
    return Reach(tuple(steps))


def with_rows(data: pa.Table, first: int = 0) -> pa.Table:
    return data.append_column(ROW, pa.array(np.arange(first, first + data.num_rows)))


def _numbered(shards: Shards[pa.Table], table: SpreadTable) -> Shards[pa.Table]:
    first = starts(table.sizes)
    return shards.numbered(lambda number, data: with_rows(data, first[number]))


def _by_key(
    key: Sequence[str] | None, targets: int, _: int, data: pa.Table
) -> Iterator[tuple[int, bytes]]:
    hashes = value_hashes(data.drop_columns(ROW))
    if key is not None:  # Units without the key share nothing, and may be many.
        keyed, given = key_hashes(data, key)
        hashes = np.where(given, keyed, hashes)
    for target, places in split(hashes % np.uint64(targets)):
        yield target, packed(data.take(places))


def _rows(empty: pa.Table, blobs: Sequence[bytes]) -> pa.Table:
    return pa.concat_tables([empty, *map(unpacked, blobs)]).combine_chunks()


def _groups(
    groups: exp.Select, nothing: Mapping[str, pa.Table], name: str, data: pa.Table | None
) -> pa.Table:
    """The groups that some rows of one table make."""
    tables = {**nothing, **({name: data} if name else {})}
    return with_rows(dataset_of(tables, True).run(groups))


def _both(pair: tuple[list[bytes], list[bytes]]) -> list[bytes]:
    return [*pair[0], *pair[1]]


def _distinct(empty: pa.Table, blobs: Sequence[bytes]) -> pa.Table:
    keys = _rows(empty, blobs).drop_columns(ROW)
    select = exp.select("*").distinct().from_(types.table("found"))
    return with_rows(
        dataset_of({"found": keys}, True).run(
            select.order_by(*map(types.column, keys.column_names))
        )
    )


_Asked = tuple[int, Keys]
"""A part's number, and hashes of keys that it wants."""
_Offered = tuple[Keys, bytes]
"""Rows, after the hashes of their keys."""


def _ask(step: Step, targets: int, number: int, part: Part) -> Iterator[tuple[int, _Asked]]:
    wanted = part.wanted(step)
    for target, places in split(wanted % np.uint64(targets)):
        yield target, (number, wanted[places])


def _offer(step: Step, targets: int, _: int, rows: pa.Table) -> Iterator[tuple[int, _Offered]]:
    hashes, given = key_hashes(rows, step.own)
    hashes, rows = hashes[given], rows.filter(given)
    for target, places in split(hashes % np.uint64(targets)):
        yield target, (hashes[places], packed(rows.take(places)))


def _answer(_: int, both: tuple[list[_Asked], list[_Offered]]) -> Iterator[tuple[int, bytes]]:
    asked, offered = both
    if not offered:
        return
    hashes = np.concatenate([each for each, _ in offered])
    rows = pa.concat_tables(unpacked(blob) for _, blob in offered).combine_chunks()
    order = np.argsort(hashes)
    hashes = hashes[order]
    for number, wanted in asked:
        first, past = (np.searchsorted(hashes, wanted, side) for side in ("left", "right"))
        sizes = past - first
        places = np.arange(sizes.sum()) + np.repeat(first - (np.cumsum(sizes) - sizes), sizes)
        if len(places):
            yield number, packed(rows.take(order[places]))


def _take_in(name: str, both: tuple[Part, list[bytes]]) -> Part:
    part, blobs = both
    if sum(map(len, [*blobs, *part.related.values()])) > MOST_PART_BYTES:
        raise refusal(
            f"join {name}: the units of one partition reach over 1 GB of its rows",
            "Leave that table out, choose a smaller unit with --window",
        )
    rows = merged([unpacked(each) for each in (part.related[name], *blobs)])
    return replace(part, related={**part.related, name: packed(rows)})
