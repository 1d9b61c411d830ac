"""Two plain models beside the tree: looking up equal units, and a straight line."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parborist.derive.native import kernel
from parborist.derive.whole.goal import PARTS, Goal, Units
from parborist.derive.whole.scales import Scaled
from parborist.derive.whole.trees import Floats


def cells_of(columns: Sequence[Scaled]) -> NDArray[np.int64]:
    """A small number for each unit, equal for units that are equal in these columns."""
    cells, size = np.zeros(len(columns[0].codes), np.int64), 1
    for column in columns:
        cells, size = cells * column.size + column.codes, size * column.size
        if size > 4 * len(cells):
            distinct, cells = np.unique(cells, return_inverse=True)
            size = len(distinct)
    return cells


def looked_up(cells: NDArray[np.int64], goal: Goal, otherwise: Floats) -> Floats:
    """Each unit's prediction from the units of its cell in other parts; `otherwise` if none."""
    predicted = otherwise.copy()
    ends = np.cumsum(np.bincount(cells))
    _look_up(cells, ends, goal.parts, goal.classes, goal.amounts, goal.handicaps, predicted)
    return predicted


def on_a_line(columns: Sequence[Scaled], goal: Goal, otherwise: Floats) -> Floats:
    """Each unit's prediction by least squares on other parts; `otherwise` if it lacks a value."""
    given = np.logical_and.reduce([column.codes > 0 for column in columns])
    terms = np.ones((len(given), len(columns) + 1))
    for place, column in enumerate(columns):
        numbers = column.numbers - column.numbers[column.size // 2]
        terms[:, place] = (numbers / (np.abs(numbers[1:]).max(initial=0) or 1))[column.codes]
    predicted = otherwise.copy()
    for taught, asked in goal.splits:
        taught, asked = taught[given[taught]], asked[given[asked]]
        if len(taught) > terms.shape[1]:
            known, amounts = terms[taught], goal.amounts[taught]
            slopes = np.linalg.lstsq(
                np.einsum("ij,ik", known, known), np.einsum("ij,i", known, amounts)
            )[0]
            predicted[asked] = np.einsum("ij,j", terms[asked], slopes)
    return predicted


@kernel
def _look_up(
    cells: NDArray[np.int64],
    ends: NDArray[Any],
    parts: NDArray[np.uint8],
    classes: Units,
    amounts: Floats,
    handicaps: Floats,
    predicted: Floats,
) -> None:
    starts, order = ends.copy(), np.zeros(len(cells), np.int64)
    for unit in range(len(cells)):
        starts[cells[unit]] -= 1
        order[starts[cells[unit]]] = unit
    sums, seen = np.zeros((len(handicaps), PARTS)), np.full(len(handicaps), -1)
    kinds, sizes, labels = np.zeros(len(handicaps), np.int64), np.zeros(PARTS), np.zeros(PARTS)
    for cell in range(len(ends)):
        units, present = order[starts[cell] : ends[cell]], 0
        if len(units) < 2:
            continue
        sizes[:] = len(units)
        for unit in units:
            kind = classes[unit]
            if seen[kind] != cell:
                seen[kind], kinds[present] = cell, kind
                sums[kind, :] = 0
                present += 1
            sums[kind, parts[unit]] += amounts[unit]
            sizes[parts[unit]] -= 1
        for part in range(PARTS):
            best = -np.inf
            for kind in kinds[:present]:
                mean = 0.0
                for other in range(PARTS):
                    mean += sums[kind, other] * (other != part)
                mean /= max(sizes[part], 1.0)
                if len(handicaps) == 1:
                    labels[part] = mean
                elif mean > 0 and mean - handicaps[kind] > best:
                    best, labels[part] = mean - handicaps[kind], kind
        for unit in units:
            if sizes[parts[unit]]:
                predicted[unit] = labels[parts[unit]]
