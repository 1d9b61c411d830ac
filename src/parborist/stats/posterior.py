"""What is believed of a 2x2 table that keeps growing: a Dirichlet posterior over its four shares.

Tables are rows of weights in the order of `Counts`. Weights need not be whole, as old units fade.
"""

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parborist.stats.counts import Counts
from parborist.stats.kappa import kappa, standard_error

PRIOR = 0.5
"""Jeffreys' prior: half a unit in each cell."""

Floats = NDArray[np.float64]


def credible(tables: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats, Floats]:
    """Kappa of each table, and the two ends of its central credible interval.

    The posterior is Dirichlet(weights + 1/2). The spread of kappa under it comes from the delta
    method, on the scale of Fisher's z = atanh(kappa), where it is close to normal even near 1. A
    table with no kappa of its own gets the posterior's.

    >>> [round(float(each[0]), 2) for each in credible([[20, 5, 10, 15]])]
    [0.4, 0.12, 0.6]
    """
    cells = np.asarray(tables, float).reshape(-1, 4).T
    centre = kappa(*(cells + PRIOR))
    spread = standard_error(*(cells + PRIOR)) / (1 - centre**2)
    margin = NormalDist().inv_cdf((1 + level) / 2) * spread
    value = kappa(*cells)
    value = np.where(np.isnan(value), centre, value)
    low, high = (np.tanh(np.arctanh(centre) + side * margin) for side in (-1, 1))
    return value, np.minimum(low, value), np.maximum(high, value)


def fading(events: int, half_life: int | None) -> float:
    """What is left of a weight after so many more events.

    >>> fading(200, 100), fading(200, None)
    (0.25, 1.0)
    """
    return float(0.5 ** (events / half_life)) if half_life else 1.0


def with_kappa(counts: Counts, value: float) -> list[float]:
    """The table with the same totals whose kappa is `value`, if that is weaker than its own.

    A learned query fits the units that it was built from too well. This gives it a start that
    agrees with its held-out score. For fixed totals, kappa is linear in the first cell.

    >>> with_kappa(Counts(50, 0, 0, 50), 0.8)
    [45.0, 5.0, 5.0, 45.0]
    """
    own = float(kappa(*counts.cells))
    kept = min(max(value / own, 0), 1) if own else 1
    moved = (counts.both - counts.seed * counts.query / counts.units) * (1 - kept)
    signs = (-1, 1, 1, -1)
    return [round(cell + sign * moved, 9) for cell, sign in zip(counts.cells, signs, strict=True)]
