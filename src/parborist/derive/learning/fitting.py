"""Fitting one union of ANDs to some of a sample's units, greedily and with refits.

Every pair, branch and column has a cost in gain (see `choosing`), so that it must earn its place.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from parborist.data.frame import Mask
from parborist.derive.bitsets import Sums
from parborist.derive.columns import restates
from parborist.derive.learning import choosing
from parborist.derive.learning.crossing import Crossing
from parborist.derive.learning.facets import Choice, Workspace
from parborist.query.attribute import Attribute
from parborist.query.query import Query

MOST_BRANCHES = 8
MOST_FACETS = 64
EAGERNESS = 0.35
"""How far a growing branch's threshold moves from its precision toward the target, at each pair."""
SCHEDULES = ((0.0,), (0.3, 0.0))
"""A union is fitted twice, and the better kept: wide branches first, and precise ones first."""
WEAK = 0.5
LEAST_COST = 1.1
NOISE_POWER = 0.22
COLUMN_COST = 0.2


@dataclass(frozen=True)
class Plan:
    """What to fit: on which facets, and at most how many branches and columns."""

    facets: tuple[int, ...]
    branches: int
    depth: int


@dataclass(frozen=True, eq=False)
class Step:
    """A pair of a branch. `cost` includes the part of its gain that new units wouldn't repeat."""

    facet: int
    choice: Choice
    matched: Mask
    cost: float


Branch = tuple[Step, ...]


