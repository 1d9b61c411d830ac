"""Every revealing AND of the vocabulary, by brute force, with no code of parborist's.

Its one shortcut is that adding a pair can only lose rows: an AND is not extended if it would
stay under alpha even with no false match left.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numba
import numpy as np
from duckdb import DuckDBPyConnection

from benchmarks.evaluation.rows import holds, kappa, types
from benchmarks.evaluation.vocabulary import conditions

ALPHA = 0.5


@dataclass(frozen=True)
class Seed:
    where: str
    columns: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Truth:
    """For each set of columns, the strengths (absolute kappa) of its revealing queries, sorted."""

    strengths: dict[frozenset[str], np.ndarray]

    def plus(self, columns: Iterable[str], strength: float) -> "Truth":
        own = frozenset(columns)
        more = np.sort(np.append(self.strengths.get(own, []), strength))
        return Truth({**self.strengths, own: more})


class BruteForce:
    """Searches the rows of one table. Findings may not read the columns in `exclude`."""

    def __init__(self, rows: DuckDBPyConnection, exclude: Sequence[str] = ()) -> None:
        self._rows = rows
        self._columns = [each for each in types(rows) if each not in exclude]
        self._known: dict[str, np.ndarray] = {}

    def truth(self, seed: Seed, depth: int) -> Truth:
        is_seed = holds(self._rows, seed.where)
        pairs = [
            (1 << place, met)
            for place, column in enumerate(self._columns)
            if (column,) != seed.columns
            for met in self._pairs(column, seed)
        ]
        bits, met = (np.array(each) for each in zip(*pairs, strict=True))
        restating = -1
        if set(seed.columns) <= set(self._columns):
            restating = sum(1 << self._columns.index(each) for each in seed.columns)
        sides = [_side(sign, met, is_seed, bits, restating, depth) for sign in (1, -1)]
        sets, strengths = (np.concatenate(each) for each in zip(*sides, strict=True))
        order = np.argsort(sets)
        distinct, starts = np.unique(sets[order], return_index=True)
        groups = zip(distinct.tolist(), np.split(strengths[order], starts)[1:], strict=True)
        return Truth({self._named(each): np.sort(group) for each, group in groups})

    def _pairs(self, column: str, seed: Seed) -> list[np.ndarray]:
        """The rows that each pair on a column matches. Pairs that match the same rows are one."""
        distinct = {}
        for condition in conditions(self._rows, column, seed.where):
            if condition not in self._known:
                self._known[condition] = holds(self._rows, condition)
            met = self._known[condition]
            if met.any() and not met.all():
                distinct[np.packbits(met).tobytes()] = met
        return list(distinct.values())

    def _named(self, bits: int) -> frozenset[str]:
        return frozenset(each for place, each in enumerate(self._columns) if bits >> place & 1)


def _side(
    sign: int, met: np.ndarray, is_seed: np.ndarray, bits: np.ndarray, restating: int, depth: int
) -> tuple[np.ndarray, np.ndarray]:
    """The column sets and strengths of the ANDs whose kappa, times the sign, is beyond alpha.

    Such a query should match the `good` rows: the seed's for positive kappa, else the others.
    """
    good = is_seed if sign > 0 else ~is_seed

    def strength(right: np.ndarray, wrong: np.ndarray) -> np.ndarray:
        both = right if sign > 0 else wrong
        return sign * kappa(len(good), is_seed.sum(), right + wrong, both)

    # By the number of good rows matched, the most other rows that a revealing query can match.
    right = np.arange(good.sum() + 1)
    most, too_many = np.full(len(right), -1), np.full(len(right), (~good).sum() + 1)
    while (too_many - most > 1).any():
        middle = (most + too_many + 1) // 2
        reveals = (strength(right, middle) > ALPHA) & (middle < too_many)
        most, too_many = np.where(reveals, middle, most), np.where(reveals, too_many, middle)
    useful = most[np.count_nonzero(met & good, axis=1)] >= 0
    packed = (_packed(met[useful].compress(rows, axis=1)) for rows in (good, ~good))
    found = _walk(*packed, bits[useful], restating, most, depth)
    return found[:, 0], strength(found[:, 1], found[:, 2])


def _packed(met: np.ndarray) -> np.ndarray:
    return np.packbits(np.pad(met, ((0, 0), (0, -met.shape[1] % 64))), axis=1).view(np.uint64)


@numba.njit(inline="always")
def _shared(first: np.ndarray, second: np.ndarray) -> int:
    """How many bits are set in both. The compiler turns this into one instruction a word."""
    total = np.uint64(0)
    for place in range(len(first)):
        x = first[place] & second[place]
        x -= x >> np.uint64(1) & np.uint64(0x5555555555555555)
        x = (x & np.uint64(0x3333333333333333)) + (
            x >> np.uint64(2) & np.uint64(0x3333333333333333)
        )
        x = x + (x >> np.uint64(4)) & np.uint64(0x0F0F0F0F0F0F0F0F)
        total += x * np.uint64(0x0101010101010101) >> np.uint64(56)
    return np.int64(total)


@numba.njit(nogil=True)
def _walk(
    good: np.ndarray,
    bad: np.ndarray,
    bits: np.ndarray,
    restating: int,
    most: np.ndarray,
    depth: int,
) -> np.ndarray:
    """Depth first through the ANDs. For each that reveals: its columns, right and wrong rows."""
    good_rows = ~np.zeros((depth, good.shape[1]), np.uint64)
    bad_rows = ~np.zeros((depth, bad.shape[1]), np.uint64)
    used, following = np.zeros(depth, np.int64), np.zeros(depth, np.int64)
    found, level = [(0, 0, 0)][:0], 0
    while level >= 0:
        pair = following[level]
        if pair == len(bits):
            level -= 1
            continue
        following[level] += 1
        columns = used[level] | bits[pair]
        if columns == used[level] or columns & restating == restating:
            continue
        right = _shared(good_rows[level], good[pair])
        if most[right] < 0:
            continue
        wrong = _shared(bad_rows[level], bad[pair])
        if wrong <= most[right]:
            found.append((columns, right, wrong))
        if level + 1 < depth:
            np.bitwise_and(good_rows[level], good[pair], good_rows[level + 1])
            np.bitwise_and(bad_rows[level], bad[pair], bad_rows[level + 1])
            level += 1
            used[level], following[level] = columns, pair + 1
    table = np.zeros((len(found), 3), np.int64)
    for place, each in enumerate(found):
        table[place, 0], table[place, 1], table[place, 2] = each
    return table
