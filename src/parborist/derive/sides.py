"""The kappa bound, for queries that reveal by matching and for those that reveal by absence.

On either side a query should *keep* the units of one kind and *shed* those of the other: the
seed's and the rest for positive kappa, the rest and the seed's for negative. Adding a pair can
only lower both counts, so the table with nothing left to shed bounds all of a node's descendants.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from parborist.derive.bitsets import Sums
from parborist.stats.kappa import kappa

STEPS = 4096


@dataclass(frozen=True, eq=False)
class Side:
    """`limits[kept >> shift]` is the most that a revealing query can leave unshed, or -1."""

    sign: int
    keepable: int
    sheddable: int
    shift: int
    limits: Sums

    def split(self, both: Sums, matched: Sums) -> tuple[Sums, Sums]:
        """What is kept and what is unshed by queries with these counts."""
        return (both, matched - both) if self.sign > 0 else (matched - both, both)

    def may_reveal(self, kept: Any, unshed: Any) -> Any:
        """False only if no interval of such a table reaches beyond alpha."""
        return unshed <= self.limits[kept >> self.shift]

    def strength(self, kept: Any, unshed: Any) -> Any:
        """Kappa, with the sign that makes it positive on this side."""
        return _strength(self.sign, kept, self.keepable - kept, unshed, self.sheddable - unshed)

    @property
    def least_kept(self) -> int:
        return max(int(np.argmax(self.limits >= 0)) << self.shift, 1)

    @property
    def least_given(self) -> int:
        """The fewest of the seed's units that a revealing query gives away."""
        return self.least_kept if self.sign > 0 else self.sheddable - int(self.limits[-1])


def sides_of(units: int, matches: int, alpha: float) -> list[Side]:
    """The positive side, and the negative one if kappa can pass -alpha for such a seed."""
    others = units - matches
    sides = [_side(1, matches, others, alpha)]
    if kappa(0, matches, others, 0) < -alpha:
        sides.append(_side(-1, others, matches, alpha))
    return sides


def _side(sign: int, keepable: int, sheddable: int, alpha: float) -> Side:
    shift = (keepable // STEPS).bit_length()
    kept = np.minimum((np.arange((keepable >> shift) + 1) + 1 << shift) - 1, keepable)
    low, high = np.full(len(kept), -1), np.full(len(kept), sheddable + 1)
    for _ in range((sheddable + 2).bit_length()):
        unshed = np.maximum((low + high) // 2, 0)
        # Moving all four cells two standard errors our way goes past either 95% interval.
        cells = _more(kept), _less(keepable - kept), _less(unshed), _more(sheddable - unshed)
        hopeful = (_strength(sign, *cells) > alpha) & (kept > 0)
        low, high = np.where(hopeful, unshed, low), np.where(hopeful, high, unshed)
    return Side(sign, keepable, sheddable, shift, np.maximum.accumulate(low))


def _strength(sign: int, kept: Any, lost: Any, unshed: Any, shed: Any) -> Any:
    return kappa(kept, lost, unshed, shed) if sign > 0 else -kappa(unshed, shed, kept, lost)


def _more(count: Any) -> Any:
    return count + 2 * np.sqrt(count) + 1


def _less(count: Any) -> Any:
    return np.maximum(count - 2 * np.sqrt(count) - 1, 0)