class Fitter:
    """Fits a plan to the units of `train`. `work` and `tried` add up what that took."""

    def __init__(
        self, space: Workspace, crossing: Crossing, train: Mask, plan: Plan, seed: Sequence[str]
    ) -> None:
        self._crossing = crossing
        self.space, self.train, self.plan, self.seed_columns = space, train, plan, seed
        self.is_seed = space.sample.is_seed & train
        self.seeds, self.others = self._count(train)
        self.work = self.tried = 0
        self._strictness, self._unexplained = 0.0, 1.0
        self._facets = np.array(plan.facets, np.int64)
        self._open: dict[frozenset[Attribute], tuple[Sums, choosing.Floats]] = {}

    def fit(self) -> list[Branch]:
        if not self.seeds or not self.others:
            return []
        self._screen()
        schedules = SCHEDULES if self.plan.branches > 1 else SCHEDULES[:1]
        return max(map(self._follow, schedules), key=self.promise)

    def query(self, branches: Sequence[Branch]) -> Query:
        """The fitted branches as a query, the widest first."""
        facets = self.space.facets
        ordered = sorted(branches, key=lambda branch: -self._count(self._all(branch))[0])
        return Query(
            tuple(
                tuple(facets[s.facet].pair(s.choice) for s in sorted(b, key=lambda s: s.facet))
                for b in ordered
            )
        )

    def kappa(self, branches: Iterable[Branch]) -> float:
        """Kappa on the training units, weighted to stand for all units."""
        seed_weight, other_weight = self.space.sample.weights
        both, wrong = self._count(self._any(branches))
        seeds, others = self.seeds * seed_weight, self.others * other_weight
        matched = both * seed_weight + wrong * other_weight
        excess = both * seed_weight * others - wrong * other_weight * seeds
        return 2 * excess / (seeds * (seeds + others - matched) + matched * others)

    def promise(self, branches: Sequence[Branch]) -> float:
        """Kappa, less the share of the gain that went on costs."""
        value = self.kappa(branches)
        costs = sum(step.cost for branch in branches for step in branch)
        share = self.space.sample.matches / self.space.sample.units
        # Matching the seed's units and no others has this gain, and raises kappa by about as much.
        whole = (1 - self._threshold(value)) * self.seeds
        return value - costs / whole * (1 - share - value * (0.5 - share)) / (1 - share)

    def _follow(self, schedule: Sequence[float]) -> list[Branch]:
        """Add branches at each strictness in turn: a share by which the threshold is raised."""
        branches: list[Branch] = []
        for strictness in schedule:
            self._strictness = strictness
            branches = self._refit_all(branches, swap=False)
            for _ in range(self.plan.branches + 2):  # a refit may drop a branch and make room
                full = len(branches) == self.plan.branches
                if full or not (branch := self._new_branch(branches)):
                    break
                branches = self._refit_all([*branches, branch], swap=False)
                self._unexplained = min(self._unexplained, 2 * max(1 - self.kappa(branches), 0))
        return self._refit_all(branches, swap=True)

    def _threshold(self, kappa: float) -> float:
        """The share of seed units above which matching more units raises this kappa."""
        seed_weight, other_weight = self.space.sample.weights
        seeds, others = self.seeds * seed_weight, self.others * other_weight
        shift = max(kappa, 0) * (others - seeds)
        reward, penalty = (2 * others - shift) * seed_weight, (2 * seeds + shift) * other_weight
        return 1 - reward / (reward + penalty) * (1 - self._strictness)

    def _cost(self, threshold: float) -> float:
        """What a pair must gain: over one unit, and more than the best of many would by luck."""
        unit = 1 - threshold if self.seeds < self.others else threshold
        noise = (min(self.seeds, self.others) * self._unexplained) ** NOISE_POWER
        return float(unit * max(LEAST_COST, noise))

    def _screen(self) -> None:
        """Of very many facets, keep those that tell most on their own."""
        if len(self._facets) > MOST_FACETS:
            gains = np.zeros(len(self._facets))
            self._choose(self.train, self._facets, gains.copy(), self._threshold(0), gains)
            self._facets = np.sort(self._facets[np.argsort(-gains, kind="stable")[:MOST_FACETS]])

    def _new_branch(self, others: Sequence[Branch]) -> Branch | None:
        free = self.train & ~self._any(others)
        floor = self.kappa(others)
        branch = self._greedy_branch(others, free, floor)
        if self.plan.depth > 1 and (not branch or self.kappa([*others, branch]) < WEAK):
            crossed = self._crossed_branch(others, free, floor)
            if crossed and (
                not branch or self.promise([*others, crossed]) > self.promise([*others, branch])
            ):
                return crossed
        return branch

    def _crossed_branch(self, others: Sequence[Branch], free: Mask, floor: float) -> Branch | None:
        threshold = self._threshold(max(floor, WEAK))
        start = self._crossing.start(free, self._open_facets(others)[0], threshold)
        if start is None:
            return None
        facet, choice = start
        matched = choosing.matched(choice.allowed, self.space.facets[facet].codes)
        first = Step(facet, choice, matched, self._cost(threshold))
        branch = self._grow((first,), others, free, floor, 1.0)
        # It is the best of very many starts, so it must pay for itself twice over.
        worth = self._worth(branch, free, self._threshold(self.kappa([*others, branch])))
        return branch if worth > sum(step.cost for step in branch) else None

    def _greedy_branch(self, others: Sequence[Branch], free: Mask, floor: float) -> Branch | None:
        branch = self._grow((), others, free, floor, EAGERNESS)
        if branch and not others and self.kappa([branch]) < WEAK:
            # Going by degrees can end in a broad, weak branch when a small pure one exists.
            direct = self._grow((), others, free, WEAK, 1.0)
            branch = max(branch, direct or branch, key=lambda each: self.promise([each]))
        if branch and others:
            threshold = self._threshold(max(floor, self.kappa([*others, branch])))
            if self._worth(branch, free, threshold) <= 0:
                branch = self._grow((), others, free, floor, 1.0)
                return branch if self._worth(branch, free, threshold) > 0 else None
        return branch

    def _grow(
        self, branch: Branch, others: Sequence[Branch], free: Mask, floor: float, eagerness: float
    ) -> Branch:
        """Add pairs while one pays, refitting the earlier ones as the threshold rises."""
        for _ in range(2 * self.plan.depth + 2):
            target = self._threshold(max(floor, self.kappa([*others, branch]) if branch else 0))
            context = free & self._all(branch)
            seeds, wrong = self._count(context)
            if not seeds or not wrong:
                break
            threshold = min(
                target, (seeds / (seeds + wrong)) ** (1 - eagerness) * target**eagerness
            )
            threshold = max(threshold, self._threshold(0)) if not others else threshold
            step = self._step(context, branch, others, threshold)
            if step is None:
                break
            branch = self._refit((*branch, step), others, free, threshold, swap=False)
        for _ in range(1 if others else 6):
            value = max(floor, self.kappa([*others, branch]) if branch else 0)
            branch = self._refit(branch, others, free, self._threshold(value), swap=False)
            if not branch or self.kappa([*others, branch]) < value + 1e-4:
                break
        return branch

    def _refit(
        self, branch: Branch, others: Sequence[Branch], free: Mask, threshold: float, *, swap: bool
    ) -> Branch:
        """Fit each pair anew given the rest, on any facet if `swap`; drop it if it doesn't pay."""
        for old in branch:
            place = branch.index(old)
            rest = branch[:place] + branch[place + 1 :]
            context = free & self._all(rest)
            new = self._step(context, rest, others, threshold, None if swap else old.facet)
            if new is not None:
                branch = (*branch[:place], new, *branch[place + 1 :])
            elif rest and self._worth(rest, free, threshold) >= self._worth(
                branch, free, threshold
            ):
                branch = rest
        return branch

    def _refit_all(self, branches: list[Branch], *, swap: bool) -> list[Branch]:
        for old in branches.copy() if swap or len(branches) > 1 else []:
            others = [branch for branch in branches if branch is not old]
            free = self.train & ~self._any(others)
            value = self.kappa(branches)
            threshold = self._threshold(value)
            new = self._refit(old, others, free, threshold, swap=swap)
            if swap:
                new = self._grow(new, others, free, value, 1.0)
            pays = not others or self._worth(new, free, threshold) > 0
            branches = [new if b is old else b for b in branches] if pays else others
        return branches

    def _step(
        self,
        context: Mask,
        branch: Branch,
        others: Sequence[Branch],
        threshold: float,
        only: int | None = None,
    ) -> Step | None:
        """The best pair to add to a branch, if it is better than none."""
        cost = self._cost(threshold)
        facets, costs = self._open_facets([*others, branch])
        taken = [s.facet for s in branch if self.space.facets[s.facet].members is None]
        usable = np.ones(len(facets), np.bool_) if only is None else facets == only
        for facet in taken if only is None else ():
            usable &= facets != facet
        facets, costs = facets[usable], cost * costs[usable]
        if not len(facets):
            return None
        gains = np.zeros(len(facets))
        facet, choice, raw = self._choose(context, facets, costs, threshold, gains)
        gain = float(gains.max())
        # A first pair may cost more than it gains, as later ones may make up for it.
        if facet < 0 or (branch and gain <= max(self._gain(context, threshold), 0)):
            return None
        matched = choosing.matched(choice.allowed, self.space.facets[facet].codes)
        return Step(facet, choice, matched, raw - gain)

    def _choose(
        self,
        context: Mask,
        facets: Sums,
        costs: choosing.Floats,
        threshold: float,
        gains: choosing.Floats,
    ) -> tuple[int, Choice, float]:
        space = self.space
        data = space.layout, space.starts, space.held
        facet, allowed, named, rest, raw, work = choosing.choose(
            space.cells, context, facets, costs, *data, threshold, self._cost(threshold), gains
        )
        self.work, self.tried = self.work + work, self.tried + len(facets)
        return facet, Choice(allowed, named, rest), raw

    def _open_facets(self, branches: Sequence[Branch]) -> tuple[Sums, choosing.Floats]:
        """The facets that can join these branches, and their costs in pairs."""
        facets = self.space.facets
        used = frozenset(facets[step.facet].attribute for branch in branches for step in branch)
        if used not in self._open:
            read = {column for attribute in used for column in attribute.columns}
            seed, restated = set(self.seed_columns), restates(used, self.seed_columns)
            fitting, costs = [], []
            for place in self._facets:
                attribute = facets[place].attribute
                new = len(set(attribute.columns) - read)
                near = restated or not seed.isdisjoint(attribute.columns)
                if len(read) + new <= self.plan.depth and not (
                    near and restates([*used, attribute], self.seed_columns)
                ):
                    fitting.append(place)
                    costs.append(1 + COLUMN_COST * new)
            self._open[used] = np.array(fitting, np.int64), np.array(costs)
        return self._open[used]

    def _worth(self, branch: Branch, free: Mask, threshold: float) -> float:
        if not branch:
            return -np.inf
        return self._gain(free & self._all(branch), threshold) - sum(s.cost for s in branch)

    def _gain(self, units: Mask, threshold: float) -> float:
        seeds, others = self._count(units)
        return seeds * (1 - threshold) - others * threshold

    def _count(self, units: Mask) -> tuple[int, int]:
        seeds = int(np.count_nonzero(units & self.is_seed))
        return seeds, int(np.count_nonzero(units)) - seeds

    def _all(self, branch: Branch) -> Mask:
        return reduce(np.logical_and, (step.matched for step in branch), self.train)

    def _any(self, branches: Iterable[Branch]) -> Mask:
        return reduce(np.logical_or, map(self._all, branches), np.zeros_like(self.train))
