"""Near misses: what comes closest when nothing reveals a seed."""

from collections.abc import Sequence
from dataclasses import replace

from parborist.derive.encoding import Encoded
from parborist.derive.growing import Grower
from parborist.derive.judging import Candidate, Judge
from parborist.derive.listing import NEGLIGIBLE, Listing
from parborist.derive.options import Budget
from parborist.derive.sides import sides_of
from parborist.derive.vocabulary import vocabulary

NEAR_MISSES = 5
LEAST_ALPHA = 0.01


def near_misses(scored: Sequence[Candidate]) -> list[Candidate]:
    """The strongest few that don't reveal, without those that a simpler one all but matches."""
    missing = [each for each in scored if not each.score.verdict]
    strongest = min(missing, key=lambda each: (-each.score.strength, each.order), default=None)
    kept: list[Candidate] = []
    for candidate in sorted(missing, key=lambda each: each.order):
        columns, score = set(candidate.query.columns), candidate.score
        if candidate is strongest or not any(
            columns.issuperset(each.query.columns)
            and each.score.strength > score.strength - NEGLIGIBLE
            for each in kept
        ):
            kept.append(candidate)
    return sorted(kept, key=lambda each: -each.score.strength)[:NEAR_MISSES]


def strongest_and(done: Grower, encoded: Sequence[Encoded], budget: Budget) -> list[Candidate]:
    """The vocabulary's strongest AND, as far as the budget goes, after a search that found nothing.

    That search skipped whatever can't reach alpha, so this one lowers alpha to the best it met.
    """
    counter, sample = done.counter, done.listing.sample
    alpha = max([LEAST_ALPHA, *(each.score.strength for each in done.nearest())])
    options = replace(done.judge.options, alpha=alpha)
    sides = sides_of(counter.units, counter.matches, alpha)
    pairs = vocabulary(encoded, sample, sides, options.functions).pairs
    listing = Listing(sample, done.listing.sets, min_gain=1)
    grower = Grower(counter, pairs, sides, Judge(options, done.judge.tried, None), listing)
    for level in range(1, options.depth + 1):
        grower.grow(budget)
        if grower.depth < level or grower.exhausted:
            break
    best = listing.strongest
    return [done.judge.query(best.query, best.counts)] if best else []
