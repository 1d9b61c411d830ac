"""The search for one whole-column seed, from its units to its findings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from parborist.derive.columns import restates
from parborist.derive.listing import NEGLIGIBLE, stands_below
from parborist.derive.local import Index
from parborist.derive.native import in_parallel
from parborist.derive.options import Budget, SearchOptions
from parborist.derive.whole.choosing import Chooser
from parborist.derive.whole.scales import Orders
from parborist.derive.whole.study import MODELS, Chosen, Drawn, Guess, Study
from parborist.derive.whole.tables import cells_of
from parborist.derive.whole.values import Exposed, exposed_values
from parborist.query.attribute import Attribute
from parborist.stats.chance import beats_chance
from parborist.stats.halving import chance_log_p, independent_given
from parborist.stats.paired import FEW_UNITS
from parborist.stats.verdict import CHANCE, CONFIRMED, Method, Score, verdict_of

NEAR_MISSES = 5
MOST_EXPLAINERS = 8
MOST_SLIMMED = 6
STRATA = 64
REACH = 4.0
"""A set is judged if it is within so many times 1 / sqrt(units that differ) of alpha."""


@dataclass(frozen=True)
class SecretColumn:
    """A whole-column seed as the search sees it. `attributes` are those that findings may use."""

    index: Index
    secret: Attribute
    attributes: Sequence[Attribute]
    orders: Orders
    simulated: Index | None = None


@dataclass(frozen=True, eq=False)
class Telling:
    """A scored set of attributes."""

    attributes: tuple[Attribute, ...]
    score: Score
    chosen: Chosen

    @cached_property
    def columns(self) -> frozenset[str]:
        return frozenset(name for each in self.attributes for name in each.columns)


@dataclass(frozen=True)
class Told:
    """The outcome. `explained` and `redundant` map a set to the listed one that stands for it.

    exposed: single values that are given away, if no set is confirmed to tell the whole column.
    units, lone: how many units were studied, and how many of them share their class with none.
    """

    listed: list[Telling]
    explained: dict[Telling, Telling]
    redundant: dict[Telling, Telling]
    near_misses: list[Telling]
    exhaustive_depth: int
    reached_depth: int
    sets: int
    units: int
    lone: int = 0
    exposed: list[tuple[Exposed, list[Attribute]]] = field(default_factory=list)


def tell(target: SecretColumn, options: SearchOptions) -> Told:
    """Find the sets of attributes that reveal a column, which must have two values or more."""
    clock = Budget.of(options, 0, options.seconds)
    secret = target.secret
    attributes = [
        each
        for each in target.attributes
        if each != secret
        and len(each.columns) <= options.depth
        and not restates([each], secret.columns)
    ]
    drawn = Drawn.of(target.index, secret, attributes)
    study = Study(drawn, secret, attributes, target.orders, options.functions)
    topped_up = None
    if target.simulated is not None:
        more = drawn + Drawn.of(target.simulated, secret, attributes)
        topped_up = Study(more, secret, attributes, target.orders, options.functions)
    chooser = Chooser(study, options, None if options.seconds is None else clock.seconds)
    chooser.run()
    options.progress("judging the sets of columns")
    judge = _Judge(study, topped_up, options, chooser)
    listed = judge.listed()
    # The strongest sets are listed only after trying them without each of their attributes.
    while chooser.slim(each.chosen for each in _doubtful(listed)):
        listed = judge.listed()
    strongest = sorted(chooser.strengths, key=lambda each: -chooser.strengths[each])
    exposed = []
    if attributes and not any(each.score.rank == CONFIRMED for each in listed):
        options.progress("looking for single values that are given away")
        exposed = exposed_values(study, strongest[:NEAR_MISSES], options)
    settled = any(each.score.rank > CHANCE for each in listed)
    return Told(
        listed=listed,
        explained=_explain(listed, study),
        redundant=judge.redundant(listed) if options.all else {},
        near_misses=[] if settled else judge.near_misses(),
        exhaustive_depth=chooser.exhaustive_depth,
        reached_depth=max([chooser.exhaustive_depth, *(len(study.reads(s)) for s in strongest)]),
        sets=len(strongest) + chooser.screened,
        units=study.units,
        lone=int(np.sum(study.secret.counts == 1)) if study.goal.measure == "kappa" else 0,
        exposed=[(each, [attributes[place] for place in each.chosen]) for each in exposed],
    )


def parent_of(telling: Telling, listed: Sequence[Telling]) -> Telling | None:
    """The nearest listed ancestor: the largest set, all of whose attributes this one has."""
    ancestors = [each for each in listed if set(each.chosen) < set(telling.chosen)]
    return max(ancestors, key=lambda each: len(each.chosen), default=None)


def _doubtful(listed: Sequence[Telling]) -> list[Telling]:
    several = [each for each in listed if len(each.chosen) > 1 and not each.score.chance]
    return sorted(several, key=lambda each: -each.score.strength)[:MOST_SLIMMED]


class _Judge:
    """Gives verdicts, and only to the sets that need one, because intervals take time."""

    def __init__(
        self, study: Study, topped_up: Study | None, options: SearchOptions, chooser: Chooser
    ) -> None:
        self.study, self.topped_up, self.options = study, topped_up, options
        self.chooser, self.strengths = chooser, chooser.strengths
        self._judged: dict[Chosen, Telling] = {}
        differing = study.units - int(study.secret.counts.max())
        self._floor = options.alpha - REACH / math.sqrt(max(differing, 1))

    def listed(self) -> list[Telling]:
        """The revealing sets from the simplest on, without those that add nothing."""
        listed: list[Telling] = []
        gain = self.options.min_gain
        ordered = self._simplest_first(self._floor)
        for size in sorted({self._size(each) for each in ordered}):
            level = [each for each in ordered if self._size(each) == size]
            level = [
                s
                for s in level
                if not self._stand_in(s, self.strengths[s], CONFIRMED, gain, listed)
            ]
            for each in self._judge(level):
                score = each.score
                if score.verdict and not self._stand_in(
                    each.chosen, score.strength, score.rank, gain, listed
                ):
                    listed.append(each)
        if ordered:
            (best,) = self._judge([max(ordered, key=self.strengths.__getitem__)])
            score, close = best.score, min(gain, NEGLIGIBLE)
            if score.verdict and not self._stand_in(
                best.chosen, score.strength, score.rank, close, listed
            ):
                listed.append(best)
        return listed

    def redundant(self, listed: list[Telling]) -> dict[Telling, Telling]:
        found = {}
        for each in self._judge(self._simplest_first(self._floor)):
            score = each.score
            by = self._stand_in(
                each.chosen, score.strength, score.rank, self.options.min_gain, listed
            )
            if score.verdict and by and each not in listed:
                found[each] = by
        return found

    def near_misses(self) -> list[Telling]:
        """The strongest few that don't reveal, without those that a simpler one all but matches."""
        kept: list[Chosen] = []
        for chosen in self._simplest_first(0):
            judged, strength = self._judged.get(chosen), self.strengths[chosen]
            if not (judged and judged.score.verdict) and not any(
                set(each) < set(chosen) and self.strengths[each] > strength - NEGLIGIBLE
                for each in kept
            ):
                kept.append(chosen)
        kept.sort(key=lambda each: -self.strengths[each])
        return [each for each in self._judge(kept[:NEAR_MISSES]) if not each.score.verdict]

    def _size(self, chosen: Chosen) -> tuple[int, int]:
        return len(self.study.reads(chosen)), len(chosen)

    def _simplest_first(self, floor: float) -> list[Chosen]:
        own = set(self.study.secret.attribute.columns)
        sets = [
            chosen
            for chosen, strength in self.strengths.items()
            if strength >= floor
            and not (
                own <= self.study.reads(chosen) and restates(self._attributes(chosen), list(own))
            )
        ]
        return sorted(sets, key=lambda each: (self._size(each), -self.strengths[each], each))

    def _attributes(self, chosen: Chosen) -> tuple[Attribute, ...]:
        return tuple(self.study.columns[place].attribute for place in chosen)

    def _stand_in(
        self, chosen: Chosen, strength: float, rank: int, gain: float, listed: list[Telling]
    ) -> Telling | None:
        reads = self.study.reads(chosen)
        for each in listed:
            as_good = each.score.rank >= rank and strength < stands_below(each.score.strength, gain)
            if as_good and each.columns <= reads:
                return each
        return None

    def _judge(self, sets: list[Chosen]) -> list[Telling]:
        new = [each for each in sets if each not in self._judged]
        self._judged.update(zip(new, in_parallel(self._telling, new), strict=True))
        return [self._judged[each] for each in sets]

    def _telling(self, chosen: Chosen) -> Telling:
        tried = MODELS * math.comb(len(self.study.columns), len(chosen))
        score, sufficient = self._score(self.study.guess(chosen), tried)
        if self.topped_up is not None and not sufficient:
            score = replace(self._score(self.topped_up.guess(chosen), tried)[0], method="simulated")
        return Telling(self._attributes(chosen), score, chosen)

    def _score(self, guess: Guess, tried: int) -> tuple[Score, bool]:
        paired, alpha = guess.paired, self.options.alpha
        if not guess.strength:
            # The same guess for every unit, or one that does worse, tells nothing.
            nothing = Score(0.0, (0.0, 0.0), "held-out", None, True, paired.measure)
            return nothing, paired.units >= FEW_UNITS
        sufficient = paired.sufficient(alpha)
        low, high = paired.large_sample_interval() if sufficient else paired.bootstrap_interval()
        method: Method = "population" if sufficient else "bootstrap"
        if not guess.direct:
            method, low = "held-out", max(low, 0.0)
        chance = not beats_chance(chance_log_p(paired), tried, self.options.depth)
        verdict = verdict_of((low, high), alpha, chance)
        return Score(paired.value, (low, high), method, verdict, chance, paired.measure), sufficient


