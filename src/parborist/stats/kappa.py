"""Cohen's kappa of a 2x2 table, and its intervals.

Cells come in the order of `Counts`: both, seed only, query only, neither. They may be arrays.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parborist.stats.counts import Counts

Z95 = 1.959963984540054
RESAMPLES = 2000


def kappa(both: ArrayLike, seed_only: ArrayLike, query_only: ArrayLike, neither: ArrayLike) -> Any:
    """Agreement beyond chance, 2(ad - bc) / ((a+b)(b+d) + (a+c)(c+d)) (Cohen 1960).

    NaN if it is undefined, which is when seed and query both always hold or both never do.

    >>> float(kappa(20, 5, 10, 15))
    0.4
    """
    a, b, c, d = (np.asarray(cell, float) for cell in (both, seed_only, query_only, neither))
    with np.errstate(invalid="ignore", divide="ignore"):
        return 2 * (a * d - b * c) / ((a + b) * (b + d) + (a + c) * (c + d))


def standard_error(
    both: ArrayLike, seed_only: ArrayLike, query_only: ArrayLike, neither: ArrayLike
) -> Any:
    """The large-sample standard error of kappa (Fleiss, Cohen and Everitt 1969).

    With shares p, margins p_i. and p_.j, and chance agreement e, the variance is
    [sum p_ii (1 - (p_i. + p_.i)(1 - k))^2 + (1 - k)^2 sum p_ij (p_.i + p_j.)^2 - (k - e(1 - k))^2]
    over N (1 - e)^2, the second sum being over i != j.

    >>> round(float(standard_error(20, 5, 10, 15)), 3)
    0.127
    """
    cells = [np.asarray(cell, float) for cell in (both, seed_only, query_only, neither)]
    total = sum(cells)
    k = kappa(*cells)
    with np.errstate(invalid="ignore", divide="ignore"):
        a, b, c, d = (cell / total for cell in cells)
        seed, query = a + b, a + c
        unexpected = seed * (1 - query) + query * (1 - seed)
        agree = a * (1 - (seed + query) * (1 - k)) ** 2
        agree = agree + d * (1 - (2 - seed - query) * (1 - k)) ** 2
        differ = (1 - k) ** 2 * (b * (query + 1 - seed) ** 2 + c * (1 - query + seed) ** 2)
        spread = agree + differ - (k - (1 - unexpected) * (1 - k)) ** 2
        return np.sqrt(np.maximum(spread, 0) / total) / unexpected


def large_sample_interval(counts: Counts, z: float = Z95) -> tuple[float, float]:
    """Kappa plus and minus z standard errors, kept inside [-1, 1]."""
    value, margin = float(kappa(*counts.cells)), z * float(standard_error(*counts.cells))
    return max(value - margin, -1.0), min(value + margin, 1.0)


def bootstrap_interval(counts: Counts) -> tuple[float, float]:
    """The middle 95% of kappa over seeded resamples of the units.

    Resampling units is drawing the four counts from a multinomial. An empty error cell gets half
    a unit, so that a small perfect match isn't certain, and a resample with no kappa counts as 0.

    >>> bootstrap_interval(Counts(2, 0, 0, 998))
    (0.0, 1.0)
    """
    value = float(kappa(*counts.cells))
    shares = np.array(counts.cells, float)
    errors = [0, 3] if value < 0 else [1, 2]
    shares[errors] = np.maximum(shares[errors], 0.5)
    generator = np.random.default_rng(counts.cells)
    draws = generator.multinomial(counts.units, shares / shares.sum(), size=RESAMPLES)
    values = np.sort(np.nan_to_num(kappa(*draws.T)))
    tail = RESAMPLES // 40
    return min(float(values[tail - 1]), value), max(float(values[-tail]), value)
