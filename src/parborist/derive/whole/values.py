"""Single values of a secret column that are given away, though the column as a whole is not."""

from dataclasses import dataclass

import numpy as np

from parborist.derive.native import in_parallel
from parborist.derive.options import SearchOptions
from parborist.derive.whole.goal import Goal
from parborist.derive.whole.study import MODELS, Chosen, Study
from parborist.query.pairs import Pair, Values
from parborist.stats.counts import Counts
from parborist.stats.kappa import kappa
from parborist.stats.verdict import score

COMMON = 0.02
BANDS = (0.02, 0.1, 0.5, 0.9, 0.98)
MOST_JUDGED = 3


@dataclass(frozen=True)
class Exposed:
    """A condition on the secret, and the attributes that tell it; none if it takes many."""

    pair: Pair
    chosen: Chosen
    kappa: float


def exposed_values(study: Study, promising: list[Chosen], options: SearchOptions) -> list[Exposed]:
    """The values, or for measurements the ranges, that some set tells beyond alpha and chance."""
    secret = study.secret
    bands = np.arange(secret.size - 1)
    if secret.measure == "icc":
        shares = secret.counts[1:] / study.units
        edges = np.searchsorted(BANDS, np.cumsum(shares) - shares / 2)
        common = shares >= COMMON
        fresh = (np.diff(edges) > 0) | common[1:] | common[:-1]
        bands = np.append(0, np.cumsum(fresh))
    if bands[-1] == 0 or (secret.measure == "kappa" and bands[-1] == 1):
        return []
    if secret.measure != "kappa":
        study = study.toward(Goal("kappa", bands[secret.codes - 1], study.goal.parts))
    every = tuple(range(len(study.columns)))
    sets = list(dict.fromkeys([*((place,) for place in every), *promising, every]))
    tried = len(sets) * MODELS * (int(bands[-1]) + 1)
    best: dict[int, Exposed] = {}
    for chosen, found in zip(
        sets, in_parallel(lambda s: _told(study, s, tried, options), sets), strict=True
    ):
        for band, value in found:
            if band not in best or value > best[band].kappa + options.min_gain:
                first, last = np.flatnonzero(bands == band)[[0, -1]] + 1
                pair: Pair = Values(secret.attribute, (secret.values[first - 1].as_py(),))
                if last > first:
                    pair = secret.encoded.within(first, last)
                many = len(study.reads(chosen)) > options.depth or (1 < len(chosen) == len(every))
                best[band] = Exposed(pair, () if many else chosen, value)
    return sorted(best.values(), key=lambda each: -each.kappa)


def _told(
    study: Study, chosen: Chosen, tried: int, options: SearchOptions
) -> list[tuple[int, float]]:
    truth, found = study.goal.truth, []
    sizes = np.bincount(truth)
    for guesses in study.predictions(chosen):
        named = np.bincount(guesses, minlength=len(sizes))
        both = np.bincount(truth[truth == guesses], minlength=len(sizes))
        rest = study.units - sizes - named + both
        values = np.nan_to_num(kappa(both, sizes - both, named - both, rest))
        merits = (values - options.alpha) * np.sqrt(sizes)
        for band in np.argsort(-merits, kind="stable")[:MOST_JUDGED].tolist():
            if values[band] > options.alpha:
                counts = Counts.of(study.units, sizes[band], named[band], both[band])
                if not score(counts, options.alpha, tried, 1).chance:
                    found.append((band, float(values[band])))
    return found
