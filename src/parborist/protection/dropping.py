"""The fewest columns to drop, found by scanning what is left until nothing leaks.

Each leak is a set of columns, of which one must go. There are too many to list, so the cheapest
choice for the leaks known so far is scanned, and what that finds is added. A choice that scans
clean is the cheapest of all, since no cheaper one stops even the known leaks.

One value of a secret column can be given away though the column as a whole is not. Such a value
becomes a seed of its own for the scans that follow.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from parborist.protection.hitting import hitting_set
from parborist.protection.marks import revealing
from parborist.protection.needs import Needs
from parborist.protection.rescanning import rescan
from parborist.query.pairs import Pair
from parborist.report.model import Finding, SeedReport
from parborist.scanning.questions import Question
from parborist.scanning.scan import Scanner
from parborist.scanning.whole import about_value

MOST_ROUNDS = 60
"""After so many, a column that is dropped stays dropped, which soon ends the search."""
VALUES_AT_ONCE = 3
"""Of one secret column, in one round. The column that goes for these often hides the others."""


@dataclass(frozen=True)
class Leak:
    """One of `columns` must go, for the seed with the id `seed` itself or for its `finding`."""

    columns: frozenset[str]
    seed: str
    finding: Finding | None = None


@dataclass(frozen=True)
class Outcome:
    """`seeds` are the last scan. Unless `stuck` holds leaks that cannot be stopped, it is clean.

    questions: those given, then one for each value of a secret column that was given away.
    """

    questions: Sequence[Question]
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
    needs: Needs,
    worth: Mapping[str, float],
) -> Outcome:
    """Choose the columns to drop, besides those that are `gone`."""
    worth = {name: sum(worth[c] for c in needs.of(name)) for name in [*worth, *needs.bundles]}
    leaks = [Leak(frozenset(q.seed.columns), f"s{n}") for n, q in enumerate(questions, 1)]
    forced, scans, seeds, notes = set(gone), 0, list[SeedReport](), list[str]()
    dropped = set(gone)
    while True:
        unmet = [leak for leak in leaks if not needs.lost(leak.columns, forced)]
        if stuck := [leak for leak in unmet if leak.columns <= needs.fixed]:
            return Outcome(questions, dropped, leaks, stuck, seeds, scans, False, notes)
        choices = [leak.columns - needs.fixed for leak in unmet]
        chosen, proven = hitting_set(choices, worth, lambda name: len(needs.of(name)))
        dropped, scans = forced.union(*map(needs.of, chosen)), scans + 1
        title = f"Scan {scans}, with {len(dropped)} dropped"
        report, exposed = rescan(scanner, questions, dropped, needs, title)
        seeds, notes = report.seeds, report.warnings
        found = [
            Leak(frozenset(finding.columns), seed.id, finding)
            for seed in seeds
            for finding in revealing(seed)
            if not finding.chance
        ]
        values = list(_new_values(questions, exposed))
        if not found and not values:
            # A column may have counted twice, and a dropped key may have stopped more leaks.
            exact = all(each.isdisjoint(needs.bundles) for each in choices)
            exact &= dropped.isdisjoint(_keys(scanner, questions))
            fewest = proven and exact and scans <= MOST_ROUNDS
            return Outcome(questions, dropped, leaks, [], seeds, scans, fewest, notes)
        leaks, questions = leaks + found, [*questions, *values]
        # Each of these needs another column, unless the scan read one that is dropped.
        assert not any(needs.lost(leak.columns, dropped) for leak in found)
        if scans >= MOST_ROUNDS:
            forced = dropped


def _new_values(
    questions: Sequence[Question], exposed: Mapping[str, Sequence[Pair]]
) -> Iterator[Question]:
    asked = {each.select for each in questions}
    for number, question in enumerate(questions, 1):
        values = (about_value(question, pair) for pair in exposed.get(f"s{number}", ()))
        yield from islice((each for each in values if each.select not in asked), VALUES_AT_ONCE)


def _keys(scanner: Scanner, questions: Sequence[Question]) -> set[str]:
    """The columns that link tables or make groups."""
    sides = (side for link in scanner.asker.relations.links for side in (link, link.reverse))
    members = (m for each in questions if each.units.groups for m in each.units.groups.members)
    linking = {f"{side.table}.{name}" for side in sides for name in side.columns}
    return linking | {f"{m.table}.{term.column}" for m in members for term in m.terms.values()}
