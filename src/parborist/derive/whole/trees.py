"""A pruned decision tree, fitted and applied in one pass.

A split's gain is the fall in squared error, which for classes is Gini's impurity, less what noise
alone would gain. A few losing splits in a row are tried, because an interaction pays only later;
subtrees that lose in all are then cut off.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from parborist.derive.native import kernel
from parborist.derive.whole.features import MOST_LEVELS, Feature
from parborist.derive.whole.goal import Goal, Units

Floats: TypeAlias = NDArray[np.float64]
Levels: TypeAlias = NDArray[np.uint16]

PATIENCE, PATIENT_SHARE = 2, 8
"""So many losing splits in a row are tried, in nodes with an eighth of the units or more."""
DEEPEST = 48
SMALLEST_NODE = 4
SETTLED = 1e-4
"""A node with less than this share of all error is not split."""
NOISE, NOISE_PER_LEVEL = 3.0, 0.7
"""What noise gains in a split, in units of the node's variance; more for grouping many levels."""


def tree_predictions(
    features: Sequence[Sequence[Feature]], goal: Goal
) -> tuple[Floats, list[Floats]]:
    """Each unit's prediction from the other parts, and each part's gain from each feature."""
    predicted, gains = np.zeros(len(goal.truth)), []
    for own, (taught, asked) in zip(features, goal.splits, strict=True):
        gains.append(np.zeros(len(own)))
        if len(taught):
            levels = np.array([each.levels for each in own], np.uint16).reshape(-1, len(predicted))
            ordered = np.array([each.ordered for each in own], np.bool_)
            secret = goal.classes, goal.amounts, goal.handicaps
            _fit(levels, ordered, *secret, taught.copy(), asked.copy(), predicted, gains[-1])
    return predicted, gains


@kernel
def _fit(
    levels: Levels,
    ordered: NDArray[np.bool_],
    classes: Units,
    amounts: Floats,
    handicaps: Floats,
    taught: Units,
    asked: Units,
    predicted: Floats,
    gains: Floats,
) -> None:
    most = 2 * len(taught) + 1
    # A node: its span of `taught`, its span of `asked`, its depth, its run of losing splits.
    nodes = np.zeros((most, 6), np.int64)
    child, used = np.zeros(most, np.int64), np.zeros(most, np.int64)
    gain, label = np.zeros(most), np.zeros(most)
    nodes[0, 1], nodes[0, 3] = len(taught), len(asked)
    sums, left = np.zeros(len(handicaps)), np.zeros(len(handicaps))
    tallies, means = np.zeros(MOST_LEVELS + 1, np.uint32), np.zeros(MOST_LEVELS + 1)
    sorted_units, lead = np.zeros(len(taught), np.uint32), np.zeros(len(taught))
    order, best_order = np.zeros(MOST_LEVELS + 1, np.int64), np.zeros(MOST_LEVELS + 1, np.int64)
    goes_left = np.zeros(MOST_LEVELS + 1, np.bool_)
    node, count, least = -1, 1, 0.0
    while node + 1 < count:
        node += 1
        units = taught[nodes[node, 0] : nodes[node, 1]]
        size, squares, fitted, top, named = (
            len(units),
            0.0,
            0.0,
            classes[units[0]],
            classes[units[0]],
        )
        for unit in units:
            sums[classes[unit]] += amounts[unit]
            squares += amounts[unit] ** 2
        for unit in units:
            kind = classes[unit]
            fitted += sums[kind] * amounts[unit]
            if sums[kind] > sums[top]:
                top = kind
            if sums[kind] - size * handicaps[kind] > sums[named] - size * handicaps[named]:
                named = kind
        label[node] = named if len(handicaps) > 1 else sums[0] / size
        variance = (squares - fitted / size) / size
        best, best_cut, best_present, best_size = -math.inf, 0, 0, 0
        least = least if node else max(SETTLED * size * variance, 1e-12 * squares)
        if size >= SMALLEST_NODE and size * variance > least and nodes[node, 4] < DEEPEST:
            for place in range(size):
                lead[place] = amounts[units[place]] * (classes[units[place]] == top)
            for feature in range(len(levels)):
                own = levels[feature]
                present = _order(own, ordered[feature], units, lead, tallies, means, order)
                if len(handicaps) <= 2:
                    fit, cut, lower = _cut_levels(order[:present], tallies, means)
                    fit *= len(handicaps)
                else:
                    _sort(own, units, order[:present], tallies, sorted_units)
                    fit, cut, lower = _cut_units(
                        own, sorted_units[:size], classes, amounts, sums, left, fitted
                    )
                    fit -= fitted / size
                for level in order[:present]:
                    tallies[level] = 0
                noise = NOISE + math.log(len(levels))
                noise += math.log(present) if ordered[feature] else NOISE_PER_LEVEL * (present - 2)
                if cut and fit - noise * variance > best:
                    best, used[node] = fit - noise * variance, feature
                    best_cut, best_present, best_size = cut, present, lower
                    for place in range(present):
                        best_order[place] = order[place]
        for unit in units:
            sums[classes[unit]] = 0
        losing = 0 if best > 0 else nodes[node, 5] + 1
        if not best_cut or losing > (PATIENCE if PATIENT_SHARE * size >= len(taught) else 0):
            continue
        # Levels that the node never saw go by the bound, or else with the larger side.
        bound = (best_order[best_cut - 1] + best_order[best_cut]) // 2
        for level in range(len(goes_left)):
            goes_left[level] = level <= bound if ordered[used[node]] else 2 * best_size >= size
        for place in range(best_present):
            goes_left[best_order[place]] = place < best_cut
        own = levels[used[node]]
        gain[node], child[node] = best, count
        for span in (0, 2):
            start, end = nodes[node, span], nodes[node, span + 1]
            middle = start + _partition((asked if span else taught)[start:end], own, goes_left)
            nodes[count, span], nodes[count, span + 1] = start, middle
            nodes[count + 1, span], nodes[count + 1, span + 1] = middle, end
        for new in (count, count + 1):
            nodes[new, 4], nodes[new, 5] = nodes[node, 4] + 1, losing
        count += 2
    worth, reached = np.zeros(count), np.zeros(count, np.bool_)
    for node in range(count - 1, -1, -1):
        if child[node]:
            worth[node] = max(gain[node] + worth[child[node]] + worth[child[node] + 1], 0.0)
    reached[0] = True
    for node in range(count):
        if reached[node] and worth[node] > 0:
            reached[child[node]] = reached[child[node] + 1] = True
            gains[used[node]] += gain[node] if gain[node] > 0 else worth[node] / 2
        elif reached[node]:
            for unit in asked[nodes[node, 2] : nodes[node, 3]]:
                predicted[unit] = label[node]


