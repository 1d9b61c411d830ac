"""Striking: the neighbours of a seed that is deeper than the exhaustive search reached."""

from collections.abc import Sequence

import numpy as np

from parborist.derive.columns import restates
from parborist.derive.growing import Grower
from parborist.derive.judging import Candidate
from parborist.query.pairs import Pair
from parborist.stats.counts import Counts
from parborist.stats.kappa import kappa

BEAM = 12
ROUNDS = 3

Node = frozenset[int]


def strike(grower: Grower, seed_pairs: Sequence[Pair]) -> tuple[list[Candidate], int]:
    """Remove, replace and add pairs, from the seed outward; also gives the number counted.

    Each round moves the strongest queries so far one step. `seed_pairs` are among the grower's.
    """
    search = _Neighbours(grower)
    seed = frozenset(grower.pairs.index(pair) for pair in seed_pairs)
    frontier, visited = [seed], {seed}
    for _ in range(ROUNDS):
        for node in frontier:
            search.count_around(node)
        ranked = sorted(search.best.values(), key=lambda found: (-found[0], len(found[1])))
        frontier = [node for _, node, _ in ranked if node not in visited][:BEAM]
        visited.update(frontier)
    alpha = grower.judge.options.alpha
    query = grower.sieve.query
    ranked = sorted(search.best.values(), key=lambda found: (len(found[1]), -found[0]))
    candidates = [
        grower.judge.query(query(np.array(list(node))), counts)
        for value, node, counts in ranked
        if value > alpha / 2 and search.earns_its_pairs(value, node)
    ]
    return candidates, search.counted


class _Neighbours:
    """Counts the neighbours of nodes, and keeps the best one for each set of attributes."""

    def __init__(self, grower: Grower) -> None:
        self.grower = grower
        self.best: dict[frozenset[str], tuple[float, Node, Counts]] = {}
        self.counted = 0
        self._stems: set[Node] = set()

    def count_around(self, node: Node) -> None:
        for stem in [node, *(node - {pair} for pair in sorted(node))]:
            if stem and stem not in self._stems and self._allowed(stem):
                self._stems.add(stem)
                self._count(stem)

    def earns_its_pairs(self, value: float, node: Node) -> bool:
        """False if a query with one attribute less is as strong."""
        simpler = (self.best.get(self._names(node - {pair})) for pair in node)
        return all(found is None or found[0] < value for found in simpler)

    def _count(self, stem: Node) -> None:
        pairs, counter = self.grower.pairs, self.grower.counter
        read = {column for pair in stem for column in pairs[pair].attribute.columns}
        fitting = {
            attribute: read.isdisjoint(attribute.columns) and self._allowed(stem | {place})
            for attribute, place in {p.attribute: i for i, p in enumerate(pairs)}.items()
        }
        # Repeating one of the stem's pairs counts the stem itself.
        added = [min(stem), *(place for place, p in enumerate(pairs) if fitting[p.attribute])]
        nodes = np.array([[*sorted(stem), pair] for pair in added], np.int32)
        both, matched = (self.grower.tally.count(nodes, seed_only=only) for only in (True, False))
        self.counted += len(nodes)
        rest = counter.units - counter.matches - matched + both
        values = kappa(both, counter.matches - both, matched - both, rest)
        for place in np.flatnonzero((values > values[0]) | (np.arange(len(nodes)) == 0)):
            node = stem | {added[place]}
            names = self._names(node)
            if values[place] > self.best.get(names, (0,))[0]:
                counts = Counts.of(counter.units, counter.matches, matched[place], both[place])
                self.best[names] = float(values[place]), node, counts

    def _names(self, node: Node) -> frozenset[str]:
        return frozenset(self.grower.pairs[pair].attribute.name for pair in node)

    def _allowed(self, node: Node) -> bool:
        attributes = [self.grower.pairs[pair].attribute for pair in node]
        depth = self.grower.rules.depth
        narrow = len({column for each in attributes for column in each.columns}) <= depth
        fits = narrow and len(node) <= depth
        return fits and not restates(attributes, self.grower.listing.sets.seed_columns)
