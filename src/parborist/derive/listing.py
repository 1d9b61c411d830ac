"""What is listed: revealing queries from the simplest on, without those that add nothing."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from parborist.data.frame import Bits, pack
from parborist.derive.columns import ColumnSets
from parborist.derive.counter import Sample
from parborist.derive.judging import Candidate
from parborist.derive.shelf import Shapes, Shelf
from parborist.derive.sides import Side
from parborist.query.pairs import Pair
from parborist.query.query import Query

NEGLIGIBLE = 0.01
_ONLY = np.zeros((1, 1), np.int32)


def stands_below(strength: float, gain: float) -> float:
    """A query stands for those weaker than this: the ones that it is less than `gain` behind."""
    return max(strength + gain - 1e-12, math.nextafter(strength, 2))


@dataclass(frozen=True, eq=False)
class Floors:
    """Listed queries that overlap every revealing one, so that only strength and columns count."""

    columns: Bits
    strengths: NDArray[np.float64]


class Listing:
    """The findings so far. Once listed, a query stays, so what it stood for stays covered."""

    def __init__(self, sample: Sample, sets: ColumnSets, min_gain: float) -> None:
        self.sample, self.sets, self.min_gain = sample, sets, min_gain
        self.listed: list[Candidate] = []
        self.strongest: Candidate | None = None
        self._seed = pack(np.ones(len(sample.seed_units), np.bool_))
        self._identities: set[frozenset[frozenset[Pair]]] = set()
        self.shelf = Shelf(self.shapes([]))

    def shapes(self, queries: Sequence[Query]) -> Shapes:
        matched = np.zeros((0, len(self._seed)), np.uint64)
        if queries:
            matched = self.sample.among_seed([self.sample.frame.bits(each) for each in queries])
        return Shapes(self.sets.masks(each.columns for each in queries), matched, self._seed)

    @property
    def best(self) -> float:
        return self.strongest.score.strength if self.strongest else 0.0

    def note(self, candidate: Candidate) -> None:
        """Remember a revealing query if it is the strongest yet, even if it is redundant."""
        if candidate.score.strength > self.best:
            self.strongest = candidate

    def add(self, candidates: Iterable[Candidate]) -> None:
        """List those of these queries that reveal and aren't redundant."""
        for candidate in sorted(candidates, key=lambda each: each.order):
            if candidate.score.verdict and candidate.query.identity not in self._identities:
                self.note(candidate)
                shape = self.shapes([candidate.query])
                if self._stand_in(candidate, shape, candidate.score.strength) is None:
                    self._list(candidate, shape)

    def finish(self) -> None:
        """List the strongest query, unless one that makes it redundant is all but as strong."""
        if self.strongest and self.strongest.query.identity not in self._identities:
            shape = self.shapes([self.strongest.query])
            harder = self.best + max(self.min_gain - NEGLIGIBLE, 0)
            if self._stand_in(self.strongest, shape, harder) is None:
                self._list(self.strongest, shape)

    def stand_in(self, candidate: Candidate) -> Candidate | None:
        """The listed query that makes this one redundant."""
        return self._stand_in(candidate, self.shapes([candidate.query]), candidate.score.strength)

    def floors(self, side: Side, rank: int) -> Floors:
        """The listed queries that stand for any on this side, with a verdict of at most `rank`."""
        sweeping = [
            each
            for each in self.listed
            if each.score.rank >= rank and 2 * _withheld(each) <= side.least_given
        ]
        strengths = np.array([each.score.strength for each in sweeping], np.float64)
        return Floors(self.sets.masks(each.query.columns for each in sweeping), strengths)

    def _stand_in(self, candidate: Candidate, shape: Shapes, strength: float) -> Candidate | None:
        score = candidate.score
        asked = np.array([strength]), np.array([score.rank])
        place = self.shelf.stand_ins(shape, _ONLY, *asked, score.value < 0)[0]
        return self.listed[place] if place >= 0 else None

    def _list(self, candidate: Candidate, shape: Shapes) -> None:
        score = candidate.score
        given = shape.given(_ONLY[0], score.value < 0)
        below = stands_below(score.strength, self.min_gain)
        self.shelf.put(shape.columns[0], given, below, score.rank)
        self.listed.append(candidate)
        self._identities.add(candidate.query.identity)


def _withheld(candidate: Candidate) -> int:
    """The seed units that a query doesn't give away."""
    return candidate.counts.both if candidate.score.value < 0 else candidate.counts.seed_only


class Ancestry:
    """The reconnected tree of some listed queries."""

    def __init__(self, listed: Sequence[Candidate]) -> None:
        self._listed = listed
        self._by_first_pair: dict[Pair, list[tuple[int, frozenset[Pair]]]] = defaultdict(list)
        for place, each in enumerate(listed):
            if len(each.query.branches) == 1:
                pairs = each.query.branches[0]
                self._by_first_pair[pairs[0]].append((place, frozenset(pairs)))

    def parent(self, candidate: Candidate) -> Candidate | None:
        """The nearest listed ancestor: the AND with the most pairs, all of which this query has."""
        if len(candidate.query.branches) > 1:
            return None
        own = frozenset(candidate.query.branches[0])
        ancestors = [
            (-len(pairs), place)
            for pair in own
            for place, pairs in self._by_first_pair.get(pair, ())
            if pairs < own
        ]
        return self._listed[min(ancestors)[1]] if ancestors else None
