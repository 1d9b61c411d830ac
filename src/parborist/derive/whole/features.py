"""What a tree may ask about an attribute: its value, range, parts of a time or words."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parborist.derive.encoding import Codes, Members
from parborist.derive.whole.goal import MOST_TAUGHT, PARTS, Goal
from parborist.derive.whole.scales import Scaled

MOST_LEVELS = 1024
BINS = 255
FEW_VALUES = 32
"""A text with no more values than this needs no words: a tree can group the values."""
LONE_WORDS = 4
CODED = 0.8


@dataclass(frozen=True, eq=False)
class Feature:
    """A level for each unit. An `ordered` one is cut at a bound, another into any two groups."""

    levels: NDArray[np.int16]
    ordered: bool


def features(column: Scaled, goal: Goal, functions: frozenset[str]) -> list[list[Feature]]:
    """The features for each part. Words are chosen without looking at that part's secrets."""
    shared, many, codes = [], column.size > FEW_VALUES, column.encoded.codes
    if column.ordered or column.size > BINS:  # ranges of sorted text are its prefixes
        shared.append(Feature(column.bins(BINS), True))
    if not column.ordered or (
        column.attribute.type == "integer" and column.size > 3 and _coded(column, goal)
    ):
        shared.append(Feature(column.commonest(MOST_LEVELS - 1), False))
    if "part" in functions:
        parts = column.encoded.parts.values()
        shared += [Feature(part.astype(np.int16)[codes], False) for part in parts]
    if not ("word" in functions and column.attribute.type == "text" and many):
        return [shared] * PARTS
    words = column.encoded.words
    telling = (_telling(words, codes, goal, part) for part in range(PARTS))
    return [shared + _words(words, codes, each) for each in telling]


def _coded(column: Scaled, goal: Goal) -> bool:
    """Whether integers may be codes: the secret differs more between neighbours than equals."""
    units = np.argsort(column.codes[:MOST_TAUGHT], kind="stable")
    codes, classes, amounts = column.codes[units], goal.classes[units], goal.amounts[units]
    alike = amounts[1:] * amounts[:-1] * (classes[1:] == classes[:-1])
    apart, same = amounts[1:] ** 2 + amounts[:-1] ** 2 - 2 * alike, codes[1:] == codes[:-1]
    return bool(same.any() and not same.all() and apart[same].mean() < CODED * apart[~same].mean())


def _telling(members: Members, codes: Codes, goal: Goal, part: int) -> Any:
    """The words that say more of the secret than luck would, the most telling first."""
    taught = goal.splits[part][0]
    starts, lengths = members.starts[codes[taught]], np.diff(members.starts)[codes[taught]]
    holders = np.repeat(taught, lengths)
    places = np.arange(len(holders)) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
    held, total, kinds = members.held[places], len(members.names), len(goal.handicaps)
    if not len(held):
        return held
    cells, cell = np.unique(
        held.astype(np.int64) * kinds + goal.classes[holders], return_inverse=True
    )
    sums, sizes = np.bincount(cell, goal.amounts[holders]), np.bincount(held, minlength=total)
    means = np.bincount(goal.classes[taught], goal.amounts[taught], kinds) / len(taught)
    variance = np.mean(goal.amounts[taught] ** 2) - means @ means
    # The squared distance between the sums of a word's holders and what chance would give.
    excess = np.bincount(
        cells // kinds, sums * (sums - 2 * sizes[cells // kinds] * means[cells % kinds]), total
    )
    excess = excess + sizes.astype(float) ** 2 * (means @ means)
    gains = excess / np.maximum(sizes * (1 - sizes / len(taught)), 1)
    order = np.argsort(-gains, kind="stable")[: MOST_LEVELS - 1]
    return order[(gains[order] > variance * (2 + math.log(total))) & (sizes[order] > 1)]


def _words(members: Members, codes: Codes, telling: NDArray[Any]) -> list[Feature]:
    """Whether a unit holds each of the most telling words, and the first of all that it holds."""
    if not len(telling):
        return []
    place = np.full(len(members.names), len(telling), np.int16)
    place[telling] = np.arange(len(telling))
    size, ranks = len(members.starts) - 1, place[members.held]
    holders = np.repeat(np.arange(size), np.diff(members.starts))
    first = np.full(size, len(telling), np.int16)
    np.minimum.at(first, holders, ranks)
    found = [Feature(first[codes], False)]
    for rank in range(1, min(len(telling), LONE_WORDS)):
        holds = np.zeros(size, np.int16)
        holds[holders[ranks == rank]] = 1
        found.append(Feature(holds[codes], True))
    return found
