"""The intraclass correlation for absolute agreement of single measurements, ICC(A,1)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def icc(ratings: Sequence[ArrayLike], counts: ArrayLike) -> Any:
    """(R - E) / (R + (k - 1) E + k (C - E) / n); NaN if no two values differ.

    Each of the k rows of `ratings` measures the same n units. R, C and E are the mean squares of
    units, of rows and of the remainder. This is ICC(A,1) of McGraw and Wong (1996), and ICC(2,1)
    of Shrout and Fleiss (1979), whose example follows. `counts` says how many units each entry
    stands for; each row of it gives one value.

    >>> judges = [[9, 6, 8, 7, 10, 6], [2, 1, 4, 1, 5, 2], [5, 3, 6, 2, 6, 4], [8, 2, 8, 6, 9, 7]]
    >>> round(float(icc(judges, [1] * 6)), 2)
    0.29
    """
    rows, weights = [np.asarray(row, float) for row in ratings], np.asarray(counts, float)
    k, n = len(rows), weights.sum(axis=-1)
    means = np.add.reduce(rows) / k
    apart = [row - means for row in rows]
    means -= means.mean()
    with np.errstate(invalid="ignore", divide="ignore"):
        units = k * (_sum(weights, means**2) - _sum(weights, means) ** 2 / n) / (n - 1)
        between = sum(_sum(weights, row) ** 2 for row in apart) / n
        rest = (sum(_sum(weights, row**2) for row in apart) - between) / ((n - 1) * (k - 1))
        return (units - rest) / (units + (k - 1) * rest + k * (between / (k - 1) - rest) / n)


def paired_icc(first: ArrayLike, second: ArrayLike, counts: ArrayLike) -> Any:
    """ICC(A,1) of two measurements."""
    return icc([first, second], counts)


def icc_influence(first: NDArray[Any], second: NDArray[Any], counts: NDArray[Any]) -> Any:
    """How much one unit of each pair moves the ICC of two measurements, times the number of units.

    In large samples the ICC is 2 cov / T, where T = var x + var y + d^2 and d is the difference of
    the means. This is its derivative, which assumes no particular distribution.
    """
    shares = counts / counts.sum()
    x, y = first - _sum(shares, first), second - _sum(shares, second)
    gap, squares, covariance = _sum(shares, first - second), x**2 + y**2, _sum(shares, x * y)
    total = _sum(shares, squares) + gap**2
    moved = squares - _sum(shares, squares) + 2 * gap * (x - y)
    return 2 * (x * y - covariance - covariance * moved / total) / total


def _sum(weights: NDArray[Any], values: NDArray[Any]) -> Any:
    """Not `@`, whose result depends on the number of threads."""
    return np.einsum("...i,i->...", weights, values)
