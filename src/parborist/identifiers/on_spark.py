"""Small groups on Spark: the local counter runs on whole groups, and its counts add up."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from parborist.data.frame import Frame, unpack
from parborist.data.table import Table
from parborist.identifiers.counting import Columns, LocalCounter
from parborist.identifiers.groups import in_small_groups
from parborist.identifiers.model import RareValue
from parborist.identifiers.partitions import Array
from parborist.identifiers.shuffling import ROWS_AT_ONCE, Gathered, Grouper, Names, group_codes
from parborist.spark.keys import split, value_hashes
from parborist.spark.shards import Shards, packed, unpacked
from parborist.spark.tables import Spread


class SparkCounter:
    """A `Counter` for a table that is spread; `table` is its sample."""

    def __init__(
        self, spread: Spread, table: Table, columns: Sequence[str], k: int, per: Sequence[str]
    ) -> None:
        every = spread.table(table.name)
        sample, wanted = Frame(table.data), [*columns, *per]
        self.columns = sorted(columns, key=lambda name: -len(sample.dictionary(name)[1]))
        self.rows = self.units = every.rows
        self._warnings = spread.dataset.warnings
        self._shards = (
            every.shards.map(lambda data: packed(data.select(wanted))).kept().map(unpacked)
        )
        self._grouper = Grouper(self._shards, every.rows, table.data, k, tuple(per))
        if per:
            self.units = int(self._people(self._shards.map(partial(_everyone, per)), 1)[0])
        spread.warn_of_samples("direct identifiers were looked for")

    def singled_out(self, sets: Sequence[Columns]) -> list[int]:
        k, per = self._grouper.k, self._grouper.per
        gathered = self._grouper.gathered(self._named(sets))
        if per:
            counts = self._people(gathered.map(partial(_exposed, k, per, len(sets))), len(sets))
        else:
            counts = gathered.map(partial(_counts, k, len(sets))).reduce(np.add)
        return list(map(int, counts))

    def differences(self, sets: Sequence[Columns]) -> Array:
        gathered = self._grouper.gathered(self._named(sets), tuple(self.columns))
        return gathered.map(partial(_differences, self.columns, len(sets))).reduce(_fewer)

    def rare_values(self, found: dict[Columns, int]) -> dict[Columns, list[RareValue]]:
        note = "The Spark engine does not name the rare values to blame. See each set's SQL."
        if found and note not in self._warnings:
            self._warnings.append(note)
        return {}

    def _named(self, sets: Sequence[Columns]) -> list[Names]:
        return [tuple(self.columns[column] for column in each) for each in sets]

    def _people(self, shards: Shards[list["_People"]], sets: int) -> Array:
        """For each set, how many different people are marked."""
        targets = max(shards.cluster.cores, self.rows // ROWS_AT_ONCE)
        gathered = shards.exchange(partial(_by_person, targets), targets)
        return gathered.map(partial(_distinct_people, sets)).reduce(np.add)


def _locally(
    each: Gathered, k: int, ask: Callable[[LocalCounter, list[Columns]], Sequence[int] | Array]
) -> tuple[LocalCounter, Array]:
    """A local counter's answers for a route's sets. It has its own order of columns and sets."""
    counter = LocalCounter(Table("", (), each.data), each.route.read, k, ())
    place = {name: number for number, name in enumerate(counter.columns)}
    sets = [tuple(sorted(place[name] for name in names)) for names in each.route.sets]
    order = sorted(range(len(sets)), key=sets.__getitem__)
    answers = np.empty(len(sets), np.int64)
    answers[order] = ask(counter, [sets[number] for number in order])
    return counter, answers


def _counts(k: int, sets: int, gathered: Sequence[Gathered]) -> Array:
    counts = np.zeros(sets, np.int64)
    for each in gathered:
        counts[each.route.places] = _locally(each, k, LocalCounter.singled_out)[1]
    return counts


def _differences(columns: Sequence[str], sets: int, gathered: Sequence[Gathered]) -> Array:
    found = np.full(sets, -1, np.int64)
    for each in gathered:
        counter, own = _locally(each, 2, LocalCounter.differences)
        bits = sum((own >> n & 1) << columns.index(name) for n, name in enumerate(counter.columns))
        found[each.route.places] = np.where(own < 0, -1, bits)
    return found


def _fewer(first: Array, second: Array) -> Array:
    """Of two differences, the one in fewer columns, which rules out more sets."""
    one, other = (np.bitwise_count(each.view(np.uint64)) for each in (first, second))
    return np.where(one <= other, first, second)


_People = tuple[pa.Table, NDArray[np.uint8]]
"""Some people, and for each a row of bits: the sets that single that person out."""


def _everyone(per: Sequence[str], data: pa.Table) -> list[_People]:
    return [_merged(data.select(per), np.full((data.num_rows, 1), 0x80, np.uint8))]


def _exposed(k: int, per: Names, sets: int, gathered: Sequence[Gathered]) -> list[_People]:
    found = []
    for each in gathered:
        marks = np.zeros((-(-sets // 8), len(each.rows)), np.uint8)
        small = in_small_groups(Frame(each.data), each.route.sets, per, k)
        for place, bits in zip(each.route.places, small, strict=True):
            marks[place // 8] |= unpack(bits, len(each.rows)).view(np.uint8) << (7 - place % 8)
        marked = marks.any(axis=0)
        found.append(_merged(each.data.select(per).filter(marked), marks.T[marked]))
    return found


def _merged(people: pa.Table, marks: NDArray[np.uint8]) -> _People:
    """One row for each person."""
    if not people.num_rows:
        return people, marks
    codes = group_codes(Frame(people), tuple(people.column_names))
    order = np.argsort(codes, kind="stable")
    firsts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    return people.take(order[firsts]), np.bitwise_or.reduceat(marks[order], firsts)


def _by_person(targets: int, _: int, found: Sequence[_People]) -> Iterator[tuple[int, _People]]:
    for people, marks in found:
        for target, places in split(value_hashes(people) % np.uint64(targets)):
            yield target, (people.take(places), marks[places])


def _distinct_people(sets: int, found: Sequence[_People]) -> Array:
    if not found:
        return np.zeros(sets, np.int64)
    people, marks = zip(*found, strict=True)
    merged = _merged(pa.concat_tables(people), np.concatenate(marks))[1]
    counts: Array = np.unpackbits(merged, axis=1, count=sets).sum(axis=0, dtype=np.int64)
    return counts
