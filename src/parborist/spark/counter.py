"""Counting on Spark: each executor runs the local counter on its shards, and returns sums."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa

from parborist.data.frame import Frame, Mask
from parborist.derive.bitsets import Nodes, Sums
from parborist.derive.counter import Rates, Sample, Tally
from parborist.derive.keys import Keys, drawn, folds_of
from parborist.derive.local import Index, LocalCounter
from parborist.query.pairs import Pair
from parborist.query.query import Query
from parborist.spark.keys import Keyed
from parborist.spark.shards import Shards, packed, unpacked
from parborist.stats.counts import Counts

SHARD_BITSET_BYTES = 900 << 20
"""With those of the seed's units, a shard's bitsets then stay under Spark's 2 GB for a value."""

Divided = tuple[Keyed, Mask]
"""A shard's units, and which of them are the seed's."""


@dataclass(frozen=True, eq=False)
class SparkTally:
    """`at_hand` counts the seed's units with no round, where the driver's sample has them all."""

    shards: Shards[Tally | None]
    at_hand: Tally | None

    def count(self, nodes: Nodes, *, seed_only: bool) -> Sums:
        if seed_only and self.at_hand:
            return self.at_hand.count(nodes, seed_only=True)
        return self.shards.map(partial(_count, nodes, seed_only)).reduce(np.add)


class SparkCounter:
    """A `Counter` over shards, each with so many `attributes`. `close` frees what it cached."""

    def __init__(
        self, shards: Shards[Keyed], is_seed: Callable[[pa.Table], Mask], attributes: int
    ) -> None:
        self._shards = shards.map(lambda each: (each, is_seed(each.data)))
        self._attributes = attributes
        self._cached: list[Shards[Any]] = []
        sizes = self._shards.map(lambda each: (len(each[1]), int(each[1].sum()))).collect()
        self.units, self.matches = map(sum, zip(*sizes, strict=True))
        self.bitset_bytes = SHARD_BITSET_BYTES * self.units / max(max(sizes)[0], 1)

    def sample(self) -> Sample:
        return self._sample[0]

    @cached_property
    def _sample(self) -> tuple[Sample, Keys]:
        rates = Rates.of(self.units, self.matches, self._attributes)
        blobs, *rest = zip(*self._shards.map(partial(_draw, rates)).collect(), strict=True)
        keys, is_seed = map(np.concatenate, rest)
        frame = Frame(pa.concat_tables(map(unpacked, blobs)).combine_chunks())
        base = drawn(keys, rates.base)
        return Sample(frame, is_seed, folds_of(keys), base, self.units, self.matches), keys

    def tally(self, pairs: Sequence[Pair]) -> SparkTally:
        sample, keys = self._sample
        at_hand = None
        if len(sample.seed_units) == self.matches:
            at_hand = LocalCounter(Index(sample.frame, keys), sample.is_seed).tally(pairs)
        shards = self._shards.map(partial(_tally, list(pairs))).kept()
        self._cached.append(shards)
        return SparkTally(shards, at_hand)

    def tables(self, queries: Sequence[tuple[Query, Sequence[int]]]) -> list[Counts]:
        if not queries:
            return []
        sums = self._shards.map(partial(_tables, list(queries))).reduce(np.add)
        return [Counts(*cells) for cells in sums.tolist()]

    def close(self) -> None:
        vars(self).pop("_sample", None)
        while self._cached:
            self._cached.pop().drop()


def _local(shard: Divided) -> LocalCounter:
    units, is_seed = shard
    return LocalCounter(Index(Frame(units.data), units.keys), is_seed)


def _draw(rates: Rates, shard: Divided) -> tuple[bytes, Keys, Mask]:
    units, is_seed = shard
    chosen = rates.draw(units.keys, is_seed)
    return packed(units.data.filter(chosen)), units.keys[chosen], is_seed[chosen]


def _tally(pairs: Sequence[Pair], shard: Divided) -> Tally | None:
    return _local(shard).tally(pairs) if len(shard[1]) else None


def _count(nodes: Nodes, seed_only: bool, tally: Tally | None) -> Sums:
    return tally.count(nodes, seed_only=seed_only) if tally else np.zeros(len(nodes), np.int64)


def _tables(queries: Sequence[tuple[Query, Sequence[int]]], shard: Divided) -> Sums:
    if not len(shard[1]):
        return np.zeros((len(queries), 4), np.int64)
    tables = _local(shard).tables(queries)
    return np.array([(t.both, t.seed_only, t.query_only, t.neither) for t in tables], np.int64)
