"""All that the search asks of the data: a bounded sample, and sums over every unit.

Queries are proposed on the sample and always counted exactly. Sums add up, so whatever can give
them, one machine or many, gets the same findings.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from parborist.data.frame import Bits, Frame, Mask, pack
from parborist.derive.bitsets import Nodes, Sums, restrict
from parborist.derive.keys import FOLDS, Keys, drawn
from parborist.query.pairs import Pair
from parborist.query.query import Query
from parborist.stats.counts import Counts

ALL_FOLDS = tuple(range(FOLDS))
SAMPLE_UNITS = 100_000
SAMPLE_CELLS = 40_000_000


@dataclass(frozen=True)
class Rates:
    """The share of units sampled: of any kind, and at least of the seed's and of the others."""

    base: float
    seed: float
    other: float

    @staticmethod
    def of(units: int, matches: int, attributes: int) -> "Rates":
        size = max(min(SAMPLE_UNITS, SAMPLE_CELLS // max(attributes, 1)), SAMPLE_UNITS // 5)
        if units <= size:
            return Rates(1.0, 1.0, 1.0)
        base = size / 2 / units
        seed, other = (min(max(base, size / 5 / max(n, 1)), 1) for n in (matches, units - matches))
        return Rates(base, seed, other)

    def draw(self, keys: Keys, is_seed: Mask) -> Mask:
        return (is_seed & drawn(keys, self.seed)) | (~is_seed & drawn(keys, self.other))


@dataclass(frozen=True, eq=False)
class Sample:
    """Some of the units, or all if they are few. `base` marks those drawn whatever the seed."""

    frame: Frame
    is_seed: Mask
    folds: NDArray[np.uint8]
    base: Mask
    units: int
    matches: int

    @property
    def complete(self) -> bool:
        return self.frame.units == self.units

    @cached_property
    def seed_units(self) -> Sums:
        return np.flatnonzero(self.is_seed)

    @cached_property
    def seed_bits(self) -> Bits:
        return pack(self.is_seed)

    @property
    def weights(self) -> tuple[float, float]:
        """How many units each sampled one stands for: in the seed, and outside it."""
        seeds = len(self.seed_units)
        return self.matches / seeds, (self.units - self.matches) / (self.frame.units - seeds)

    def among_seed(self, bitsets: Sequence[Bits]) -> Bits:
        """Bitsets of the sample, over only the seed's units."""
        return restrict(np.array(bitsets), self.seed_units)


class Tally(Protocol):
    """Counts ANDs of a fixed list of pairs."""

    def count(self, nodes: Nodes, *, seed_only: bool) -> Sums:
        """How many units, or how many of the seed's, match each node."""


class Counter(Protocol):
    """The units, as one seed divides them."""

    @property
    def units(self) -> int: ...

    @property
    def matches(self) -> int: ...

    def sample(self) -> Sample: ...

    def tally(self, pairs: Sequence[Pair]) -> Tally: ...

    def tables(self, queries: Sequence[tuple[Query, Sequence[int]]]) -> list[Counts]:
        """The table of each query over the units of the given folds."""
