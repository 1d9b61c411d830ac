"""Exact tests on two values for each unit, made by cutting each side in two."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parborist.stats.chance import fisher_log_p
from parborist.stats.counts import Counts
from parborist.stats.independence import shown_independent
from parborist.stats.paired import Paired
from parborist.stats.verdict import Measure

Mask = NDArray[np.bool_]

MOST_CLASSES = 4
CUTS = (0.5, 0.2, 0.8)


def halvings(
    measure: Measure, first: NDArray[Any], second: NDArray[Any], counts: NDArray[Any]
) -> Iterator[tuple[Mask, Mask]]:
    """A few ways to cut both sides alike. They depend on each side alone, not on the pairing.

    Classes: every other one by size, and each of the commonest. Otherwise: the values above the
    median, and above the lowest and highest fifths.
    """
    if measure == "kappa":
        sizes = np.bincount(first, counts, int(second.max()) + 1)
        place = np.argsort(np.argsort(-sizes, kind="stable"))
        yield place[first] % 2 == 0, place[second] % 2 == 0
        present = int(np.count_nonzero(sizes))
        for one in range(min(present, MOST_CLASSES) if present > 2 else 0):
            yield place[first] == one, place[second] == one
        return
    lows, highs = _cuts(first, counts), _cuts(second, counts)
    for low, high in dict.fromkeys(zip(lows, highs, strict=True)):
        yield first > low, second > high


def chance_log_p(paired: Paired) -> float:
    """The logarithm of p for "the two sides are unrelated".

    p is Fisher's exact p for the best of the `halvings`, times their number (Bonferroni).

    >>> same = Paired.of("kappa", np.arange(8) % 2, np.arange(8) % 2)
    >>> round(1 / math.exp(chance_log_p(same)))
    70
    """
    second = -paired.second if paired.value < 0 and paired.measure != "kappa" else paired.second
    counts: Any = paired.counts
    logs = [
        fisher_log_p(Counts.of(paired.units, *(counts[m].sum() for m in (a, b, a & b))))
        for a, b in halvings(paired.measure, paired.first, second, counts)
    ]
    return min(min(logs) + math.log(len(logs)), 0.0)


def independent_given(
    measure: Measure, first: NDArray[Any], second: NDArray[Any], strata: NDArray[Any]
) -> bool:
    """Whether, within strata, the units' two sides are shown independent by every halving."""
    size = int(strata.max()) + 1
    for a, b in halvings(measure, first, second, np.ones(len(first))):
        cells = np.bincount(4 * strata + 2 * ~a + ~b, minlength=4 * size).reshape(size, 4)
        if not shown_independent(Counts(*row) for row in cells.tolist()):
            return False
    return True


def _cuts(values: NDArray[Any], counts: NDArray[Any]) -> list[Any]:
    """The values with the shares of units up to them that are nearest to CUTS."""
    distinct, places = np.unique(values, return_inverse=True)
    shares = np.cumsum(np.bincount(places, counts))[: max(len(distinct) - 1, 1)] / counts.sum()
    return [distinct[np.argmin(np.abs(shares - cut))] for cut in CUTS]
