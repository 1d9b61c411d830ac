"""From a table of counts to a score with its interval and verdict."""

from dataclasses import dataclass
from typing import Literal

from parborist.stats.chance import beats_chance, fisher_log_p
from parborist.stats.counts import Counts
from parborist.stats.kappa import bootstrap_interval, kappa, large_sample_interval

Measure = Literal["kappa", "tau", "icc"]
Method = Literal["population", "bootstrap", "simulated", "held-out", "incremental"]
Verdict = Literal["confirmed", "possible"]

SMALL_CELL = 5
CONFIRMED, POSSIBLE, CHANCE, UNREVEALING = 3, 2, 1, 0


@dataclass(frozen=True)
class Score:
    """How strongly a query reveals a seed, and how sure that is. No verdict: it doesn't."""

    value: float
    interval: tuple[float, float]
    method: Method
    verdict: Verdict | None
    chance: bool
    measure: Measure = "kappa"

    @property
    def strength(self) -> float:
        return abs(self.value)

    @property
    def rank(self) -> int:
        """Greater for a better verdict."""
        if self.verdict == "possible":
            return CHANCE if self.chance else POSSIBLE
        return CONFIRMED if self.verdict else UNREVEALING


def verdict_of(interval: tuple[float, float], alpha: float, chance: bool) -> Verdict | None:
    """`confirmed` if all of the interval is beyond alpha and not by chance; `possible` if some is.

    >>> verdict_of((-0.9, -0.6), 0.5, False), verdict_of((0.4, 0.6), 0.5, False)
    ('confirmed', 'possible')
    """
    low, high = interval
    if (low > alpha or high < -alpha) and not chance:
        return "confirmed"
    return "possible" if high > alpha or low < -alpha else None


def straddles(interval: tuple[float, float], alpha: float) -> bool:
    """Whether the interval leaves open which side of alpha, or of -alpha, the value is on."""
    low, high = interval
    return low <= alpha < high or low < -alpha <= high


def sufficient(counts: Counts, alpha: float) -> bool:
    """Whether the large-sample interval can be trusted, and settles the matter."""
    return min(counts.cells) >= SMALL_CELL and not straddles(large_sample_interval(counts), alpha)


def score(counts: Counts, alpha: float, tried: float, depth: int) -> Score:
    """Score a query that was one of `tried` at its level, in a search of `depth` levels."""
    value = float(kappa(*counts.cells))
    chance = not beats_chance(fisher_log_p(counts), tried, depth)
    method: Method = "population" if sufficient(counts, alpha) else "bootstrap"
    interval = (large_sample_interval if method == "population" else bootstrap_interval)(counts)
    return Score(value, interval, method, verdict_of(interval, alpha, chance), chance)