def _explain(listed: Sequence[Telling], study: Study) -> dict[Telling, Telling]:
    """For each explained set, the stronger finding on other columns that explains it."""
    explained: dict[Telling, Telling] = {}
    explainers: list[Telling] = []
    strata: dict[Telling, np.ndarray] = {}
    for telling in sorted(listed, key=lambda each: -each.score.strength):
        guess = None
        for other in explainers[:MOST_EXPLAINERS]:
            if (
                other.score.strength > telling.score.strength
                and other.columns.isdisjoint(telling.columns)
                and not telling.score.chance
            ):
                guess = guess or study.guess(telling.chosen)
                if other not in strata:
                    strata[other] = _strata(other, study)
                truth, given = study.goal.truth[guess.units], strata[other][guess.units]
                if independent_given(study.goal.measure, truth, guess.guesses, given):
                    explained[telling] = other
                    break
        else:
            explainers.append(telling)
    return explained


def _strata(telling: Telling, study: Study) -> np.ndarray:
    """Groups of units that a finding cannot tell apart: by its values if few, else by its guess."""
    columns = [study.columns[place] for place in telling.chosen]
    if math.prod(each.size for each in columns) <= 4 * STRATA:
        return cells_of(columns)
    guess = study.guess(telling.chosen)
    guesses = guess.guesses
    if study.goal.measure == "icc":
        guesses = np.searchsorted(np.quantile(guesses, np.arange(1, STRATA) / STRATA), guesses)
    strata = np.zeros(study.units, np.int64)
    strata[guess.units] = guesses + 1
    return strata
