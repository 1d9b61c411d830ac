"""Growing: the exhaustive search of the vocabulary, one level after another."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parborist.derive.bitsets import Nodes, Sums
from parborist.derive.counter import Counter
from parborist.derive.judging import Candidate, Judge
from parborist.derive.listing import Floors, Listing
from parborist.derive.options import Budget
from parborist.derive.sides import Side
from parborist.derive.sifting import Sieve, cells_of
from parborist.derive.tree import COUNT_WORK, Batch, OverBudgetError, Rules, Walk
from parborist.query.pairs import Pair, Values, Within
from parborist.stats.counts import Counts

MOST_LISTED = 1000
"""A level that would list more is cut short, except in an exhaustive scan."""
KEPT_OF_CUT_LEVEL = 50
NEAR_PER_LEVEL = 3


class Grower:
    """Searches level after level. `depth` is the last one that it completed."""

    def __init__(
        self,
        counter: Counter,
        pairs: Sequence[Pair],
        sides: Sequence[Side],
        judge: Judge,
        listing: Listing,
    ) -> None:
        self.counter, self.pairs, self.sides = counter, pairs, sides
        self.judge, self.listing = judge, listing
        self.tally = counter.tally(pairs)
        self.sieve = Sieve(pairs, judge, listing)
        sets = listing.sets
        own = sets.masks(() if pair.attribute.apart else pair.attribute.columns for pair in pairs)
        self.rules = Rules(self.sieve.shapes.columns, own, sets.seed, judge.options.depth)
        roots = np.arange(len(pairs), dtype=np.int32)[:, None]
        self._both = self.tally.count(roots, seed_only=True)
        self._matched = self.tally.count(roots, seed_only=False)
        self.depth = 0
        self.counted = len(pairs)
        self.exhausted = False
        self._open = 0
        self._near: list[tuple[float, Nodes, Counts]] = []

    def affordable(self, budget: Budget) -> bool:
        """Whether the next level may fit: it starts by counting what the last one left open."""
        first_step = self._open * (self.counter.units // 64 + COUNT_WORK) / 2
        if any(pair.attribute.function for pair in self.pairs):
            # Attached rows give thousands of loose pairs, and most open siblings are joined.
            first_step *= max(self._open / len(self.pairs) / 2, 1)
        return not budget.spent and first_step < budget.work

    def grow(self, budget: Budget) -> list[Candidate]:
        """Search the next level; `depth` rises only if it was completed."""
        level, options = self.depth + 1, self.judge.options
        # With simulated rows a score doesn't follow from the real counts, so nothing is skipped.
        walks = self._walks(level, budget, thorough=self.judge.simulated is not None)
        try:
            for walk in walks:
                for batch in walk.leaves(self._roots(walk)):
                    self._note_near(walk.side, batch)
                    self.sieve.sift(*self._tables(walk.side, batch), walk.side.sign)
                    walk.best = self.listing.best
                    crowded = len(self.sieve) + len(self.listing.listed) > MOST_LISTED
                    if crowded and level > 1 and not options.exhaustive:
                        raise OverBudgetError
        except OverBudgetError:
            found = sorted(self.sieve.drain(), key=lambda c: (-c.score.rank, -c.score.strength))
            return found[:KEPT_OF_CUT_LEVEL]
        finally:
            self.counted += sum(walk.counted for walk in walks)
        self.depth = level
        self._open = sum(walk.open for walk in walks)
        self.exhausted = level > 1 and not self._open
        return self.sieve.drain()

    def every_revealing(self, levels: int, budget: Budget) -> Iterator[Candidate]:
        """All revealing ANDs of up to so many pairs, redundant or not."""
        for level in range(1, levels + 1):
            for walk in self._walks(level, budget, thorough=True):
                for batch in walk.leaves(self._roots(walk)):
                    yield from self.sieve.revealing(*self._tables(walk.side, batch), walk.side.sign)

    def nearest(self) -> list[Candidate]:
        """The strongest few ANDs that were counted at each level."""
        query = self.sieve.query
        return [self.judge.query(query(node), counts) for _, node, counts in self._near]

    def _walks(self, level: int, budget: Budget, *, thorough: bool) -> list[Walk]:
        listing, walks = self.listing, []
        for side in self.sides:
            floors = Floors(listing.sets.masks([]), np.zeros(0))
            if not thorough:
                perfect = self._cells(side, np.array([side.keepable]), np.array([0]))[:, 0]
                # Deeper levels may have fewer queries to beat by chance, so take the best case.
                levels = range(level, self.rules.depth + 1)
                easiest = min(levels, key=lambda pairs: self.judge.tried[pairs] or np.inf)
                rank = self.judge.table(Counts(*perfect.tolist()), easiest).rank
                floors = listing.floors(side, rank)
            limits = floors, listing.min_gain, listing.best, budget
            walks.append(Walk(self.tally, side, self.rules, level, *limits, thorough))
        return walks

    def _roots(self, walk: Walk) -> Batch:
        """The single pairs, those that keep least first: their subtrees are the smallest."""
        side, size = walk.side, len(self.pairs)
        kept, unshed = side.split(self._both, self._matched)
        nodes = np.arange(size, dtype=np.int32)[:, None]
        roots = Batch(nodes, kept, unshed, np.zeros(size, np.int64), np.full(size, side.sheddable))
        useful = np.ones(size, np.bool_)
        if not walk.thorough:
            useful = (unshed < side.sheddable) & ~_looser(self.pairs, kept, unshed)
        return roots.where(np.flatnonzero(useful)[np.argsort(kept[useful], kind="stable")])

    def _tables(self, side: Side, batch: Batch) -> tuple[Nodes, Sums]:
        batch = batch.where(side.may_reveal(batch.kept, batch.unshed))
        return batch.nodes, self._cells(side, batch.kept, batch.unshed)

    def _cells(self, side: Side, kept: Sums, unshed: Sums) -> Sums:
        both = kept if side.sign > 0 else unshed
        return cells_of(self.counter.units, self.counter.matches, both, kept + unshed)

    def _note_near(self, side: Side, batch: Batch) -> None:
        if self.listing.listed or not len(batch.nodes):
            return
        level = batch.nodes.shape[1]
        strengths = side.strength(batch.kept, batch.unshed)
        best = np.argsort(-strengths, kind="stable") if level == 1 else [np.argmax(strengths)]
        found = [each for each in self._near if len(each[1]) == level]
        for place in best[: 50 * NEAR_PER_LEVEL]:
            cells = self._cells(side, batch.kept[place], batch.unshed[place])
            found.append((strengths[place], batch.nodes[place].copy(), Counts(*cells.tolist())))
        by_columns: dict[tuple[str, ...], tuple[float, Nodes, Counts]] = {}
        for each in sorted(found, key=lambda each: -each[0]):
            by_columns.setdefault(self.sieve.query(each[1]).columns, each)
        self._near = [each for each in self._near if len(each[1]) != level]
        self._near += [each for each in by_columns.values() if each[0] > 0][:NEAR_PER_LEVEL]


def _looser(pairs: Sequence[Pair], kept: Sums, unshed: Sums) -> NDArray[np.bool_]:
    """The ranges that hold a tighter one, or a single value, which keeps the same units."""
    alike = defaultdict(list)
    for place, pair in enumerate(pairs):
        if (span := _span(pair)) is not None:
            alike[pair.attribute, kept[place]].append((unshed[place], place, span))
    looser = np.zeros(len(pairs), np.bool_)
    for ranges in alike.values():
        _, _, (low, high) = min(ranges)
        for _, place, (first, last) in sorted(ranges)[1:]:
            from_below = first is None or (low is not None and first <= low)
            looser[place] = from_below and (last is None or (high is not None and high <= last))
    return looser


def _span(pair: Pair) -> tuple[Any, Any] | None:
    if isinstance(pair, Values) and pair.function == "eq":
        return pair.values[0], pair.values[0]
    if isinstance(pair, Within) and not (pair.missing or pair.low_open or pair.high_open):
        return pair.low, pair.high
    return None
