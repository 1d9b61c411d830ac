"""A quick look at every pair and triple, for those that tell more together than apart."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from parborist.derive.native import kernel
from parborist.derive.whole.study import Chosen, Study
from parborist.derive.whole.trees import Floats

MOST_UNITS, LEAST_UNITS = 4000, 500
MOST_STEPS = 4e7
LEVELS = 16
NOMINEES = 8
LEAST_SYNERGY = 0.03


def nominees(study: Study, places: Sequence[int]) -> tuple[list[Chosen], int]:
    """The most promising pairs and triples, and how many were looked at."""
    goal, units = study.goal, min(study.units, MOST_UNITS)
    bins = 4 if units < 1000 else 8
    levels = np.zeros((len(study.columns), units), np.int16)
    for place in places:
        column = study.columns[place]
        fine = column.ordered and column.size > LEVELS
        levels[place] = (column.bins(bins) if fine else column.commonest(LEVELS - 1))[:units]
    rank = np.argsort(np.argsort(-goal.handicaps, kind="stable"))
    classes = (rank % LEVELS).astype(np.int32)[goal.classes[:units]]
    explained: dict[Chosen, float] = {}
    found: list[Chosen] = []
    for size in (1, 2, 3):
        seen = min(units, int(MOST_STEPS / max(math.comb(len(places), size), 1)))
        if len(places) < size or seen < min(units, LEAST_UNITS):
            break
        sets = list(combinations(places, size))
        shares = _explained(levels, np.array(sets), classes[:seen], goal.amounts[:seen])
        explained.update(zip(sets, shares.tolist(), strict=True))
        if size > 1:
            synergy = {
                each: explained[each]
                - max(explained[part] for part in combinations(each, size - 1))
                for each in sets
            }
            gaining = [each for each in sets if synergy[each] > LEAST_SYNERGY]
            for merit in (synergy, explained):
                found += sorted(gaining, key=merit.__getitem__, reverse=True)[:NOMINEES]
    return list(dict.fromkeys(found)), sum(len(each) > 1 for each in explained)


@kernel
def _explained(
    levels: NDArray[np.int16], sets: NDArray[np.int64], classes: NDArray[np.int32], amounts: Floats
) -> Floats:
    """For each set, the share of the variance that its cells explain, adjusted for their number."""
    units, shares = len(classes), np.zeros(len(sets))
    sums, sizes = np.zeros((LEVELS**3, LEVELS)), np.zeros(LEVELS**3)
    cells, squares, fitted = np.zeros(units, np.int64), 0.0, 0.0
    for unit in range(units):
        squares += amounts[unit] ** 2
        sums[0, classes[unit]] += amounts[unit]
    for kind in range(LEVELS):
        fitted += sums[0, kind] ** 2 / units
        sums[0, kind] = 0
    variance = (squares - fitted) / (units - 1)
    for row in range(len(sets)):
        cells[:] = 0
        for place in sets[row]:
            for unit in range(units):
                cells[unit] = cells[unit] * LEVELS + levels[place, unit]
        for unit in range(units):
            sums[cells[unit], classes[unit]] += amounts[unit]
            sizes[cells[unit]] += 1
        fitted, free = 0.0, units
        for cell in cells:
            if sizes[cell]:
                for kind in range(LEVELS):
                    fitted += sums[cell, kind] ** 2 / sizes[cell]
                    sums[cell, kind] = 0
                sizes[cell] = 0
                free -= 1
        if 8 * free > units and variance > 0:
            shares[row] = max(1 - (squares - fitted) / free / variance, 0.0)
    return shares
