"""Changing what is known: taking up a scan, retiring queries, and counting again."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from parborist.report.model import Finding
from parborist.stats.counts import Counts
from parborist.stream.model import Change, Knowledge, Outcome, Tracked, Watched
from parborist.stream.tracking import Tracker

_NONE = Counts(0, 0, 0, 0)


def adopt(
    known: Knowledge,
    outcome: Outcome,
    scanned_until: int,
    half_life: int | None,
    taken: Counter[str],
) -> tuple[Knowledge, list[Change]]:
    """Swap in a scan of the units up to `scanned_until`. What is new has yet to be counted.

    taken: by seed, the highest number that an earlier run is known to have given out.
    """
    found, changes = outcome.found, []
    earlier = {each.report.id: each for each in known.seeds}
    issued = Counter({name: each.issued for name, each in earlier.items()}) | taken

    def named(seed: str, finding: Finding, since: int) -> Finding:
        issued[seed] += 1
        return replace(finding, id=f"{seed}.{issued[seed]}", since=since)

    for report in (each.report for each in found.seeds if each.report.id not in earlier):
        changes.append(Change("watched", report.id, known.events, report.text, report.sql))
    whole = not half_life and found.units == known.units
    tracked = [_revised(each, outcome.listed.get(each.key), whole) for each in known.tracked]
    # Had the scanned units come one by one, they would have faded to at most this share.
    kept = min(half_life / math.log(2) / found.events, 1) if half_life else 1
    for each in found.tracked:
        finding = named(each.seed, each.finding, known.units)
        finding = replace(finding, counts=finding.counts and _NONE)
        tracked.append(replace(each, finding=finding, weights=[w * kept for w in each.weights]))
        changes.append(_change("appeared", finding, known.events))
    seeds = []
    for seed in found.seeds:
        name, since = seed.report.id, max(scanned_until - found.units, 0)
        old = earlier.get(name, replace(seed, report=replace(seed.report, matches=0, units=0)))
        ids = {each.sql: each.id for each in old.report.near_misses if each.since is not None}
        misses = [
            replace(each, id=ids[each.sql], since=since)
            if each.sql in ids
            else named(name, each, since)
            for each in seed.report.near_misses
        ]
        seeds.append(_continued(old, seed, misses, issued[name]))
    merged = replace(found, seeds=seeds, tracked=tracked, events=known.events, units=known.units)
    ids = {each.key: each.finding.id for each in tracked}
    reasons = {
        key: f"{ids[heir]} stands for it" if heir in ids else "a scan no longer lists it"
        for key, heir in outcome.replaced.items()
        if heir is None or heir in ids
    }
    merged, retired = retire(merged, reasons)
    return merged, [*changes, *retired]


def retire(known: Knowledge, reasons: Mapping[str, str]) -> tuple[Knowledge, list[Change]]:
    """Stop labelling by the queries with these keys."""
    gone = [each for each in known.tracked if each.key in reasons]
    changes = [_change("retired", e.finding, known.events, reasons[e.key]) for e in gone]
    return replace(known, tracked=[e for e in known.tracked if e.key not in reasons]), changes


def recounted(known: Knowledge, tracker: Tracker, latest: Counter[int]) -> Knowledge:
    """Use the `latest` units for each seed and query that has been counted on fewer."""
    matches, tables = tracker.tables(latest)
    units = min(latest.total(), known.units)
    seeds = [
        replace(each, report=replace(each.report, matches=count, units=units))
        if each.report.units < units
        else each
        for each, count in zip(known.seeds, matches.tolist(), strict=True)
    ]
    tracked = []
    for each, table in zip(known.tracked, tables.tolist(), strict=True):
        if each.finding.counts is not None and each.finding.counts.units < units:
            finding = replace(each.finding, counts=Counts(*table), since=known.units - units)
            each = replace(each, finding=finding)
        tracked.append(each)
    return replace(known, seeds=seeds, tracked=tracked)


def restarted(known: Knowledge) -> Knowledge:
    """After a gap in the counting, the counts begin again."""
    units = known.units
    seeds = [replace(e, report=replace(e.report, matches=0, units=0)) for e in known.seeds]
    tracked = [
        replace(e, finding=replace(e.finding, counts=e.finding.counts and _NONE, since=units))
        for e in known.tracked
    ]
    return replace(known, seeds=seeds, tracked=tracked)


def _revised(tracked: Tracked, listed: Tracked | None, whole: bool) -> Tracked:
    """A tracked query, with what only a scan can say of it. A scan of the `whole` stream rules."""
    if listed is None:
        return tracked
    finding, scanned = tracked.finding, listed.finding
    if finding.query is None or (whole and listed.key == tracked.key):
        revised = replace(scanned, id=finding.id, since=finding.since, counts=finding.counts)
        return replace(tracked, finding=revised, weights=listed.weights)
    chance = finding.chance and scanned.chance
    revised = replace(finding, chance=chance, reason=scanned.reason, by=scanned.by)
    return replace(tracked, finding=revised)


def _continued(old: Watched, new: Watched, misses: list[Finding], issued: int) -> Watched:
    search = new.report.search if new.report.search.queries else old.report.search
    counts = old.report.matches, old.report.units
    report = replace(new.report, matches=counts[0], units=counts[1], search=search)
    return replace(new, report=replace(report, near_misses=misses), issued=issued)


def _change(kind: str, finding: Finding, events: int, reason: str | None = None) -> Change:
    return Change(kind, finding.id, events, finding.text, finding.sql, finding.value, reason)
