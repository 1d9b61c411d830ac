"""Kendall's tau-b, in O(n log n)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def tau_b(first: ArrayLike, second: ArrayLike, counts: ArrayLike) -> Any:
    """(C - D) / sqrt(U V) (Kendall 1945); NaN if either side has only one value.

    Of all pairs of units, C are in the same order on both sides and D in opposite orders; U differ
    on the first side and V on the second. `counts` says how many units have each pair of values;
    each row of it gives one value.

    >>> round(float(tau_b([12, 2, 1, 12, 2], [1, 4, 7, 1, 0], [1, 1, 1, 1, 1])), 4)
    -0.4714
    """
    a, b, weights = _ranks(first), _ranks(second), np.asarray(counts, float)
    ahead = _below(a, b, weights) - _below(a, b.max() - b, weights)
    unlike = [(weights * _unlike(side, weights)).sum(axis=-1) for side in (a, b)]
    with np.errstate(invalid="ignore", divide="ignore"):
        return 2 * (weights * ahead).sum(axis=-1) / np.sqrt(unlike[0] * unlike[1])


def tau_influence(first: NDArray[Any], second: NDArray[Any], counts: NDArray[Any]) -> Any:
    """How much one unit of each pair moves tau-b, times the number of units.

    With s the share of units concordant with it less the share discordant, u and v the shares that
    differ from it on each side, and U and V their means, it is 2s / sqrt(UV) - tau (u/U + v/V).
    """
    a, b, shares = _ranks(first), _ranks(second), counts / counts.sum()
    back_a, back_b = a.max() - a, b.max() - b
    concordant = _below(a, b, shares) + _below(back_a, back_b, shares)
    lead = concordant - _below(a, back_b, shares) - _below(back_a, b, shares)
    u, v = _unlike(a, shares), _unlike(b, shares)
    spread = np.sqrt((shares @ u) * (shares @ v))
    return (2 * lead - (shares @ lead) * (u / (shares @ u) + v / (shares @ v))) / spread


def _ranks(values: ArrayLike) -> NDArray[np.intp]:
    return np.unique(values, return_inverse=True)[1]


def _unlike(ranks: NDArray[np.intp], weights: NDArray[Any]) -> Any:
    """For each entry, the weight of those with another rank."""
    order = np.argsort(ranks, kind="stable")
    starts = np.searchsorted(ranks[order], np.arange(ranks.max() + 1))
    sums = np.add.reduceat(weights[..., order], starts, axis=-1)
    return sums.sum(axis=-1, keepdims=True) - sums[..., ranks]


def _below(a: NDArray[np.intp], b: NDArray[np.intp], weights: NDArray[Any]) -> Any:
    """For each entry, the weight of those that are lower on both sides.

    In the order of `a`, one pass for each bit of `b` counts the earlier entries that share all
    higher bits and lack this one. A stable partition then keeps such entries together.
    """
    order = np.lexsort((-b, a))
    below = np.zeros_like(weights)
    for bit in reversed(range(int(b.max()).bit_length())):
        leading = b[order] >> bit
        has_bit = (leading & 1).astype(np.bool_)
        fresh = np.diff(leading >> 1, prepend=-1) != 0
        starts = np.maximum.accumulate(np.where(fresh, np.arange(len(b)), 0))
        lacking = weights[..., order] * ~has_bit
        before = np.cumsum(lacking, axis=-1) - lacking
        below[..., order] += (before - before[..., starts]) * has_bit
        order = np.concatenate([order[~has_bit], order[has_bit]])
    return below