@kernel
def _order(
    levels: Levels,
    ordered: bool,
    units: Units,
    lead: Floats,
    tallies: Units,
    means: Floats,
    order: NDArray[np.int64],
) -> int:
    """Tally the levels, and order them as they are or by their mean `lead`. Returns how many."""
    present = 0
    for place in range(len(units)):
        level = levels[units[place]]
        if not tallies[level]:
            order[present], means[level] = level, 0.0
            present += 1
        tallies[level] += 1
        means[level] += lead[place]
    for level in order[:present]:
        means[level] /= tallies[level]
    for gap in (301, 57, 10, 4, 1):  # Shell's sort, which compiles far quicker than argsort
        for end in range(gap, present):
            level, place = order[end], end
            while place >= gap and (
                order[place - gap] > level if ordered else means[order[place - gap]] > means[level]
            ):
                order[place] = order[place - gap]
                place -= gap
            order[place] = level
    return present


@kernel
def _cut_levels(order: NDArray[np.int64], tallies: Units, means: Floats) -> tuple[float, int, int]:
    """The best cut for one number: its gain, and the levels and the units before it."""
    size, total = 0, 0.0
    for level in order:
        size, total = size + tallies[level], total + tallies[level] * means[level]
    best, best_cut, best_size, before, excess = -math.inf, 0, 0, 0, 0.0
    for place in range(len(order) - 1):
        level = order[place]
        before += tallies[level]
        excess += tallies[level] * (means[level] - total / size)
        gain = excess**2 * size / (before * (size - before))
        if gain > best:
            best, best_cut, best_size = gain, place + 1, before
    return best, best_cut, best_size


@kernel
def _sort(
    levels: Levels, units: Units, order: NDArray[np.int64], tallies: Units, sorted_units: Units
) -> None:
    start = 0
    for level in order:
        start, tallies[level] = start + tallies[level], start
    for unit in units:
        sorted_units[tallies[levels[unit]]] = unit
        tallies[levels[unit]] += 1


@kernel
def _cut_units(
    levels: Levels,
    units: Units,
    classes: Units,
    amounts: Floats,
    sums: Floats,
    left: Floats,
    fitted: float,
) -> tuple[float, int, int]:
    """The best cut of sorted units into classes: its fit, and the levels and units before it."""
    low, high, passed = 0.0, fitted, 0
    best, best_cut, best_size = -math.inf, 0, 0
    for place in range(len(units) - 1):
        unit = units[place]
        kind, amount = classes[unit], amounts[unit]
        low += amount * (2 * left[kind] + amount)
        high -= amount * (2 * (sums[kind] - left[kind]) - amount)
        left[kind] += amount
        if levels[unit] != levels[units[place + 1]]:
            passed += 1
            fit = low / (place + 1) + high / (len(units) - place - 1)
            if fit > best:
                best, best_cut, best_size = fit, passed, place + 1
    for unit in units:
        left[classes[unit]] = 0
    return best, best_cut, best_size


@kernel
def _partition(units: Units, levels: Levels, goes_left: NDArray[Any]) -> int:
    middle = 0
    for place in range(len(units)):
        unit = units[place]
        units[place] = units[middle]
        units[middle] = unit
        middle += goes_left[levels[unit]]
    return middle
