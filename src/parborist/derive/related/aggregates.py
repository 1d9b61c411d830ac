"""Finding filters under which a count, sum, avg, min or max tells more than without."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parborist.data.related.keys import Numbers
from parborist.derive.related.making import aggregate, statistic
from parborist.derive.related.rows import Coded, Made
from parborist.derive.related.study import LEAST_GAIN, LEAST_STRENGTH, Panel, Study, View

CALLS = ("sum", "avg", "min", "max")
MOST_FILTERS = 48
"""Of a field's values, so many of the commonest in the seed filter amounts. All filter counts."""
MOST_AMOUNTS = 8
MOST_KEPT = 3
CUTS = 10
"""A free choice of bound is as good as about so many independent tries."""


@dataclass(frozen=True)
class _Found:
    strength: float
    view: View
    atom: int
    call: str
    of: Coded | None


def filtered_aggregates(study: Study) -> Made:
    """The best few counts, and the best few of the other aggregates."""
    amounts = [each for each in study.fields if each.amount][:MOST_AMOUNTS]
    views = [each for each in study.views if each.kind != "range"]
    made: Made = {}
    for measures in ([None], amounts):
        found = [each for of in measures for each in _found(study, views, of, len(measures))]
        strongest = {round(each.strength, 9): each for each in found[::-1]}
        for _, each in sorted(strongest.items(), reverse=True)[:MOST_KEPT]:
            tests = [
                each.view.test(int(each.view.lows[each.atom]), int(each.view.highs[each.atom]))
            ]
            made |= aggregate(study.rows, each.call, each.of, tests, apart=study.apart(tests))
    return made


def _found(study: Study, views: list[View], of: Coded | None, rivals: int) -> Iterator[_Found]:
    panel, size = study.panel, len(study.panel.label)
    calls = CALLS if of else ("sum",)
    codes = of.codes[study.chosen] if of else np.ones(len(study.buckets), np.int32)
    values = of.numbers[codes] if of else codes
    buckets, places = np.unique(study.buckets[codes > 0], return_inverse=True)
    plain = {}
    for call in calls:
        stats = statistic(call, places, values[codes > 0], len(buckets))
        plain[call] = _best_cuts(panel, np.zeros_like(buckets), buckets, stats, 1)[0][0]
    for view in (each for each in views if each.coded is not of):
        wrong, both, own = study.tally(view.atoms, len(view.lows))
        usable = (own == 0) | (not study.covers([view.coded, *filter(None, [of])]))
        usable[MOST_FILTERS if of else len(usable) :] = False
        rows = (codes > 0) & np.append(usable, False)[view.atoms]
        keys, places = np.unique(
            view.atoms[rows].astype(np.int64) * size + study.buckets[rows], return_inverse=True
        )
        atoms, buckets = np.divmod(keys, size)
        for call in calls if len(keys) < len(places) or of else ():
            stats = statistic(call, places, values[rows], len(keys))
            strengths, cuts = _best_cuts(panel, atoms, buckets, stats, len(usable))
            strengths *= (
                strengths > np.maximum(panel.strengths(both, wrong), plain[call]) + LEAST_GAIN
            )
            best = int(np.argmax(strengths))
            given, above = np.zeros((2, size), np.bool_)
            given[buckets[atoms == best]] = True
            above[buckets[(atoms == best) & (stats > cuts[best])]] = True
            tried = study.tried * rivals * len(calls) * CUTS
            if strengths[best] >= LEAST_STRENGTH and panel.tells(above, given, tried):
                yield _Found(float(strengths[best]), view, best, call if of else "count", of)


def _best_cuts(
    panel: Panel, atoms: Numbers, buckets: Numbers, stats: NDArray[Any], size: int
) -> tuple[NDArray[np.float64], NDArray[Any]]:
    """For each atom, the strength of the best bound on its buckets' statistic, and that bound."""
    order = np.lexsort((stats, atoms))
    atoms, stats, label = atoms[order], stats[order], panel.label[buckets[order]]
    starts = np.searchsorted(atoms, np.arange(size + 1))
    seeds = np.append(0, np.cumsum(label))
    cuts = np.flatnonzero((atoms[1:] == atoms[:-1]) & (stats[1:] > stats[:-1]))
    strengths = np.zeros(len(cuts))
    for first, last in ((starts[atoms[cuts]], cuts + 1), (cuts + 1, starts[atoms[cuts] + 1])):
        both = seeds[last] - seeds[first]
        strengths = np.maximum(strengths, panel.strengths(both, last - first - both))
    best, bounds = np.zeros(size), np.zeros(size, stats.dtype)
    np.maximum.at(best, atoms[cuts], strengths)
    winners = cuts[strengths == best[atoms[cuts]]]
    bounds[atoms[winners]] = stats[winners]
    return best, bounds
