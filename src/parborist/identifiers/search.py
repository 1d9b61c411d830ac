"""The exact search for minimal column sets, size by size, until it is done or out of budget.

Adding a column never puts a row in a larger group. So a set is minimal if it singles out enough
and none of its subsets with one column less does.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice

import numpy as np

from parborist.identifiers.counting import Columns, Counter
from parborist.identifiers.hitting import hitting_sets

DEFAULT_WORK = 3e9
"""For each table, in rows visited. It doesn't depend on the machine or its threads."""

_SET_WORK = 4000
_FOUND_WORK = 40_000
_BATCH_WORK = 100_000_000
_WORK_A_SECOND = 2e8


@dataclass
class Budget:
    """Work left, and a time on the monotonic clock at which to stop."""

    work: float = float("inf")
    deadline: float = float("inf")

    @property
    def left(self) -> float:
        return min(self.work, (self.deadline - time.monotonic()) * _WORK_A_SECOND)


@dataclass
class Outcome:
    """The minimal sets with their counts. None of up to `depth` columns is missing."""

    found: dict[Columns, int] = field(default_factory=dict)
    depth: int = 0
    tested: int = 0


def minimal_sets(counter: Counter, needed: int, depth: int, budget: Budget) -> Outcome:
    """The minimal sets that single out at least `needed` units. Single columns are always tried."""
    width = len(counter.columns)
    outcome = Outcome(tested=1)
    if counter.singled_out([tuple(range(width))])[0] < needed:
        return Outcome(depth=width, tested=1)
    cost = counter.rows + _SET_WORK
    candidates: Iterator[Columns] = ((column,) for column in range(width))
    while outcome.depth < depth:
        too_weak = []
        while batch := list(islice(candidates, max(width, _BATCH_WORK // cost))):
            if outcome.depth and budget.left <= 0:
                return outcome
            outcome.tested += len(batch)
            budget.work -= cost * len(batch)
            started = time.monotonic()
            counts = counter.singled_out(batch)
            seconds = (time.monotonic() - started) / len(batch)
            for each, count in zip(batch, counts, strict=True):
                if count >= needed:
                    outcome.found[each] = count
                    # Finding its rare values will take about twice as long again.
                    budget.work -= 2 * cost + _FOUND_WORK
                    budget.deadline -= 2 * seconds
                else:
                    too_weak.append(each)
        outcome.depth = outcome.depth + 1 if too_weak else width
        candidates = _one_larger(too_weak)
    return outcome


def _one_larger(too_weak: list[Columns]) -> Iterator[Columns]:
    """In order, the sets all of whose subsets with one column less are in this sorted list."""
    endings = {
        prefix: {each[-1] for each in sets}
        for prefix, sets in groupby(too_weak, key=lambda each: each[:-1])
    }
    for each in too_weak:
        others = (endings.get(each[:at] + each[at + 1 :], set()) for at in range(len(each)))
        yield from ((*each, last) for last in sorted(set.intersection(*others)) if last > each[-1])


def minimal_keys(counter: Counter, depth: int, budget: Budget) -> Outcome:
    """The minimal sets that tell all rows apart, without visiting the many that don't.

    A key holds a column in which any two rows differ. So the candidates are the minimal sets that
    hit every difference seen so far, and each one that fails yields a new difference. This is the
    idea of Birnick and others' HPIValid, taken one size at a time.
    """
    width = len(counter.columns)
    outcome = Outcome(tested=1)
    if counter.singled_out([tuple(range(width))])[0] < counter.rows:
        return Outcome(depth=width, tested=1)
    # Partitions are nearly empty near a key, so a set costs a fraction of the rows.
    cost = counter.rows // 8 + _SET_WORK
    edges = {(1 << width) - 1}
    while outcome.depth < depth:
        limit = int(min(budget.left, 2.0**62)) if outcome.depth else 2**62
        smallest_first = np.array(sorted(edges, key=lambda edge: (edge.bit_count(), edge)))
        masks, larger, steps = hitting_sets(smallest_first, width, outcome.depth + 1, limit)
        if steps > limit:
            return outcome
        budget.work -= steps
        columns = np.nonzero(masks[:, None] >> np.arange(width) & 1)[1]
        candidates = iter(sorted(map(tuple, columns.reshape(-1, outcome.depth + 1).tolist())))
        while batch := list(islice(candidates, max(width, _BATCH_WORK // cost))):
            if outcome.depth and budget.left <= 0:
                return outcome
            outcome.tested += len(batch)
            budget.work -= cost * len(batch)
            for each, difference in zip(batch, counter.differences(batch).tolist(), strict=True):
                if difference < 0:
                    outcome.found[each] = counter.rows
                    budget.work -= _FOUND_WORK
                else:
                    edges.add(difference)
                    larger = True
        outcome.depth = outcome.depth + 1 if larger else width
    return outcome
