"""Conditional independence of a seed and a query, given another query."""

import math
from collections.abc import Iterable

from parborist.stats.counts import Counts
from parborist.stats.kappa import Z95

NEGLIGIBLE = 2.0


def odds_ratio_interval(strata: Iterable[Counts]) -> tuple[float, float] | None:
    """The 95% interval of the Mantel-Haenszel odds ratio, sum(ad/n) / sum(bc/n).

    The variance of its logarithm is that of Robins, Breslow and Greenland (1986). None if the
    ratio is zero, infinite or undefined.

    >>> [round(end, 2) for end in odds_ratio_interval([Counts(10, 10, 10, 10)] * 2)]
    [0.42, 2.4]
    """
    alike = unlike = alike_term = mixed_term = unlike_term = 0.0
    for stratum in strata:
        if n := stratum.units:
            a, b, c, d = stratum.cells
            p, q, r, s = (a + d) / n, (b + c) / n, a * d / n, b * c / n
            alike, unlike = alike + r, unlike + s
            alike_term += p * r
            mixed_term += p * s + q * r
            unlike_term += q * s
    if not alike or not unlike:
        return None
    variance = (alike_term / alike**2 + mixed_term / (alike * unlike) + unlike_term / unlike**2) / 2
    factor = math.exp(min(Z95 * math.sqrt(variance), 700))
    return alike / unlike / factor, alike / unlike * factor


def shown_independent(strata: Iterable[Counts]) -> bool:
    """Whether the whole interval lies inside [1/2, 2]. Too little data shows nothing."""
    interval = odds_ratio_interval(strata)
    return interval is not None and interval[0] >= 1 / NEGLIGIBLE and interval[1] <= NEGLIGIBLE
