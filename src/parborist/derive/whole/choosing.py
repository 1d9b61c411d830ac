"""Which sets of attributes to score: all small ones, then those that models point to."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import combinations

from parborist.derive.listing import NEGLIGIBLE
from parborist.derive.native import in_parallel
from parborist.derive.options import Budget, SearchOptions
from parborist.derive.whole.screening import nominees
from parborist.derive.whole.study import Chosen, Model, Study

WORK = 3e7
NEAR = 0.15
"""A set this close below alpha is worth extending, and finding alternatives to."""
SLIGHT = 0.005
"""An attribute with less than this share of a model's gain is left out of the set."""
MOST_ROUNDS = 40


class Chooser:
    """Scores sets within a budget. `strengths` holds every set that was scored."""

    def __init__(self, study: Study, options: SearchOptions, seconds: float | None) -> None:
        self.study, self.options = study, options
        self.strengths: dict[Chosen, float] = {}
        self.screened = self.exhaustive_depth = 0
        self._budget = Budget.of(options, WORK, seconds)
        self._slimming = Budget.of(options, WORK, seconds)
        self._timed = seconds is not None
        self._open: list[int] = []

    def run(self) -> None:
        singles = [(place,) for place in range(len(self.study.columns))]
        self.options.progress("trying each column")
        started = self._budget.seconds
        work = self._score(singles)
        pace = (started - self._budget.seconds) / max(work, 1) if self._timed else 0.0
        self._budget.spend(-work)
        # Nothing can add to a column that tells all.
        self._open = [
            place
            for (place,) in singles
            if self.strengths[place,] <= 1 - NEGLIGIBLE
            and self.study.columns[place].counts.max() < self.study.units
        ]
        self.exhaustive_depth = 1
        if self.options.depth > 1 and len(self._open) > 1:
            self.options.progress("trying sets of columns")
            if not self._affordable(len(self._open), pace):
                self._guided()
        for size in range(2, self.options.depth + 1):
            if not self._affordable(size, pace) or not self._within(combinations(self._open, size)):
                break
            self.exhaustive_depth = size
        if self.exhaustive_depth < self.options.depth and len(self._open) > 1:
            self._extend()

    def slim(self, sets: Iterable[Chosen]) -> bool:
        """Score these sets less one attribute, on a budget of its own. Returns if any was new."""
        known = len(self.strengths)
        for chosen in sets:
            if not self._slimming.spent:
                self._slimming.spend(self._score(combinations(chosen, len(chosen) - 1)))
        return len(self.strengths) > known

    def _affordable(self, size: int, pace: float) -> bool:
        """Whether every set of up to `size` attributes can be scored with what is left."""
        if not self._open:
            return True
        count, base = len(self._open), self.study.work(())
        each = (self.study.work(self._open) - base) / count
        sizes = range(self.exhaustive_depth + 1, min(size, self.options.depth) + 1)
        work = sum(math.comb(count, k) * (base + k * each) for k in sizes)
        return work <= self._budget.work and work * pace <= self._budget.seconds

    def _guided(self) -> None:
        """Take the attributes that a model on all of them uses; then do without each in turn."""
        waiting, seen = deque([frozenset[int]()]), set()
        for done in range(MOST_ROUNDS):
            if not waiting or (done and (self._budget.spent or self._budget.work < WORK / 3)):
                break
            without = waiting.popleft()
            places = [place for place in self._open if place not in without]
            rankings = [self._used(model, places) for model in self.study.models(places)]
            used = max(rankings, key=self._best_start)
            growing = _starts(used)
            if not done:
                promising, self.screened = nominees(self.study, self._open)
                self._score(promising)
            best = max((self.strengths[each] for each in growing), default=0.0)
            if best > self.options.alpha - NEAR:
                needed = next(each for each in growing if self.strengths[each] > best - NEAR / 3)
                core = [place for place in used if place in needed]
                ways = [without | {place} for place in core]
                # Doing without all of them comes first: it finds a wholly different way in.
                for other in [without | set(core), *ways]:
                    if other not in seen:
                        seen.add(other)
                        waiting.append(other)

    def _best_start(self, used: list[int]) -> float:
        self._score(_starts(used))
        return max((self.strengths[each] for each in _starts(used)), default=0.0)

    def _used(self, model: Model, places: list[int]) -> list[int]:
        """The attributes that a model gains from, best first, as many as the depth allows."""
        self._budget.spend(self.study.work(places))
        gains = self.study.fit(model, places)[1]
        least = SLIGHT * sum(max(gain, 0) for gain in gains.values())
        used: list[int] = []
        for place in sorted(places, key=lambda place: -gains[place]):
            if gains[place] > least and self._allowed((*used, place)):
                used.append(place)
        return used

    def _extend(self) -> None:
        """Add one attribute to the most promising sets, for as long as the budget lasts."""
        extended: set[Chosen] = set()
        best = sorted(self._open, key=lambda place: -self.strengths[place,])
        while not self._budget.spent:
            merits = {
                chosen: strength - self.options.min_gain * len(chosen)
                for chosen, strength in self.strengths.items()
                if self.exhaustive_depth <= len(chosen) < self.options.depth
                and (self.options.alpha - 2 * NEAR < strength <= 1 - self.options.min_gain)
                and chosen not in extended
            }
            if not merits:
                return
            chosen = max(merits, key=merits.__getitem__)
            extended.add(chosen)
            self._within(tuple(sorted({*chosen, place})) for place in best)

    def _allowed(self, chosen: Chosen) -> bool:
        return max(len(chosen), len(self.study.reads(chosen))) <= self.options.depth

    def _within(self, sets: Iterable[Chosen]) -> bool:
        """Score sets until the budget is spent. Returns whether all were scored."""
        for batch in _batches((each for each in sets if each not in self.strengths), 8):
            if self._budget.spent:
                return False
            self._score(batch)
        return True

    def _score(self, sets: Iterable[Chosen]) -> float:
        """Score those that are new. Returns the work that it took."""
        new = [s for s in dict.fromkeys(sets) if s not in self.strengths and self._allowed(s)]
        strengths = in_parallel(lambda each: self.study.guess(each).strength, new)
        self.strengths.update(zip(new, strengths, strict=True))
        self._budget.spend(work := sum(map(self.study.work, new)))
        return work


def _starts(used: list[int]) -> list[Chosen]:
    """The first attribute, the first two, and so on."""
    return [tuple(sorted(used[:size])) for size in range(1, len(used) + 1)]


def _batches(sets: Iterable[Chosen], size: int) -> Iterator[list[Chosen]]:
    batch: list[Chosen] = []
    for each in sets:
        batch.append(each)
        if len(batch) == size:
            yield batch
            batch = []
    if batch:
        yield batch
