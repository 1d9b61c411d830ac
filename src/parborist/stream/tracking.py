"""The counts of the seeds and tracked queries, and what is believed of each query."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from parborist.stats.chance import beats_chance, fisher_log_p
from parborist.stats.counts import Counts
from parborist.stats.posterior import credible, fading
from parborist.stats.verdict import verdict_of
from parborist.stream.matching import Matcher
from parborist.stream.model import Knowledge

_AT_ONCE = 1 << 21


class Tracker:
    """Adds up the patterns of units. They wait in `tally` until `update` works them in."""

    def __init__(self, known: Knowledge, matcher: Matcher, alpha: float) -> None:
        self._known, self._matcher, self._alpha = known, matcher, alpha
        self.tally: Counter[int] = Counter()
        tracked, ids = known.tracked, [each.report.id for each in known.seeds]
        self._seed_of = np.array([ids.index(each.seed) for each in tracked], np.intp)
        self._scored = np.array([each.finding.query is not None for each in tracked], np.bool_)
        self._negative = np.array([each.negative for each in tracked], np.bool_)
        self.matches = np.array([each.report.matches for each in known.seeds], np.int64)
        self._units = 0
        self._added = np.zeros((len(tracked), 4), np.int64)
        self._weights = np.array([each.weights for each in tracked], float).reshape(-1, 4)

    def tables(self, tally: Counter[int]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Among some units: how many each seed holds for, and the table of each query."""
        seeds, patterns = len(self.matches), list(tally)
        units = np.fromiter(tally.values(), float, len(tally))
        held, both = np.zeros(seeds + len(self._seed_of)), np.zeros(len(self._seed_of))
        step = _AT_ONCE // (len(held) + 1) + 1
        for start in range(0, len(patterns), step):
            holding = self._matcher.holding(patterns[start : start + step])
            some = units[start : start + step]
            held += np.einsum("u,uq->q", some, holding)
            both += np.einsum("u,uq->q", some, holding[:, seeds:] & holding[:, self._seed_of])
        seed, query = held[self._seed_of], held[seeds:]
        cells = np.stack([both, seed - both, query - both, units.sum() - seed - query + both], 1)
        return held[:seeds].astype(np.int64), cells.astype(np.int64)

    def update(self, events: int, half_life: int | None) -> None:
        """Work in the units that wait, which came in so many events."""
        if self.tally:
            matches, tables = self.tables(self.tally)
            self.matches += matches
            self._units += self.tally.total()
            self._added += tables
            self._weights *= fading(events, half_life)
            self._weights += tables * fading(events // 2, half_life)
            self.tally.clear()

    def hopeless(self, level: float) -> list[str]:
        """The keys of the queries whose interval at this level no longer reaches beyond alpha."""
        _, low, high = credible(self._weights, level)
        short = (np.where(self._negative, -low, high) <= self._alpha) & self._scored
        return [self._known.tracked[place].key for place in np.flatnonzero(short)]

    def knowledge(self) -> Knowledge:
        """What was known at the start, brought up to the last `update`."""
        known = self._known
        if not self._units:
            return known
        seeds = [
            replace(
                each, report=replace(each.report, matches=n, units=each.report.units + self._units)
            )
            for each, n in zip(known.seeds, self.matches.tolist(), strict=True)
        ]
        scores = zip(*(each.tolist() for each in credible(self._weights)), strict=True)
        rows = zip(known.tracked, self._added.tolist(), self._weights.tolist(), scores, strict=True)
        tracked = []
        for each, added, weights, (value, low, high) in rows:
            finding = each.finding
            if finding.counts is not None:
                fresh = Counts(*each.fresh) + Counts(*added)
                chance = finding.chance and not _beats_chance(fresh, len(known.tracked))
                finding = replace(
                    finding,
                    # One that has crossed zero is about to retire, and keeps its side until then.
                    value=value if (value < 0) == each.negative else finding.value * 1e-9,
                    interval=(low, high),
                    method="incremental",
                    verdict=verdict_of((low, high), self._alpha, chance) or "possible",
                    chance=chance,
                    counts=finding.counts + Counts(*added),
                )
                each = replace(each, finding=finding, weights=weights, fresh=list(fresh.cells))
            tracked.append(each)
        return replace(known, seeds=seeds, tracked=tracked, units=known.units + self._units)


def _beats_chance(fresh: Counts, tracked: int) -> bool:
    """Units that a query was not chosen on need only allow for the queries that are tracked.

    The test is repeated as they grow, so the level is shared among the doublings of their number.
    """
    return fresh.seed > 2 and beats_chance(fisher_log_p(fresh), tracked, 40)
