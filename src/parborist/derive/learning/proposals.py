"""Which queries to learn for a seed, and their scores on units that they weren't built from."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from parborist.derive.counter import ALL_FOLDS, Counter, Sample
from parborist.derive.encoding import Encoded
from parborist.derive.judging import Candidate, Judge
from parborist.derive.keys import FOLDS
from parborist.derive.learning.crossing import Crossing
from parborist.derive.learning.facets import Workspace
from parborist.derive.learning.fitting import MOST_BRANCHES, Branch, Fitter, Plan
from parborist.derive.native import in_parallel
from parborist.derive.options import Budget
from parborist.query.attribute import Attribute
from parborist.query.query import Query
from parborist.stats.counts import Counts
from parborist.stats.kappa import kappa, large_sample_interval

LEARNING_WORK = 4e9
LEAST_UNITS = 3
FEW_UNITS = 5000
PAST_VOCABULARY = ("ne", "within", "in", "union")
"""Without these functions, an exhaustive search leaves nothing to learn."""
PLENTY = 2000
"""With this many units on each side, one fit is held to a quarter of them; else five take turns."""
QUARTER = tuple(range(FOLDS // 4))
ALL_BUT_CERTAIN = 0.95
MOST_DETOURS = 6
NEAREST_SINGLES = 3
MOST_REFINED = 4


@dataclass(frozen=True, eq=False)
class Fit:
    """A plan fitted to the units outside the folds `held`."""

    fitter: Fitter
    held: tuple[int, ...]
    branches: list[Branch]


@dataclass(frozen=True, eq=False)
class Proposal:
    """`columns` are the query's, the one that it would miss most first."""

    query: Query
    counts: Counts
    held_out: Counts
    columns: list[str]

    @property
    def value(self) -> float:
        return float(np.nan_to_num(kappa(*self.held_out.cells)))


