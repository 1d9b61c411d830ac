"""Could a match this good have come about by luck?"""

import math
from collections.abc import Iterable

from parborist.stats.counts import Counts

LEVEL = 0.05


def fisher_log_p(counts: Counts) -> float:
    """The logarithm of Fisher's exact one-sided p, on the side where the table lies.

    p is the hypergeometric tail: the sum of C(s, k) C(N - s, q - k) / C(N, q) from k = t outward.

    >>> round(math.exp(fisher_log_p(Counts(3, 1, 1, 3))), 4)
    0.2429
    """
    a, b, c, d = counts.cells
    if a * d < b * c:
        a, b, c, d = b, a, d, c
    first = _log_choose(a + b, a) + _log_choose(c + d, c) - _log_choose(a + b + c + d, a + c)
    term = total = 1.0
    while b and c and term > 1e-12 * total:
        a, d = a + 1, d + 1
        term *= b * c / (a * d)
        b, c = b - 1, c - 1
        total += term
    return min(first + math.log(total), 0.0)


def beats_chance(log_p: float, tried: float, depth: int) -> bool:
    """Bonferroni's test over `tried` queries at each of `depth` levels: p x M x depth <= 0.05."""
    return log_p + math.log(max(tried, 1)) + math.log(depth) <= math.log(LEVEL)


def combinations(sizes: Iterable[int], most: int) -> list[int]:
    """How many ANDs of 0, 1, ... `most` pairs take at most one from each group of these sizes.

    >>> combinations([2, 3, 4], 3)
    [1, 9, 26, 24]
    """
    ways = [1] + [0] * most
    for size in sizes:
        for pairs in range(most, 0, -1):
            ways[pairs] += ways[pairs - 1] * size
    return ways


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
