"""What a model is asked to predict, and on which units it may learn."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from parborist.derive.whole.scales import Scaled
from parborist.stats.verdict import Measure

Units: TypeAlias = NDArray[np.uint32]
"""Places in an array. Kernels index faster with unsigned numbers."""

PARTS = 5
"""Each unit is predicted by a model that learned from the other parts."""
MOST_TAUGHT = 10_000
"""Trees learn from the units with the lowest keys, so many at most."""


@dataclass(frozen=True, eq=False)
class Goal:
    """For each unit, its class, level or measurement (`truth`), and the part that it is in."""

    measure: Measure
    truth: NDArray[Any]
    parts: NDArray[np.uint8]

    @staticmethod
    def of(secret: Scaled, parts: NDArray[np.uint8]) -> "Goal":
        truth = secret.numbers[secret.codes] if secret.measure == "icc" else secret.codes - 1
        return Goal(secret.measure, truth, parts)

    @cached_property
    def classes(self) -> Units:
        """A model sums `amounts` by class: ones for classes, or else numbers in a single class."""
        classes = self.truth if self.measure == "kappa" else np.zeros(len(self.truth))
        return classes.astype(np.uint32)

    @cached_property
    def amounts(self) -> NDArray[np.float64]:
        if self.measure == "kappa":
            return np.ones(len(self.truth))
        return np.asarray(
            self._ranks[self.truth] if self.measure == "tau" else self.truth - self._middle
        )

    @cached_property
    def handicaps(self) -> NDArray[np.float64]:
        """Half of each class's share. Naming the class that most exceeds it is best for kappa."""
        return np.bincount(self.classes) / len(self.classes) / 2

    @cached_property
    def splits(self) -> list[tuple[Units, Units]]:
        """For each part, the units that a tree learns from and those that it predicts."""
        units = np.arange(len(self.truth), dtype=np.uint32)
        taught = units[:MOST_TAUGHT]
        return [
            (taught[self.parts[:MOST_TAUGHT] != part], units[self.parts == part])
            for part in range(PARTS)
        ]

    def guesses(self, predicted: NDArray[np.float64]) -> NDArray[Any]:
        """A model's predictions on the scale of `truth`."""
        if self.measure == "tau":
            return np.searchsorted((self._ranks[1:] + self._ranks[:-1]) / 2, predicted)
        return predicted.astype(np.int32) if self.measure == "kappa" else predicted + self._middle

    @cached_property
    def _middle(self) -> float:
        return float(np.median(self.truth))

    @cached_property
    def _ranks(self) -> NDArray[np.float64]:
        shares = np.bincount(self.truth) / len(self.truth)
        return np.cumsum(shares) - shares / 2
