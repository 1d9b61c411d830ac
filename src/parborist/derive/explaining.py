"""Conditional dependence: findings that say nothing once a stronger one is known."""

from collections.abc import Sequence

from parborist.data.frame import ones
from parborist.derive.counter import Sample
from parborist.derive.judging import Candidate
from parborist.stats.counts import Counts
from parborist.stats.independence import shown_independent

MOST_EXPLAINERS = 40
LEAST_MATCHES, LEAST_UNITS = 16, 128
"""With fewer seed units or units, no interval of the odds ratio is narrow enough."""


def explain(listed: Sequence[Candidate], sample: Sample) -> dict[Candidate, Candidate]:
    """For each explained query, the stronger finding on other columns that explains it.

    Sampling the seed's units and the others at different rates leaves odds ratios as they are.
    """
    explained: dict[Candidate, Candidate] = {}
    explainers: list[Candidate] = []
    if sample.matches < LEAST_MATCHES or sample.units < LEAST_UNITS:
        return explained
    for candidate in sorted(listed, key=lambda each: -each.score.strength):
        for other in explainers[:MOST_EXPLAINERS]:
            if (
                other.score.strength > candidate.score.strength
                and set(other.query.columns).isdisjoint(candidate.query.columns)
                and shown_independent(_strata(candidate, other, sample))
            ):
                explained[candidate] = other
                break
        else:
            # A plain leak should not be hidden behind a query that is harder to read.
            explainers += [candidate] if len(candidate.query.branches) == 1 else []
    return explained


def _strata(candidate: Candidate, given: Candidate, sample: Sample) -> list[Counts]:
    seed, query = sample.seed_bits, sample.frame.bits(candidate.query)
    inside = sample.frame.bits(given.query)
    whole = sample.frame.units, len(sample.seed_units), ones(query), ones(seed & query)
    part = ones(inside), ones(seed & inside), ones(query & inside), ones(seed & query & inside)
    return [Counts.of(*part), Counts.of(*(a - b for a, b in zip(whole, part, strict=True)))]
