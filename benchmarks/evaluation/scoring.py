"""Recall and precision of a report, against the truth."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from duckdb import DuckDBPyConnection

from benchmarks.evaluation.rows import measured
from benchmarks.evaluation.truth import ALPHA, Seed, Truth
from parborist.report.model import SeedReport

MIN_GAIN = 0.05
Share = tuple[int, int]
"""So many of so many."""


@dataclass(frozen=True)
class Claim:
    """A reported query. `strength` is its SQL's true kappa, on the side that was reported."""

    columns: frozenset[str]
    strength: float
    confirmed: bool


_measured = cache(measured)


def claims_of(answer: SeedReport, seed: Seed, judge: DuckDBPyConnection) -> list[Claim]:
    """The findings, and the explained queries: the report shows that they leak too."""
    explained = [each for each in answer.bypassed if each.reason == "explained"]
    return [
        Claim(
            frozenset(column.partition(".")[2] for column in each.columns),
            float(np.sign(each.value)) * _measured(judge, seed.where, each.sql),
            each.verdict == "confirmed",
        )
        for each in [*answer.findings, *explained]
    ]


def recall(truth: Truth, claims: Sequence[Claim], gain: float = MIN_GAIN) -> Share:
    """The true queries for which a claim needs no other column, and is at most `gain` weaker."""
    found = 0
    for columns, strengths in truth.strengths.items():
        best = max((each.strength for each in claims if each.columns <= columns), default=-np.inf)
        found += int(np.searchsorted(strengths, best + gain + 1e-9, side="right"))
    return found, sum(map(len, truth.strengths.values()))


def precision(claims: Sequence[Claim]) -> Share:
    return sum(each.strength > ALPHA for each in claims), len(claims)


def hardest(truth: Truth) -> Truth:
    """Without padding: each set's strongest query, unless one on fewer columns stands for it."""
    kept: dict[frozenset[str], np.ndarray] = {}
    for columns in sorted(truth.strengths, key=len):
        best = truth.strengths[columns][-1:]
        if not any(own < columns and other + MIN_GAIN >= best for own, other in kept.items()):
            kept[columns] = best
    return Truth(kept)


def only(truth: Truth, wanted: Callable[[frozenset[str]], bool]) -> Truth:
    return Truth({own: each for own, each in truth.strengths.items() if wanted(own)})


def mean(shares: Iterable[Share]) -> float:
    """The mean share, so that a seed with millions of true queries drowns no other. NaN if none."""
    each = [part / whole for part, whole in shares if whole]
    return float(np.mean(each)) if each else np.nan


def total(shares: Iterable[Share]) -> Share:
    pairs = list(shares)
    return sum(part for part, _ in pairs), sum(whole for _, whole in pairs)
