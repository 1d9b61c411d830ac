"""Looking two columns ahead, for secrets of which no single column shows a trace.

A greedy learner can't start on `a = b`: each value of `a` alone is as good as any other. So each
facet is cut into a few parts, and the best cell of all two-way tables gives a branch its start.
"""

import numpy as np
from numpy.typing import NDArray

from parborist.data.frame import Mask
from parborist.derive.bitsets import Sums
from parborist.derive.learning import choosing
from parborist.derive.learning.facets import Choice, Facet, Workspace
from parborist.derive.native import kernel

PARTS = 16
"""Part 0 holds whatever can't start a branch: missing values and all but the commonest."""
RANGE_PARTS = 4
ENOUGH_UNITS = 1500
"""How many of the seed's units, and of the others, are looked at."""
MOST_FACETS = 32


class Crossing:
    """The parts of a workspace's facets."""

    def __init__(self, space: Workspace) -> None:
        self._space = space
        self._parts = [_parts(facet) for facet in space.facets]

    def start(self, free: Mask, facets: Sums, threshold: float) -> tuple[int, Choice] | None:
        """A first pair for the branch that would gain most on the units of `free`."""
        usable = [int(each) for each in facets if self._parts[each].any()][:MOST_FACETS]
        sample = self._space.sample
        seeds, seed_weight = _some(free & sample.is_seed, sample.folds)
        others, other_weight = _some(free & ~sample.is_seed, sample.folds)
        if len(usable) < 2 or not len(seeds):
            return None
        taken = np.concatenate([seeds, others])
        parts = np.array([self._parts[f][self._space.facets[f].codes[taken]] for f in usable])
        reward, penalty = (1 - threshold) * seed_weight, threshold * other_weight
        place, part = _best_cell(parts, len(seeds), reward, penalty)
        if place < 0:
            return None
        return usable[place], Choice(self._parts[usable[place]] == part, np.zeros(0, bool), False)


def _some(units: Mask, folds: NDArray[np.uint8]) -> tuple[Sums, float]:
    """Whole folds of these units until there are enough, and how many each one stands for."""
    every = np.flatnonzero(units)
    last = np.searchsorted(np.cumsum(np.bincount(folds[every])), ENOUGH_UNITS)
    taken = every[folds[every] <= last]
    return taken, len(every) / max(len(taken), 1)


def _parts(facet: Facet) -> NDArray[np.uint8]:
    """The part of each of a facet's codes."""
    counts, parts = np.bincount(facet.codes, minlength=facet.size), np.zeros(facet.size, np.uint8)
    if facet.kind == choosing.RANGE:
        before = np.cumsum(counts[1:]) - counts[1:]
        parts[1:] = 1 + RANGE_PARTS * before // (counts[1:].sum() + 1)
        return parts if parts[1] < parts[-1] else 0 * parts
    if facet.kind == choosing.SET and facet.flags & choosing.EQUAL:
        commonest = 2 + np.argsort(-counts[2:], kind="stable")[: PARTS - 1]
        parts[commonest] = np.arange(1, len(commonest) + 1)
    return parts


@kernel
def _best_cell(
    parts: NDArray[np.uint8], seeds: int, reward: float, penalty: float
) -> tuple[int, int]:
    """The first facet and its part, of the cell that gains most, or -1. Seed units come first."""
    best, found = 0.0, (-1, 0)
    sums = np.empty((2, PARTS * PARTS), np.int32)
    for first in range(len(parts)):
        for second in range(first + 1, len(parts)):
            sums[:] = 0
            cells = parts[first] * np.uint8(PARTS) + parts[second]
            for cell in cells[:seeds]:
                sums[1, cell] += 1
            for cell in cells[seeds:]:
                sums[0, cell] += 1
            for cell in range(PARTS, PARTS * PARTS):
                gain = sums[1, cell] * reward - sums[0, cell] * penalty
                if cell % PARTS and gain > best:
                    best, found = gain, (first, cell // PARTS)
    return found
