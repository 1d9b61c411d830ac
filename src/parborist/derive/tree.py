"""Walking one level of the tree of ANDs, in batches, without storing the tree.

A child joins two siblings that are both still alive, so every subset of pairs is met once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from parborist.data.frame import Bits
from parborist.derive.bitsets import Nodes, Sums
from parborist.derive.counter import Tally
from parborist.derive.listing import NEGLIGIBLE, Floors
from parborist.derive.native import in_parallel, kernel, popcount
from parborist.derive.options import Budget
from parborist.derive.sides import Side

BATCH = 1 << 16
PARTS = 8
"""How many batches of joins are tried at once, whatever the number of threads."""
JOIN_WORK = 12
COUNT_WORK = 200
"""Work is counted in words of bitset read; these are the costs of a node apart from that."""


class OverBudgetError(Exception):
    """The budget ran out before the level was complete."""


@dataclass(frozen=True, eq=False)
class Batch:
    """Counted nodes. Siblings are adjacent and share `family`; `inherited` is their parent's."""

    nodes: Nodes
    kept: Sums
    unshed: Sums
    family: Sums
    inherited: Sums

    def where(self, chosen: NDArray[np.bool_] | Sums | slice) -> "Batch":
        if isinstance(chosen, np.ndarray) and chosen.dtype == np.bool_:
            chosen = np.flatnonzero(chosen)
        parts = self.kept, self.unshed, self.family, self.inherited
        return Batch(self.nodes[chosen], *(part[chosen] for part in parts))


@dataclass(frozen=True, eq=False)
class Rules:
    """Which ANDs are allowed: each pair's columns, those that count as the seed's, the seed's."""

    columns: Bits
    own: Bits
    seed: Bits
    depth: int


