"""Two values for each unit, a secret and a guess at it: their agreement, interval and verdict."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parborist.stats.icc import icc_influence, paired_icc
from parborist.stats.kappa import RESAMPLES, Z95
from parborist.stats.multiclass import kappa_influence, multiclass_kappa
from parborist.stats.tau import tau_b, tau_influence
from parborist.stats.verdict import SMALL_CELL, Measure, straddles

MOST_CELLS = 256
"""With more distinct pairs than this, the bootstrap resamples a linear approximation."""
FEW_UNITS = 30
_DIGITS = 12
_FORMULAS: dict[Measure, tuple[Any, Any]] = {
    "kappa": (multiclass_kappa, kappa_influence),
    "tau": (tau_b, tau_influence),
    "icc": (paired_icc, icc_influence),
}


@dataclass(frozen=True, eq=False)
class Paired:
    """`counts` units have each pair of `first` and `second`."""

    measure: Measure
    first: NDArray[Any]
    second: NDArray[Any]
    counts: NDArray[np.float64]

    @staticmethod
    def of(measure: Measure, first: NDArray[Any], second: NDArray[Any]) -> "Paired":
        """From a pair for each unit. Classes and levels are whole numbers from 0.

        >>> Paired.of("kappa", np.array([0, 0, 1, 1]), np.array([0, 1, 1, 1])).value
        0.5
        """
        if measure == "icc":
            return Paired(measure, first, second, np.ones(len(first)))
        width = int(second.max()) + 1
        joined = first.astype(np.int64) * width + second
        if (int(first.max()) + 1) * width <= len(first):
            table = np.bincount(joined)
            cells, counts = np.flatnonzero(table), table[table > 0]
        else:
            cells, counts = np.unique(joined, return_counts=True)
        return Paired(measure, cells // width, cells % width, counts.astype(float))

    @property
    def units(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def value(self) -> float:
        """The coefficient; NaN if it is undefined."""
        value = _FORMULAS[self.measure][0](self.first, self.second, self.counts)
        return round(float(np.clip(value, -1, 1)), _DIGITS)

    @cached_property
    def standard_error(self) -> float:
        """By the delta method: the root of the summed squares of the units' influences, over N."""
        return math.sqrt(np.sum(self.counts * self._influence() ** 2)) / self.units

    def large_sample_interval(self) -> tuple[float, float]:
        """The value plus and minus 1.96 standard errors, kept inside [-1, 1]."""
        margin = Z95 * self.standard_error
        return max(self.value - margin, -1.0), min(self.value + margin, 1.0)

    def sufficient(self, alpha: float) -> bool:
        """Whether the large-sample interval can be trusted, and settles the matter."""
        cells = [self.units - self.counts.max()]
        if self.measure == "kappa":
            same = self.first == self.second
            cells += [self.counts[same].sum(), self.counts[~same].sum()]
        if self.units < FEW_UNITS or min(cells) < SMALL_CELL or abs(self.value) == 1:
            return False
        return not straddles(self.large_sample_interval(), alpha)

    def bootstrap_interval(self) -> tuple[float, float]:
        """The middle 95% of the coefficient over seeded resamples of the units.

        A perfect match gets half a unit of the worst mismatch, so that a small one isn't certain,
        and a resample with no coefficient counts as 0.

        >>> Paired.of("tau", np.arange(3), np.arange(3)).bootstrap_interval()
        (-1.0, 1.0)
        """
        doubted = self._doubted() if abs(self.value) == 1 else self
        if len(doubted.counts) <= MOST_CELLS:
            shares = doubted.counts / doubted.counts.sum()
            draws = np.random.default_rng(self.units).multinomial(self.units, shares, RESAMPLES)
            values = _FORMULAS[self.measure][0](doubted.first, doubted.second, draws)
        else:
            values = doubted.value + doubted._resampled_influence()
        values = np.sort(np.nan_to_num(values).clip(-1, 1).round(_DIGITS))
        tail = RESAMPLES // 40
        return min(float(values[tail - 1]), self.value), max(float(values[-tail]), self.value)

    def _influence(self) -> Any:
        return _FORMULAS[self.measure][1](self.first, self.second, self.counts)

    def _doubted(self) -> "Paired":
        first = np.append(self.first, self.first.min())
        second = np.append(self.second, self.second[np.argmax(self.first)])
        return Paired(self.measure, first, second, np.append(self.counts, 0.5))

    def _resampled_influence(self) -> Any:
        """The mean influence in each resample, drawing the units in random groups."""
        each = np.repeat(self._influence(), np.ceil(self.counts).astype(int))
        groups = np.random.default_rng(self.units).permutation(len(each)) % MOST_CELLS
        sums = np.bincount(groups, each - each.mean())
        return _group_draws(MOST_CELLS) @ sums / len(each)


@lru_cache(maxsize=1)
def _group_draws(groups: int) -> NDArray[np.float64]:
    shares = np.full(groups, 1 / groups)
    return np.random.default_rng(0).multinomial(groups, shares, RESAMPLES).astype(float)
