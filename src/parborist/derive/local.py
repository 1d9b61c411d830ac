"""Counting on this machine, on packed bitsets."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import and_, or_

import numpy as np
from numpy.typing import NDArray

from parborist.data.frame import Bits, Frame, Mask, ones, pack
from parborist.derive.bitsets import Nodes, Sums, count_ands, restrict
from parborist.derive.counter import Rates, Sample
from parborist.derive.keys import FOLDS, Keys, drawn, folds_of, unit_keys
from parborist.derive.marking import Marker
from parborist.query.pairs import Pair
from parborist.query.query import Query
from parborist.stats.counts import Counts

QUERIES_AT_ONCE = 8


class Index:
    """What all seeds of a scan share: the units' attributes, keys and folds."""

    def __init__(self, frame: Frame, keys: Keys | None = None) -> None:
        self.frame = frame
        self.marker = Marker(frame)
        self._keys, self._lock = keys, threading.Lock()
        self._fold_bits: dict[tuple[int, ...], Bits] = {}

    @property
    def keys(self) -> Keys:
        with self._lock:
            if self._keys is None:
                self._keys = unit_keys(self.frame.root.data)
            return self._keys

    @cached_property
    def folds(self) -> NDArray[np.uint8]:
        return folds_of(self.keys)

    def fold_bits(self, folds: Sequence[int]) -> Bits:
        chosen = tuple(folds)
        if chosen not in self._fold_bits:
            self._fold_bits[chosen] = pack(np.isin(np.arange(FOLDS), chosen).take(self.folds))
        return self._fold_bits[chosen]


@dataclass(frozen=True, eq=False)
class LocalTally:
    everywhere: Bits
    in_seed: Bits

    def count(self, nodes: Nodes, *, seed_only: bool) -> Sums:
        return count_ands(self.in_seed if seed_only else self.everywhere, nodes)


class LocalCounter:
    """A `Counter` over an index."""

    def __init__(self, index: Index, is_seed: Mask) -> None:
        self.index = index
        self.is_seed = is_seed
        self.units = index.frame.units
        self.matches = int(np.count_nonzero(is_seed))
        self._seed_bits = pack(is_seed)

    def sample(self) -> Sample:
        frame, keys = self.index.frame, self.index.keys
        rates = Rates.of(self.units, self.matches, frame.data.num_columns)
        is_seed = self.is_seed
        if rates.base < 1:
            chosen = rates.draw(keys, is_seed)
            frame, keys, is_seed = Frame(frame.data.filter(chosen)), keys[chosen], is_seed[chosen]
        base = drawn(keys, rates.base)
        return Sample(frame, is_seed, folds_of(keys), base, self.units, self.matches)

    def tally(self, pairs: Sequence[Pair]) -> LocalTally:
        bitsets = self.index.marker.bitsets(pairs)
        return LocalTally(bitsets, restrict(bitsets, np.flatnonzero(self.is_seed)))

    def tables(self, queries: Sequence[tuple[Query, Sequence[int]]]) -> list[Counts]:
        tables = []
        for start in range(0, len(queries), QUERIES_AT_ONCE):
            some = queries[start : start + QUERIES_AT_ONCE]
            pairs = list(dict.fromkeys(pair for query, _ in some for pair in query.pairs))
            bits = dict(zip(pairs, self.index.marker.bitsets(pairs), strict=True))
            for query, folds in some:
                branches = (reduce(and_, (bits[pair] for pair in b)) for b in query.branches)
                tables.append(self._table(reduce(or_, branches), folds))
        return tables

    def _table(self, matched: Bits, folds: Sequence[int]) -> Counts:
        seed = self._seed_bits
        if len(folds) == FOLDS:
            return Counts.of(self.units, self.matches, ones(matched), ones(matched & seed))
        held = self.index.fold_bits(folds)
        matched = matched & held
        return Counts.of(ones(held), ones(seed & held), ones(matched), ones(matched & seed))
