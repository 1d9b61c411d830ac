"""Finding ANDs that one attached row must meet, where their parts alone tell less."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import TypeAlias

import numpy as np

from parborist.data.frame import Mask
from parborist.derive.related.making import some_row, statistic
from parborist.derive.related.rows import Made
from parborist.derive.related.study import LEAST_GAIN, LEAST_STRENGTH, Study, View

MOST_VIEWS = 40
MOST_STARTS = 8
MOST_KEPT = 4
MOST_TESTS = 4
PLAIN_STRENGTH = 0.6

Run: TypeAlias = tuple[View, int, int]
"""A test for the codes from one to another."""


def conjunctions(study: Study, *, singles: bool) -> Made:
    """The best few. With `singles`, a lone test counts even if another attribute covers it."""
    found: dict[bytes, tuple[float, list[Run]]] = {}
    for start in _starts(study, singles):
        if singles and len(start) == 1 and start[0][0].kind == "value":
            # A plain value is in every other search's vocabulary, so it need not beat chance here.
            holds = _holds(study, start)
            if (strength := study.panel.strength(holds)) >= PLAIN_STRENGTH:
                found.setdefault(holds.tobytes(), (strength, start))
        runs = _pruned(study, _climbed(study, start))
        if runs and (singles or not _covered(runs)):
            holds = _holds(study, runs)
            strength = study.panel.strength(holds)
            if strength >= LEAST_STRENGTH and study.panel.tells(holds, None, _tried(study, runs)):
                found.setdefault(holds.tobytes(), (strength, runs))
    made: Made = {}
    for _, runs in sorted(found.values(), key=lambda each: -each[0])[:MOST_KEPT]:
        tests = [view.test(low, high) for view, low, high in runs]
        made |= some_row(study.rows, tests, apart=study.apart(tests))
    return made


def _covered(runs: Sequence[Run]) -> bool:
    """One value is in the field's list, and one bound is a bound on its lowest or highest."""
    view, low, high = runs[0]
    one_sided = view.kind == "range" and (low == 1 or high == view.last)
    return len(runs) == 1 and (view.kind == "value" or one_sided)


def _tried(study: Study, runs: Sequence[Run]) -> float:
    return math.prod(study.tried * (10.0 if view.ordered else 1.0) for view, _, _ in runs)


def _starts(study: Study, singles: bool) -> list[list[Run]]:
    """The best atom of each view, and of every two views the best two atoms together."""
    panel, alone, starts = study.panel, {}, []
    for view in study.views:
        wrong, both, own = study.tally(view.atoms, len(view.lows))
        alone[view] = panel.strengths(both, wrong)
        allowed = alone[view] * ((own == 0) | (not study.covers([view.coded])))
        best = int(np.argmax(allowed))
        if singles or view.kind != "value":
            starts.append((float(allowed[best]), [_run(view, best)]))
    ranked = sorted(study.views, key=lambda view: -alone[view].max())[:MOST_VIEWS]
    pairs = []
    for one, other in combinations([view for view in study.views if view in ranked], 2):
        if one.coded is not other.coded:
            width = len(other.lows)
            atoms = np.where(
                (one.atoms < 0) | (other.atoms < 0), -1, one.atoms * width + other.atoms
            )
            counts = study.tally(atoms, len(one.lows) * width)
            seen = np.flatnonzero(panel.common(counts[1], counts[0]))
            (wrong, both, own), (left, right) = counts[:, seen], np.divmod(seen, width)
            strengths = panel.strengths(both, wrong)
            strengths *= strengths > np.maximum(alone[one][left], alone[other][right]) + LEAST_GAIN
            strengths *= (own == 0) | (not study.covers([one.coded, other.coded]))
            for best in np.argsort(-strengths, kind="stable")[: 1 + (not one.ordered)]:
                runs = [_run(one, left[best]), _run(other, right[best])]
                pairs.append((float(strengths[best]), runs))
    best_few = (sorted(each, key=lambda s: -s[0])[:MOST_STARTS] for each in (starts, pairs))
    return [runs for each in best_few for strength, runs in each if strength > LEAST_STRENGTH / 4]