class Learner:
    """Learns for one seed. `depth` and `tried` say how far it went; `finished`, if it had time."""

    def __init__(
        self,
        encoded: Sequence[Encoded],
        sample: Sample,
        counter: Counter,
        judge: Judge,
        seed: Sequence[str],
    ) -> None:
        self.counter, self.judge, self.options, self.seed = counter, judge, judge.options, seed
        scarcer = min(counter.matches, counter.units - counter.matches)
        covered = self.options.exhaustive and self.options.functions.isdisjoint(PAST_VOCABULARY)
        usable = encoded if scarcer >= LEAST_UNITS and not covered else []
        self.space = Workspace(usable, sample, self.options.functions)
        self._crossing = Crossing(self.space)
        seconds = self.options.seconds
        self.budget = Budget.of(self.options, LEARNING_WORK, seconds and seconds / 2)
        self.proposals: list[Proposal] = []
        self.depth = self.tried = 0
        self.finished = True
        self._branches = MOST_BRANCHES if "union" in self.options.functions else 1
        self._plentiful = scarcer >= PLENTY
        self._refinements = MOST_REFINED

    def learn(self) -> list[Candidate]:
        """A pair on each attribute, then deep ANDs and unions, then ways round their columns."""
        self.options.progress("learning sets of values")
        singles = self._singles()
        # Whatever reads a column that gives the seed away alone would be redundant.
        settled = {c for each in singles if each.value >= ALL_BUT_CERTAIN for c in each.columns}
        self.options.progress("learning deep queries and unions")
        self.finished = self._unions(frozenset(settled))
        return self._judged(self.proposals)

    def refine(self, found: Sequence[Candidate]) -> list[Candidate]:
        """Finer bounds and sets on the columns of the strongest confirmed ANDs with a range."""
        confirmed = [each for each in found if each.score.verdict == "confirmed"]
        plans: dict[Plan, None] = {}
        for each in sorted(confirmed, key=lambda each: -each.score.strength):
            attributes = {pair.attribute for pair in each.query.pairs}
            ranges = sum(pair.function == "within" for pair in each.query.pairs)
            if ranges > 1 and len(plans) < self._refinements and not self.budget.spent:
                own = (i for i, f in enumerate(self.space.facets) if f.attribute in attributes)
                plans[Plan(tuple(own), 1, len(each.query.columns))] = None
        self._refinements -= len(plans)
        return self._judged(self._propose(list(plans)))

    def _judged(self, proposals: Sequence[Proposal]) -> list[Candidate]:
        tried = len(self.proposals) + self._refinements
        first: dict[object, Proposal] = {}
        for each in proposals:
            first.setdefault(each.query.identity, each)
        return [
            self.judge.held_out(each.query, each.counts, each.held_out, tried)
            for each in first.values()
            if each.value > 0
        ]

    def _singles(self) -> list[Proposal]:
        """The best pair on each attribute that may reveal, and on the nearest few that don't."""
        facets: dict[Attribute, list[int]] = defaultdict(list)
        for place, facet in enumerate(self.space.facets):
            # For an aggregate or a claim, the vocabulary has the best bound already.
            # Attached words are tried one by one there, and as sets in the unions.
            attribute = facet.attribute
            if attribute.function is None or (attribute.rows and not attribute.words):
                facets[attribute].append(place)
        plans = [Plan(tuple(own), 1, len(each.columns)) for each, own in facets.items()]
        fits = [fit for fit in self._fit([(plan, ()) for plan in plans]) if fit.branches]
        fits.sort(key=lambda fit: -fit.fitter.promise(fit.branches))
        hopeful = [fit for i, fit in enumerate(fits) if i < NEAREST_SINGLES or self._hopeful(fit)]
        return self._score(hopeful)

    def _unions(self, banned: frozenset[str]) -> bool:
        """Learn the best queries without these columns. False if the budget cut that short."""
        depth = self.options.depth
        plans = dict.fromkeys([self._plan(banned), self._plan(banned, branches=1)])
        found = self._propose(list(plans), always=True)
        best = max(found, key=lambda each: each.value, default=None)
        if best is None or not self._reveals(best):
            return True
        simpler = [n for n in (2, 4) if n < min(len(best.columns), depth) and self._branches > 1]
        plans_due = [self._plan(banned, depth=n) for n in simpler]
        # An owner removes the column that matters most, then the next: follow that trail.
        last, removed = best, banned
        for _ in range(MOST_DETOURS):
            removed |= {last.columns[0]}
            found = self._propose([self._plan(removed), *plans_due])
            plans_due = []
            detours = [each for each in found if removed.isdisjoint(each.columns)]
            last = max(detours, key=lambda each: each.value, default=last)
            if not detours or not self._reveals(last) or self.budget.spent:
                break
        # Or removes any one column that every way found so far needs.
        for column in best.columns[1:]:
            if all(column in each.columns for each in self.proposals if self._reveals(each)):
                if self.budget.spent:
                    return False
                self._propose([self._plan(banned | {column})])
        return not self.budget.spent

    def _plan(
        self, banned: frozenset[str], branches: int | None = None, depth: int | None = None
    ) -> Plan:
        facets = enumerate(self.space.facets)
        usable = tuple(place for place, f in facets if banned.isdisjoint(f.attribute.columns))
        return Plan(usable, branches or self._branches, depth or self.options.depth)

    def _propose(self, plans: Sequence[Plan], *, always: bool = False) -> list[Proposal]:
        held = QUARTER if self._plentiful else ()
        fits = self._fit([(plan, held) for plan in plans if plan.facets])
        return self._score([f for f in fits if f.branches and (always or self._hopeful(f))])

    def _fit(self, jobs: Sequence[tuple[Plan, tuple[int, ...]]]) -> list[Fit]:
        def fit(job: tuple[Plan, tuple[int, ...]]) -> Fit:
            plan, held = job
            train = ~np.isin(np.arange(FOLDS), held).take(self.space.sample.folds)
            fitter = Fitter(self.space, self._crossing, train, plan, self.seed)
            return Fit(fitter, held, fitter.fit())

        fits = in_parallel(fit, jobs, worthwhile=self.space.sample.frame.units > FEW_UNITS)
        self.budget.spend(sum(each.fitter.work for each in fits))
        self.tried += sum(each.fitter.tried for each in fits)
        return fits

    def _score(self, fits: Sequence[Fit]) -> list[Proposal]:
        """Count each fit on its held-out units. For a fit to all units, refits stand in."""
        turns = [tuple(range(first, FOLDS, 5)) for first in range(5)]
        turns = [QUARTER] if self._plentiful else turns
        refits = iter(
            self._fit([(f.fitter.plan, held) for f in fits if not f.held for held in turns])
        )
        trials = {fit: [fit] if fit.held else [next(refits) for _ in turns] for fit in fits}
        queries = {fit: fit.fitter.query(fit.branches) for fit in fits}
        asked: list[tuple[Query, Sequence[int]]] = []
        for fit in fits:
            asked.append((queries[fit], ALL_FOLDS))
            asked += [(t.fitter.query(t.branches or fit.branches), t.held) for t in trials[fit]]
        tables = iter(self.counter.tables(asked))
        proposals = []
        for fit in fits:
            counts = next(tables)
            # A trial that learned nothing matches nothing: only its totals count.
            held = [
                table if trial.branches else Counts.of(table.units, table.seed, 0, 0)
                for trial, table in zip(trials[fit], tables, strict=False)
            ]
            proposals.append(Proposal(queries[fit], counts, reduce(add, held), _by_importance(fit)))
        self.depth = max([self.depth, *(len(each.columns) for each in proposals)])
        self.proposals += proposals
        return proposals

    def _hopeful(self, fit: Fit) -> bool:
        margin = 1 / np.sqrt(min(fit.fitter.seeds, fit.fitter.others))
        return bool(fit.fitter.kappa(fit.branches) + 2 * margin > self.options.alpha)

    def _reveals(self, proposal: Proposal) -> bool:
        if proposal.value <= 0:
            return False
        return large_sample_interval(proposal.held_out)[1] > self.options.alpha


def _by_importance(fit: Fit) -> list[str]:
    facets = fit.fitter.space.facets
    columns = {c for b in fit.branches for step in b for c in facets[step.facet].attribute.columns}

    def without(column: str) -> float:
        cut = [
            tuple(step for step in branch if column not in facets[step.facet].attribute.columns)
            for branch in fit.branches
        ]
        untouched = [new for new, old in zip(cut, fit.branches, strict=True) if new == old]
        return max(fit.fitter.kappa(filter(None, cut)), fit.fitter.kappa(untouched))

    return sorted(sorted(columns), key=without)
