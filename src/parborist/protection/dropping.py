"""The fewest columns to drop, found by scanning what is left until nothing leaks.

Each leak is a set of columns, of which one must go. There are too many to list, so the cheapest
choice for the leaks known so far is scanned, and what that finds is added. A choice that scans
clean is the cheapest of all, since no cheaper one stops even the known leaks.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from parborist.protection.hitting import hitting_set
from parborist.protection.marks import revealing
from parborist.report.model import Finding, SeedReport
from parborist.scanning.questions import Question
from parborist.scanning.scan import Scanner

MOST_ROUNDS = 60
"""After so many, a column that is dropped stays dropped, which soon ends the search."""


@dataclass(frozen=True)
class Leak:
    """One of `columns` must go, for the seed with the id `seed` itself or for its `finding`."""

    columns: frozenset[str]
    seed: str
    finding: Finding | None = None


@dataclass(frozen=True)
class Outcome:
    """`seeds` are the last scan. Unless `stuck` holds leaks that cannot be stopped, it is clean."""

    dropped: set[str]
    leaks: list[Leak]
    stuck: list[Leak]
    seeds: list[SeedReport]
    scans: int
    fewest: bool
    warnings: list[str]


def fewest_columns(
    scanner: Scanner,
    questions: Sequence[Question],
    gone: Collection[str],
    keep: Collection[str],
    worth: Mapping[str, float],
) -> Outcome:
    """Choose the columns to drop, besides those that are `gone` and never those to `keep`."""
    leaks = [Leak(frozenset(q.seed.columns), f"s{n}") for n, q in enumerate(questions, 1)]
    forced, scans, seeds, notes = set(gone), 0, list[SeedReport](), list[str]()
    dropped, fewest = set(gone), True
    while True:
        unmet = [leak for leak in leaks if leak.columns.isdisjoint(forced)]
        if stuck := [leak for leak in unmet if leak.columns.issubset(keep)]:
            return Outcome(dropped, leaks, stuck, seeds, scans, False, notes)
        chosen, fewest = hitting_set((leak.columns.difference(keep) for leak in unmet), worth)
        dropped, scans = forced | chosen, scans + 1
        seeds, notes = _scan(scanner, questions, dropped, scans)
        found = [
            Leak(frozenset(finding.columns), seed.id, finding)
            for seed in seeds
            for finding in revealing(seed)
            if not finding.chance
        ]
        if not found:
            return Outcome(dropped, leaks, [], seeds, scans, fewest and scans <= MOST_ROUNDS, notes)
        leaks += found
        if scans >= MOST_ROUNDS:
            forced = dropped


def _scan(
    scanner: Scanner, questions: Sequence[Question], dropped: set[str], number: int
) -> tuple[list[SeedReport], list[str]]:
    """What a scan finds with the columns that are left, and its warnings."""
    left = [
        replace(each, attributes=tuple(a for a in each.attributes if dropped.isdisjoint(a.columns)))
        for each in questions
    ]
    options, warnings = scanner.options, scanner.dataset.warnings
    before, title = list(warnings), f"Scan {number}, with {len(dropped)} dropped"
    search = replace(options.search, progress=lambda s: options.search.progress(f"{title}. {s}"))
    scanner.options = replace(options, search=search)
    try:
        report = scanner.report(left)
    finally:
        scanner.options, warnings[:] = options, before
    return report.seeds, report.warnings
