"""The counting kernel: how many units are in each AND of packed bitsets."""

from functools import reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from parborist.data.frame import Bits
from parborist.derive.native import in_parallel, kernel, popcount, spans

Nodes: TypeAlias = NDArray[np.int32]
"""ANDs of equally many pairs: a row for each, holding the pairs' numbers."""
Sums: TypeAlias = NDArray[np.int64]

BLOCK = 1024  # words at a time, so that the bitsets in use stay in the cache


def count_ands(bitsets: Bits, nodes: Nodes) -> Sums:
    """For each node, the bits set in all its rows of `bitsets`. Quickest with siblings adjacent."""
    words = bitsets.shape[1]
    if words > 8 * BLOCK:  # too long for the cache: share out the units, so each is read once
        parts = in_parallel(
            lambda at: _count(bitsets, nodes, at.start, at.stop), spans(words, len(nodes))
        )
        return reduce(np.add, parts)
    parts = in_parallel(lambda at: _count(bitsets, nodes[at], 0, words), spans(len(nodes), words))
    return np.concatenate(parts)


def restrict(bitsets: Bits, units: Sums) -> Bits:
    """The same bitsets over only the units at these positions."""
    narrow = np.zeros((len(bitsets), -(-len(units) // 64)), np.uint64)
    parts = spans(len(bitsets), len(units))
    in_parallel(lambda span: _gather(bitsets[span], units, narrow[span]), parts)
    return narrow


@kernel
def _count(bitsets: Bits, nodes: Nodes, first: int, stop: int) -> Sums:
    sums = np.zeros(len(nodes), np.int64)
    last = nodes.shape[1] - 1
    parent = np.empty(BLOCK, np.uint64)
    places = np.empty(BLOCK, np.uint32)
    for start in range(first, stop, BLOCK):
        size = min(BLOCK, stop - start)
        filled = size
        for node in range(len(nodes)):
            sibling = node > 0
            for level in range(last):
                sibling = sibling and nodes[node, level] == nodes[node - 1, level]
            if not sibling:
                for word in range(size):
                    parent[word] = ~np.uint64(0)
                for level in range(last):
                    row = bitsets[nodes[node, level], start:]
                    for word in range(size):
                        parent[word] &= row[word]
                filled = 0
                for word in range(size):
                    filled += parent[word] != 0
                if 3 * filled < size:  # a sparse parent: visit only the words that it has
                    place = 0
                    for word in range(size):
                        places[place] = word
                        place += parent[word] != 0
            row = bitsets[nodes[node, last], start:]
            total = 0
            if 3 * filled < size:
                for place in range(filled):
                    total += popcount(parent[places[place]] & row[places[place]])
            else:
                for word in range(size):
                    total += popcount(parent[word] & row[word])
            sums[node] += total
    return sums


@kernel
def _gather(bitsets: Bits, units: Sums, narrow: Bits) -> None:
    for row in range(len(bitsets)):
        wide = bitsets[row]
        for word in range(narrow.shape[1]):
            packed = np.uint64(0)
            for bit in range(min(64, len(units) - 64 * word)):
                unit = np.uint64(units[64 * word + bit])
                one = wide[unit >> np.uint64(6)] >> (unit & np.uint64(63)) & np.uint64(1)
                packed |= one << np.uint64(bit)
            narrow[row, word] = packed
