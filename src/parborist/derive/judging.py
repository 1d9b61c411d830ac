"""Scoring the queries of one search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from parborist.derive.counter import ALL_FOLDS, Counter
from parborist.derive.options import SearchOptions
from parborist.query.query import Query
from parborist.stats.counts import Counts
from parborist.stats.verdict import Score, score, sufficient


@dataclass(frozen=True, eq=False)
class Candidate:
    """A scored query. `counts` are over all real units, whatever the score was taken from."""

    query: Query
    counts: Counts
    score: Score

    @property
    def order(self) -> tuple[int, int, float, int, bool]:
        """Simplest first: fewest columns, then fewest pairs, then strongest."""
        query, score = self.query, self.score
        return len(query.columns), len(query.pairs), -score.strength, -score.rank, score.value < 0


class Judge:
    """Gives verdicts. `tried[n]` is the number of ANDs of n pairs in the unpruned vocabulary."""

    def __init__(
        self, options: SearchOptions, tried: Sequence[int], simulated: Counter | None
    ) -> None:
        self.options, self.tried, self.simulated = options, tried, simulated
        self._scores: dict[tuple[Counts, int], Score] = {}

    def table(self, counts: Counts, pairs: int, *, simulated: bool = False) -> Score:
        """The score of an AND of so many pairs. With `simulated`, the counts include such rows."""
        if (counts, pairs) not in self._scores:
            if len(self._scores) > 100_000:
                self._scores.clear()
            self._scores[counts, pairs] = self._score(counts, self.tried[pairs])
        found = self._scores[counts, pairs]
        return replace(found, method="simulated") if simulated else found

    def query(self, query: Query, counts: Counts) -> Candidate:
        """Score an AND on all units."""
        scored = self._topped_up(query, counts)
        found = self.table(scored, len(query.pairs), simulated=scored is not counts)
        return Candidate(query, counts, found)

    def held_out(self, query: Query, counts: Counts, held: Counts, tried: int) -> Candidate:
        """Score one of `tried` learned queries by its counts on units that it wasn't built from."""
        scored = self._topped_up(query, held)
        found = self._score(scored, tried)
        found = replace(found, method="held-out" if scored is held else "simulated")
        return Candidate(query, counts, found)

    def _score(self, counts: Counts, tried: int) -> Score:
        return score(counts, self.options.alpha, tried, self.options.depth)

    def _topped_up(self, query: Query, counts: Counts) -> Counts:
        if self.simulated is None or sufficient(counts, self.options.alpha):
            return counts
        return counts + self.simulated.tables([(query, ALL_FOLDS)])[0]
