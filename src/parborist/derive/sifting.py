"""Sifting the counted ANDs of one level down to the few that may be listed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from parborist.derive.bitsets import Nodes, Sums
from parborist.derive.counter import Tally
from parborist.derive.judging import Candidate, Judge
from parborist.derive.listing import Listing, stands_below
from parborist.derive.shelf import Shapes, Shelf
from parborist.query.pairs import Pair
from parborist.query.query import Query
from parborist.stats.counts import Counts
from parborist.stats.kappa import Z95, kappa, standard_error
from parborist.stats.verdict import CONFIRMED, POSSIBLE, SMALL_CELL, Score


@dataclass(frozen=True, eq=False)
class Tables:
    """ANDs with their 2x2 tables: `real`, and `scored`, which may include simulated rows."""

    nodes: Nodes
    real: Sums
    scored: Sums

    def where(self, chosen: NDArray[np.bool_] | Sums | slice) -> "Tables":
        return Tables(self.nodes[chosen], self.real[:, chosen], self.scored[:, chosen])

    def __len__(self) -> int:
        return len(self.nodes)


def cells_of(units: int, matches: int, both: Sums, matched: Sums) -> Sums:
    return np.array([both, matches - both, matched - both, units - matches - matched + both])


class Sieve:
    """Scores ANDs of `pairs`. Most are dropped in bulk; only distinct tables get an interval."""

    def __init__(self, pairs: Sequence[Pair], judge: Judge, listing: Listing) -> None:
        self.pairs, self.judge, self.listing = pairs, judge, listing
        self.shapes: Shapes = listing.shapes([Query.of([pair]) for pair in pairs])
        self._simulated: Tally | None = judge.simulated.tally(pairs) if judge.simulated else None
        self._pool: list[Candidate] = []
        self._shelf = Shelf(self.shapes)

    def __len__(self) -> int:
        return len(self._pool)

    def drain(self) -> list[Candidate]:
        """The queries that passed since the last call."""
        pool, self._pool, self._shelf = self._pool, [], Shelf(self.shapes)
        return pool

    def query(self, node: Nodes) -> Query:
        return Query.of(self.pairs[pair] for pair in sorted(node))

    def sift(self, nodes: Nodes, cells: Sums, sign: int) -> None:
        """Keep the revealing ANDs for which no listed query, nor a stronger one here, stands."""
        tables, strengths, ceilings = self._hopeful(nodes, cells, sign)
        for group, score in self._scored(tables.where(strengths > self.listing.best)):
            self.listing.note(self._candidate(group, 0, score))
            break
        fresh = self._fresh(tables.nodes, strengths, ceilings, sign < 0)
        tables, strengths, ceilings = tables.where(fresh), strengths[fresh], ceilings[fresh]
        first = self._shelf.size
        for span in _equal_tables(tables):
            asked = tables.nodes[span], strengths[span], ceilings[span], sign < 0
            if (self._shelf.stand_ins(self.shapes, *asked, first) < 0).any():
                for group, score in self._scored(tables.where(span)):
                    self._keep(group, score)

    def revealing(self, nodes: Nodes, cells: Sums, sign: int) -> Iterator[Candidate]:
        """Every revealing AND among these, strongest first."""
        for group, score in self._scored(self._hopeful(nodes, cells, sign)[0]):
            for place in range(len(group)):
                yield self._candidate(group, place, score)

    def _hopeful(
        self, nodes: Nodes, cells: Sums, sign: int
    ) -> tuple[Tables, NDArray[np.float64], Sums]:
        """Those that may reveal, strongest first, with their strengths and best verdicts."""
        alpha = self.judge.options.alpha
        strengths, margins, large = _estimates(cells, sign)
        scored = cells
        if self._simulated and self.judge.simulated and len(nodes):
            lacking = ~large | ((strengths - margins <= alpha) & (alpha < strengths + margins))
            both, matched = (self._simulated.count(nodes, seed_only=only) for only in (True, False))
            more = cells_of(self.judge.simulated.units, self.judge.simulated.matches, both, matched)
            scored = cells + more * lacking
            strengths, margins, large = _estimates(scored, sign)
        chosen = np.flatnonzero((strengths > 0) & (~large | (strengths + margins > alpha)))
        chosen = chosen[np.lexsort((scored[2, chosen], -scored[0, chosen], -strengths[chosen]))]
        unsure = (strengths <= alpha) | (large & (strengths - margins / 2 < alpha))
        ceilings = np.where(unsure, POSSIBLE, CONFIRMED)
        return Tables(nodes, cells, scored).where(chosen), strengths[chosen], ceilings[chosen]

    def _scored(self, tables: Tables) -> Iterator[tuple[Tables, Score]]:
        for span in _equal_tables(tables):
            counts = Counts(*tables.scored[:, span.start].tolist())
            simulated = counts.units != tables.real[:, span.start].sum()
            score = self.judge.table(counts, tables.nodes.shape[1], simulated=simulated)
            if score.verdict:
                yield tables.where(span), score

    def _fresh(
        self, nodes: Nodes, strengths: NDArray[np.float64], ranks: Sums, negative: bool
    ) -> NDArray[np.bool_]:
        fresh = self.listing.shelf.stand_ins(self.shapes, nodes, strengths, ranks, negative) < 0
        asked = nodes[fresh], strengths[fresh], ranks[fresh], negative
        fresh[fresh] = self._shelf.stand_ins(self.shapes, *asked) < 0
        return fresh

    def _keep(self, group: Tables, score: Score) -> None:
        negative = score.value < 0
        strengths, ranks = np.full(len(group), score.strength), np.full(len(group), score.rank)
        first = self._shelf.size
        for place in np.flatnonzero(self._fresh(group.nodes, strengths, ranks, negative)):
            node = group.nodes[place : place + 1]
            asked = node, strengths[:1], ranks[:1], negative
            if self._shelf.stand_ins(self.shapes, *asked, first)[0] < 0:
                columns = np.bitwise_or.reduce(self.shapes.columns[node[0]])
                given = self.shapes.given(node[0], negative)
                # Not listed yet, so it may only stand for queries that are no stronger.
                self._shelf.put(columns, given, stands_below(score.strength, 0), score.rank)
                self._pool.append(self._candidate(group, int(place), score))

    def _candidate(self, tables: Tables, place: int, score: Score) -> Candidate:
        counts = Counts(*tables.real[:, place].tolist())
        return Candidate(self.query(tables.nodes[place]), counts, score)


def _estimates(
    cells: Sums, sign: int
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.bool_]]:
    """Strengths, their large-sample margins, and whether the cells are large enough for those."""
    return sign * kappa(*cells), Z95 * standard_error(*cells), cells.min(axis=0) >= SMALL_CELL


def _equal_tables(tables: Tables) -> Iterator[slice]:
    changes = np.flatnonzero(np.diff(tables.scored, axis=1).any(axis=0)) + 1
    cuts = [0, *changes.tolist(), len(tables)] if len(tables) else []
    return (slice(start, stop) for start, stop in pairwise(cuts))
