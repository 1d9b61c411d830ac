"""The redundancy rule, applied to many queries at once.

A query is redundant if one on the shelf needs no other column, is strong enough to stand for it,
has as good a verdict, and gives away at least half of the same units of the seed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parborist.data.frame import Bits
from parborist.derive.bitsets import Nodes, Sums
from parborist.derive.native import kernel, popcount


@dataclass(frozen=True, eq=False)
class Shapes:
    """For each pair: its columns as a mask, and the sampled seed units that it matches."""

    columns: Bits
    matched: Bits
    seed: Bits

    def given(self, node: Nodes, negative: bool) -> Bits:
        """The seed units that an AND gives away: those it matches, or if `negative` the rest."""
        matched: Bits = np.bitwise_and.reduce(self.matched[node])
        return self.seed & ~matched if negative else matched


class Shelf:
    """Queries that can stand for others, in the order in which they were put there."""

    def __init__(self, shapes: Shapes) -> None:
        self.size = 0
        self._arrays: list[NDArray[Any]] = [
            np.zeros((16, shapes.columns.shape[1]), np.uint64),
            np.zeros((16, len(shapes.seed)), np.uint64),
            np.zeros(16, np.float64),
            np.zeros(16, np.int64),
        ]

    def put(self, columns: Bits, given: Bits, below: float, rank: int) -> None:
        """Add a query that stands for those whose strength is under `below`."""
        if self.size == len(self._arrays[0]):
            self._arrays = [np.concatenate([array, array]) for array in self._arrays]
        for array, value in zip(self._arrays, (columns, given, below, rank), strict=True):
            array[self.size] = value
        self.size += 1

    def stand_ins(
        self,
        shapes: Shapes,
        nodes: Nodes,
        strengths: NDArray[np.float64],
        ranks: Sums,
        negative: bool,
        first: int = 0,
    ) -> Sums:
        """For each node, the place from `first` on of a query that makes it redundant, or -1."""
        columns, given, below, rank = (array[first : self.size] for array in self._arrays)
        asked = (shapes.columns, shapes.matched, shapes.seed, nodes, strengths, ranks, negative)
        found = _stand_ins(*asked, columns, given, below, rank)
        return np.where(found < 0, -1, found + first) if first else found


@kernel
def _stand_ins(
    pair_columns: Bits,
    pair_matched: Bits,
    seed: Bits,
    nodes: Nodes,
    strengths: NDArray[np.float64],
    ranks: Sums,
    negative: bool,
    columns: Bits,
    given: Bits,
    below: NDArray[np.float64],
    rank: Sums,
) -> Sums:
    found = np.empty(len(nodes), np.int64)
    read = np.empty(pair_columns.shape[1], np.uint64)
    mine = np.empty(len(seed), np.uint64)
    # A node meets only the queries whose lowest column it reads: chain those, in their order.
    first, following = np.empty(64 * len(read), np.int64), np.empty(len(below), np.int64)
    first[:] = len(below)
    for other in range(len(below) - 1, -1, -1):
        column = _lowest(columns[other])
        following[other], first[column] = first[column], other
    unmet = np.empty(len(read), np.uint64)
    for node in range(len(nodes)):
        best, total = len(below), -1
        for word in range(len(read)):
            read[word] = 0
            for pair in nodes[node]:
                read[word] |= pair_columns[pair, word]
            unmet[word] = read[word]
        while True:
            column = _lowest(unmet)
            if column < 0:
                break
            unmet[column >> 6] &= unmet[column >> 6] - np.uint64(1)
            other = first[column]
            while other < best:
                fits = strengths[node] < below[other] and ranks[node] <= rank[other]
                for word in range(len(read)):
                    fits = fits and not columns[other, word] & ~read[word]
                if fits:
                    if total < 0:
                        total = _given(pair_matched, nodes[node], seed, negative, mine)
                    shared = 0
                    for word in range(len(seed)):
                        shared += popcount(mine[word] & given[other, word])
                    best = other if 2 * shared >= total else best
                other = following[other]
        found[node] = best if best < len(below) else -1
    return found


@kernel
def _lowest(bits: Bits) -> int:
    """The place of the lowest set bit, or -1."""
    for word in range(len(bits)):
        if bits[word]:
            return 64 * word + popcount(~bits[word] & (bits[word] - np.uint64(1)))
    return -1


@kernel
def _given(pair_matched: Bits, node: Nodes, seed: Bits, negative: bool, mine: Bits) -> int:
    """Fill `mine` with the seed units that a node gives away, and count them."""
    for word in range(len(seed)):
        mine[word] = seed[word]
    for pair in node:
        for word in range(len(seed)):
            mine[word] &= pair_matched[pair, word]
    total = 0
    for word in range(len(seed)):
        mine[word] = seed[word] ^ mine[word] if negative else mine[word]
        total += popcount(mine[word])
    return total