@dataclass(eq=False)
class Walk:
    """One pass down to `level` on one side.

    With `thorough`, pairs that shed nothing are kept. `best` is the strongest query known: a node
    under a floor is skipped only if it can't beat that. After the pass, `counted` is the number of
    nodes counted and `open` the number at the last level that the plain bound didn't rule out.
    """

    tally: Tally
    side: Side
    rules: Rules
    level: int
    floors: Floors
    min_gain: float
    best: float
    budget: Budget
    thorough: bool
    counted: int = 0
    open: int = 0

    def leaves(self, batch: Batch) -> Iterator[Batch]:
        """The nodes at `level` under the nodes of `batch`, but for those that can't matter."""
        if batch.nodes.shape[1] == self.level:
            yield from (
                batch.where(slice(at, at + BATCH)) for at in range(0, len(batch.kept), BATCH)
            )
            return
        alive = self.side.may_reveal(batch.kept, 0)
        batch = batch.where(alive if self.thorough else alive & (batch.unshed > 0))
        ends = np.searchsorted(batch.family, batch.family, "right")
        joins = np.cumsum(ends - np.arange(len(ends)))
        cuts = [0, *(np.flatnonzero(np.diff(joins // BATCH)) + 1).tolist(), len(ends)]
        parts = list(pairwise(cuts)) if len(ends) else []
        for first in range(0, len(parts), PARTS):
            children = self._children(batch, ends, parts[first : first + PARTS])
            if self.budget.spent:
                raise OverBudgetError
            yield from self.leaves(children)

    def _children(self, batch: Batch, ends: Sums, parts: list[tuple[int, int]]) -> Batch:
        """The counted children of the nodes in these adjacent spans."""
        side, rules = self.side, self.rules
        last = batch.nodes.shape[1] + 1 == self.level
        siblings = batch.nodes, batch.kept, batch.unshed, batch.inherited, ends
        allowed = rules.columns, rules.own, rules.seed, rules.depth
        bounds = side.sign, side.keepable, side.sheddable, side.shift, side.limits
        floors = self.floors.columns, self.floors.strengths, float(self.min_gain), self.best

        def join(part: tuple[int, int]) -> tuple[Sums, int]:
            joins = np.empty((BATCH + len(rules.columns), 4), np.int64)
            size, opened = _join(siblings, part, last, allowed, bounds, floors, joins)
            return joins[:size], opened

        joined = in_parallel(join, parts)
        self.open += sum(opened for _, opened in joined) if last else 0
        start, stop = parts[0][0], parts[-1][1]
        self.budget.spend(JOIN_WORK * int((ends[start:stop] - np.arange(start, stop)).sum()))
        left, right, most_kept, least_unshed = np.concatenate([each for each, _ in joined]).T
        nodes = _joined(batch.nodes, left, right)
        # The seed's units come first: they are usually few, and rule most nodes out.
        both = self._count(nodes, seed_only=True)
        self.counted += len(nodes)
        if side.sign > 0:
            hopeful = side.may_reveal(both, least_unshed)
        else:
            hopeful = side.may_reveal(most_kept, both if last else 0)
        nodes, left, right = nodes.compress(hopeful, axis=0), left[hopeful], right[hopeful]
        kept, unshed = side.split(both[hopeful], self._count(nodes, seed_only=False))
        children = Batch(nodes, kept, unshed, left, batch.unshed[left])
        if not self.thorough:
            # A pair that sheds nothing only weakens the node and each of its descendants.
            children = children.where(unshed < np.minimum(children.inherited, batch.unshed[right]))
        return children

    def _count(self, nodes: Nodes, *, seed_only: bool) -> Sums:
        side = self.side
        seeds = side.keepable if side.sign > 0 else side.sheddable
        units = seeds if seed_only else side.keepable + side.sheddable
        self.budget.spend(len(nodes) * (units // 64 + COUNT_WORK))
        if not len(nodes):
            return np.zeros(0, np.int64)
        if self.budget.spent:
            raise OverBudgetError
        return self.tally.count(nodes, seed_only=seed_only)


def _joined(nodes: Nodes, left: Sums, right: Sums) -> Nodes:
    joined = np.empty((len(left), nodes.shape[1] + 1), np.int32)
    joined[:, :-1], joined[:, -1] = nodes.take(left, axis=0), nodes[:, -1].take(right)
    return joined


@kernel
def _strength(sign: int, keepable: int, sheddable: int, kept: int, unshed: int) -> float:
    units, matched = float(keepable + sheddable), float(kept + unshed)
    seed = float(keepable if sign > 0 else sheddable)
    excess = float(kept) * sheddable - float(unshed) * keepable
    return 2 * excess / (seed * (units - matched) + matched * (units - seed))


@kernel
def _join(
    siblings: tuple[Nodes, Sums, Sums, Sums, Sums],
    part: tuple[int, int],
    last: bool,
    allowed: tuple[Bits, Bits, Bits, int],
    bounds: tuple[int, int, int, int, Sums],
    listed: tuple[Bits, NDArray[np.float64], float, float],
    joins: Sums,
) -> tuple[int, int]:
    """Fill `joins` with siblings worth joining, and the bounds on their child's counts.

    Returns how many, and how many passed all but the last level's bound.
    """
    nodes, kept, unshed, inherited, ends = siblings
    columns, own, seed, depth = allowed
    sign, keepable, sheddable, shift, limits = bounds
    floor_columns, floors, min_gain, best = listed
    words = len(seed)
    read, lacking = np.empty(words, np.uint64), np.empty(words, np.uint64)
    near = np.empty(len(floors), np.int64)
    size = opened = 0
    for left in range(part[0], part[1]):
        seeded = False
        for word in range(words):
            read[word], lacking[word] = 0, seed[word]
            seeded = seeded or seed[word] != 0
            for pair in nodes[left]:
                read[word] |= columns[pair, word]
                lacking[word] &= ~own[pair, word]
        nearby = 0
        for floor in range(len(floors)):
            absent = 0
            for word in range(words):
                absent += popcount(floor_columns[floor, word] & ~read[word])
            near[nearby] = floor
            nearby += absent <= 1
        for right in range(left + 1, ends[left]):
            pair = nodes[right, -1]
            clash = left_out = np.uint64(0)
            width = 0
            for word in range(words):
                clash |= read[word] & columns[pair, word]
                left_out |= lacking[word] & ~own[pair, word]
                width += popcount(read[word] | columns[pair, word])
            if clash or width > depth or (seeded and not left_out):
                continue
            under = -1.0
            for floor in near[:nearby]:
                inside = floors[floor] > under
                for word in range(words):
                    outside = floor_columns[floor, word] & ~(read[word] | columns[pair, word])
                    inside = inside and not outside
                under = floors[floor] if inside else under
            # Up to this strength a query is redundant, and isn't listed as the strongest either.
            idle = min(under + min_gain - 1e-9, max(best, under + NEGLIGIBLE - 1e-9))
            idle = max(idle, under)
            most = min(kept[left], kept[right])
            if under >= 0 and _strength(sign, keepable, sheddable, most, 0) <= idle:
                continue
            opened += 1
            # With no level to follow, the child sheds at most what its two parents shed.
            least = max(unshed[left] + unshed[right] - inherited[left], 0) if last else 0
            if least > limits[most >> shift]:
                continue
            if under >= 0 and _strength(sign, keepable, sheddable, most, least) <= idle:
                continue
            joins[size, 0], joins[size, 1] = left, right
            joins[size, 2], joins[size, 3] = most, least
            size += 1
    return size, opened
