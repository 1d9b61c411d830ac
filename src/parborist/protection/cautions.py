"""What a clean scan of the remaining columns leaves open, and the owner should hear of."""

from collections.abc import Iterator, Sequence

import numpy as np

from parborist.data.frame import Mask
from parborist.protection.marks import revealing
from parborist.query.text import counted, listed
from parborist.report.model import SeedReport
from parborist.scanning.questions import Question

LEAST_ORDERED = 20
"""Fewer units of a seed than this may lie together by chance."""


def by_columns(
    questions: Sequence[Question], seeds: Sequence[SeedReport], limit: float
) -> Iterator[str]:
    for question, seed in zip(questions, seeds, strict=False):
        if lucky := [each for each in revealing(seed) if each.chance]:
            yield (
                f"{seed.id}: {counted(len(lucky), 'query', 'queries')} on the remaining columns "
                f"may reveal the seed. With {counted(seed.matches, 'match', 'matches')}, a leak "
                "cannot be told from chance, so no column was dropped for that; --by rows "
                "withholds such rows"
            )
        is_seed = question.is_seed
        if is_seed is not None and question.units.name == "row" and in_order(is_seed) > limit:
            yield (
                f"{seed.id}: the seed's rows lie together, so a row's place in the copy gives it "
                "away. Shuffle the rows before you share them"
            )


def unsearched(questions: Sequence[Question], copied: Sequence[str]) -> Iterator[str]:
    for number, question in enumerate(questions, 1):
        routes = question.units.routes
        reached = {hop.table for route in routes for hop in (*route.hops, *route.extras)}
        if far := [name for name in copied if name not in {*reached, question.units.table}]:
            yield (
                f"s{number}: the copy holds tables that were not searched, and that may give the "
                f"seed away: {listed(far)}. Check them before you share it"
            )


def in_order(is_seed: Mask) -> float:
    """The kappa of one run of rows: that in which the rarer side most exceeds its share.

    >>> in_order(np.arange(100) < 30), round(in_order(np.arange(100) % 2 == 0), 1)
    (1.0, 0.0)
    """
    rare = is_seed if 2 * np.count_nonzero(is_seed) <= len(is_seed) else ~is_seed
    units, matches = len(rare), int(np.count_nonzero(rare))
    if matches < LEAST_ORDERED:
        return 0.0
    seen = np.concatenate([[0], np.cumsum(rare)])
    excess = seen - np.arange(units + 1) * (matches / units + 0.5) / 2
    end = int(np.argmax(excess - np.minimum.accumulate(excess)))
    start = int(np.argmin(excess[: end + 1]))
    both, run = int(seen[end] - seen[start]), end - start
    return 2 * (units * both - matches * run) / (matches * (units - run) + run * (units - matches))
