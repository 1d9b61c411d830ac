"""An additive model, for a secret that many attributes each tell a little of.

A prediction is the mean plus one effect for each feature's level. Effects are fitted in turn to
what the others leave, and shrunk (backfitting; Hastie and Tibshirani 1986).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from parborist.derive.native import kernel
from parborist.derive.whole.features import MOST_LEVELS, Feature
from parborist.derive.whole.goal import Goal, Units
from parborist.derive.whole.trees import Floats, Levels

MOST_CLASSES = 8
PASSES = 4
SHRINKAGE = 8.0
"""An effect is fitted as if so many more units had shown none."""
FEWEST_STEPS, MOST_STEPS, UNITS_PER_STEP = 4, 48, 100


def outputs(goal: Goal) -> int:
    """How many numbers are predicted for a unit; 0 if there are too many classes."""
    classes = len(goal.handicaps)
    return 1 if classes <= 2 else classes * (classes <= MOST_CLASSES)


def sum_predictions(
    features: Sequence[Sequence[Feature]], goal: Goal
) -> tuple[Floats, list[Floats]]:
    """Each unit's prediction from the other parts, and each part's gain from each feature."""
    classes, units = len(goal.handicaps), len(goal.truth)
    wanted = goal.amounts[:, None]
    if classes > 1:
        wanted = (goal.classes[:, None] == np.arange(classes)[-outputs(goal) :]).astype(float)
    fitted, gains = np.zeros_like(wanted), []
    for own, (taught, asked) in zip(features, goal.splits, strict=True):
        gains.append(np.zeros(len(own)))
        if len(taught):
            steps = min(max(len(taught) // UNITS_PER_STEP, FEWEST_STEPS), MOST_STEPS)
            levels = np.array([each.levels for each in own], np.uint16).reshape(-1, units)
            widths = [-(-int(each.levels.max()) // steps) if each.ordered else 1 for each in own]
            _fit(
                levels, np.maximum(widths, 1).astype(int), wanted, taught, asked, fitted, gains[-1]
            )
    if classes == 1:
        return fitted[:, 0], gains
    shares = np.hstack([1 - fitted, fitted]) if classes == 2 else fitted
    return np.argmax(shares - goal.handicaps, axis=1).astype(float), gains


@kernel
def _fit(
    levels: Levels,
    widths: NDArray[np.int64],
    wanted: Floats,
    taught: Units,
    asked: Units,
    fitted: Floats,
    gains: Floats,
) -> None:
    """A feature has one effect for missing values, and one for each run of `widths` levels."""
    features, size = len(levels), len(taught)
    step = np.zeros((features, MOST_LEVELS + 1), np.uint16)
    own, counts = np.zeros((features, size), np.uint16), np.zeros((features, MOST_LEVELS + 1))
    for feature in range(features):
        for level in range(1, MOST_LEVELS + 1):
            step[feature, level] = (level - 1) // widths[feature] + 1
        for place in range(size):
            own[feature, place] = step[feature, levels[feature, taught[place]]]
            counts[feature, own[feature, place]] += 1
    left, change = np.zeros(size), np.zeros(MOST_LEVELS + 1)
    for output in range(wanted.shape[1]):
        effects, mean, noise = np.zeros((features, MOST_LEVELS + 1)), 0.0, 0.0
        for unit in taught:
            mean += wanted[unit, output] / size
        for place in range(size):
            left[place] = wanted[taught[place], output] - mean
        for turn in range(PASSES * features):
            effect, count, at = (
                effects[turn % features],
                counts[turn % features],
                own[turn % features],
            )
            change[:] = 0
            for place in range(size):
                change[at[place]] += left[place]
            for level in range(len(change)):
                change[level] -= SHRINKAGE * effect[level]
                change[level] /= count[level] + SHRINKAGE
                effect[level] += change[level]
            for place in range(size):
                left[place] -= change[at[place]]
        for value in left:
            noise += value**2 / size
        for unit in asked:
            fitted[unit, output] = mean
        for feature in range(features):
            for unit in asked:
                fitted[unit, output] += effects[feature, step[feature, levels[feature, unit]]]
            for level in range(MOST_LEVELS + 1):
                seen = counts[feature, level]
                gains[feature] += seen * effects[feature, level] ** 2
                gains[feature] -= 2 * noise * (seen / (seen + SHRINKAGE)) ** 2
