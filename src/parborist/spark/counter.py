"""Counting on Spark: each executor runs the local counter on its parts, and returns sums."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from parborist.data.frame import Frame, Mask
from parborist.derive.bitsets import Nodes, Sums
from parborist.derive.counter import Rates, Sample, Tally
from parborist.derive.keys import drawn, folds_of
from parborist.derive.local import Index, LocalCounter
from parborist.errors import ParboristError
from parborist.query.pairs import Pair
from parborist.query.query import Query
from parborist.spark.parts import Part
from parborist.spark.reach import Test
from parborist.spark.shards import Shards
from parborist.spark.units import Drawn, SpreadUnits
from parborist.stats.counts import Counts

PART_BITSET_BYTES = 900 << 20
"""With those of the seed's units, a part's bitsets then stay under Spark's 2 GB for a value."""

Shard = tuple[Part, Mask]
"""A part, and which of its units are the seed's."""


@dataclass(frozen=True, eq=False)
class Divided:
    """All units, as a seed divides them. The `largest` part has so many."""

    every: SpreadUnits
    test: Test
    shards: Shards[Shard]
    units: int
    matches: int
    largest: int

    @staticmethod
    def of(every: SpreadUnits, test: Test) -> "Divided":
        shards = every.parts.map(partial(_divided, test))
        sizes = shards.map(lambda each: (len(each[1]), int(each[1].sum()))).collect()
        units, matches = map(sum, zip(*sizes, strict=True))
        return Divided(every, test, shards, units, matches, max(sizes)[0])

    @property
    def bitset_bytes(self) -> float:
        return PART_BITSET_BYTES * self.units / max(self.largest, 1)

    def draw(self) -> Drawn:
        return self.every.around_seed(self.test, self.units, self.matches)


@dataclass(frozen=True, eq=False)
class SparkTally:
    """`at_hand` counts the seed's units with no round, where the driver's sample has them all."""

    shards: Shards[Tally | None]
    at_hand: Tally | None

    def count(self, nodes: Nodes, *, seed_only: bool) -> Sums:
        if seed_only and self.at_hand:
            return self.at_hand.count(nodes, seed_only=True)
        return self.shards.map(partial(_count, nodes, seed_only)).reduce(np.add)


@dataclass(eq=False)
class SparkCounter:
    """A `Counter`. `frame` has every attribute of the `drawn` units. `close` frees its cache."""

    divided: Divided
    drawn: Drawn
    frame: Frame
    _cached: list[Shards[Any]] = field(default_factory=list)

    @property
    def units(self) -> int:
        return self.divided.units

    @property
    def matches(self) -> int:
        return self.divided.matches

    def sample(self) -> Sample:
        frame, keys, is_seed = self.frame, self.drawn.keys, self.drawn.is_seed
        rates = Rates.of(self.units, self.matches, frame.data.num_columns)
        if not (chosen := rates.draw(keys, is_seed)).all():  # Attached rows add attributes.
            frame, keys, is_seed = Frame(frame.data.filter(chosen)), keys[chosen], is_seed[chosen]
        base = drawn(keys, rates.base * self.drawn.share)
        return Sample(frame, is_seed, folds_of(keys), base, self.units, self.matches)

    def tally(self, pairs: Sequence[Pair]) -> SparkTally:
        shards = self.divided.shards.map(partial(_tally, list(pairs), self._origin)).kept()
        self._cached.append(shards)
        if np.count_nonzero(self.drawn.is_seed) < self.matches:
            return SparkTally(shards, None)
        local = LocalCounter(Index(self.frame, self.drawn.keys), self.drawn.is_seed)
        return SparkTally(shards, local.tally(pairs))

    def tables(self, queries: Sequence[tuple[Query, Sequence[int]]]) -> list[Counts]:
        if not queries:
            return []
        sums = self.divided.shards.map(partial(_tables, list(queries), self._origin)).reduce(np.add)
        return [Counts(*cells) for cells in sums.tolist()]

    def close(self) -> None:
        while self._cached:
            self._cached.pop().drop()

    @cached_property
    def _origin(self) -> str:
        return self.divided.every.origin


def _divided(test: Test, part: Part) -> Shard:
    try:
        return part, part.holds(test)
    except ParboristError as error:
        raise ParboristError(f"A seed cannot be run. {error}") from None


def _local(pairs: Iterable[Pair], origin: str, shard: Shard) -> LocalCounter:
    part, is_seed = shard
    frame = part.frame((pair.attribute for pair in pairs), origin)
    return LocalCounter(Index(frame, part.keys), is_seed)


def _tally(pairs: Sequence[Pair], origin: str, shard: Shard) -> Tally | None:
    return _local(pairs, origin, shard).tally(pairs) if len(shard[1]) else None


def _count(nodes: Nodes, seed_only: bool, tally: Tally | None) -> Sums:
    return tally.count(nodes, seed_only=seed_only) if tally else np.zeros(len(nodes), np.int64)


def _tables(queries: Sequence[tuple[Query, Sequence[int]]], origin: str, shard: Shard) -> Sums:
    if not len(shard[1]):
        return np.zeros((len(queries), 4), np.int64)
    counter = _local((pair for query, _ in queries for pair in query.pairs), origin, shard)
    return np.array([table.cells for table in counter.tables(queries)], np.int64)