def _run(view: View, atom: int) -> Run:
    return view, int(view.lows[atom]), int(view.highs[atom])


def _rows(study: Study, runs: Sequence[Run]) -> Mask:
    rows = np.ones(len(study.buckets), np.bool_)
    for view, low, high in runs:
        rows &= (view.codes >= low) & (view.codes <= high)
    return rows


def _holds(study: Study, runs: Sequence[Run]) -> Mask:
    return study.holding(_rows(study, runs)) if runs else np.ones_like(study.panel.label)


def _score(study: Study, runs: Sequence[Run]) -> float:
    """The strength, or none if it restates the seed."""
    rows = _rows(study, runs)
    if study.covers([view.coded for view, _, _ in runs]) and (rows & study.own).any():
        return 0.0
    return study.panel.strength(study.holding(rows))


def _climbed(study: Study, runs: list[Run]) -> list[Run]:
    """Move the bounds and add tests, while that helps."""
    runs = _refitted(study, runs)
    while len(runs) < MOST_TESTS:
        longer = max(_longer(study, runs), key=lambda each: each[0], default=None)
        if longer is None:
            break
        better = _refitted(study, longer[1])
        if not study.panel.improves(_holds(study, better), _holds(study, runs), study.tried):
            break
        runs = better
    return runs


def _longer(study: Study, runs: list[Run]) -> Iterator[tuple[float, list[Run]]]:
    rows, used = _rows(study, runs), [view.coded for view, _, _ in runs]
    for view in (each for each in study.views if each.coded not in used):
        wrong, both, own = study.tally(np.where(rows, view.atoms, -1), len(view.lows))
        strengths = study.panel.strengths(both, wrong)
        strengths *= (own == 0) | (not study.covers([*used, view.coded]))
        if strengths.max() > 0:
            yield float(strengths.max()), [*runs, _run(view, int(np.argmax(strengths)))]


def _refitted(study: Study, runs: list[Run]) -> list[Run]:
    ordered = [place for place, (view, _, _) in enumerate(runs) if view.ordered]
    score = _score(study, runs)
    for _ in range(3 if ordered else 0):
        before = score
        for place in ordered:
            for lower in (True, False):
                moved = [*runs[:place], _moved(study, runs, place, lower), *runs[place + 1 :]]
                if (new := _score(study, moved)) >= score:
                    runs, score = moved, new
        if score <= before:
            break
    return runs


def _moved(study: Study, runs: list[Run], place: int, lower: bool) -> Run:
    """A run with the best lower or upper bound, given all the rest. No bound is best, if equal."""
    view, low, high = runs[place]
    opened = (view, 1, high) if lower else (view, low, view.last)
    rows = _rows(study, [*runs[:place], opened, *runs[place + 1 :]])
    label, reached = study.panel.label, study.holding(rows)
    ends = statistic("max" if lower else "min", study.buckets[rows], view.codes[rows], len(label))
    cuts, places = np.unique(ends[reached] * (-1 if lower else 1), return_inverse=True)
    if not len(cuts):
        return runs[place]
    both, wrong = (np.cumsum(np.bincount(places, side[reached])) for side in (label, ~label))
    strengths = study.panel.strengths(both, wrong)
    best = int(np.argmax(strengths))
    if strengths[-1] > strengths[best] - LEAST_GAIN / 4:
        return opened
    middle = abs(int(cuts[best] + (cuts[best + 1] - cuts[best]) // 2))
    return (view, middle, high) if lower else (view, low, middle)


def _pruned(study: Study, runs: list[Run]) -> list[Run]:
    """Without the tests that luck could have put there. A whole range is no test."""
    for run in runs[::-1]:
        view, low, high = run
        rest = [each for each in runs if each is not run]
        tried = len(view.lows) * len(study.views) * (10 if view.ordered else 1)
        needed = study.panel.improves(_holds(study, runs), _holds(study, rest), tried)
        if not needed or (view.ordered and (low, high) == (1, view.last)):
            return _pruned(study, _refitted(study, rest)) if rest else []
    return runs if _score(study, runs) else []
