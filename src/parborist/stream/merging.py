"""Setting a new scan against the queries that are tracked already.

Each scan places bounds and fills sets a little differently. A tracked query keeps its id and its
counts for as long as it stands for the new ones, in the sense of a report's listing.
"""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from parborist.derive.listing import NEGLIGIBLE
from parborist.report.model import Finding, SeedReport
from parborist.scanning.options import ScanOptions
from parborist.stats.kappa import kappa
from parborist.stats.posterior import with_kappa
from parborist.stream.groups import rules_of
from parborist.stream.model import Knowledge, Outcome, Tracked


@dataclass(frozen=True, eq=False)
class _Rival:
    """A query as it does on the scanned units. `given` weighs the seed's that it gives away."""

    tracked: Tracked
    strength: float
    given: NDArray[np.float64]

    def stands_for(self, other: "_Rival", gain: float) -> bool:
        mine, theirs = self.tracked.finding, other.tracked.finding
        return (
            self.strength > other.strength - gain
            and self.tracked.seed == other.tracked.seed
            and set(mine.columns) <= set(theirs.columns)
            and _sureness(mine) >= _sureness(theirs)
            and 2 * np.minimum(self.given, other.given).sum() >= other.given.sum()
        )


def merge(
    known: Knowledge,
    found: Knowledge,
    answers: Sequence[SeedReport],
    lines: list[bytes],
    options: ScanOptions,
) -> Outcome:
    """Which of the scan's queries to take up, and which tracked ones they replace."""
    scanned = {each.key: each for answer in answers for each in _revealing(answer)}
    tracked = {each.key for each in known.tracked}
    listed = {key: each for key, each in scanned.items() if key in tracked}
    new = [each for key, each in scanned.items() if key not in tracked]
    searched = {each.id for each in answers}
    unlisted = [e for e in known.tracked if e.key not in listed and e.seed in searched]
    replaced: dict[str, str | None] = {e.key: None for e in unlisted if not e.finding.query}
    old = [each for each in unlisted if each.finding.query]
    if not old:
        return Outcome(replace(found, tracked=new), listed, replaced)
    ours = [each for each in scanned.values() if each.finding.query]
    rivals = _rivals(replace(found, tracked=[*old, *ours]), lines, len(old))
    elders, stand_ins = rivals[: len(old)], dict[str, str]()
    gain = options.search.min_gain - NEGLIGIBLE
    for rival in rivals[len(old) :]:
        elder = next((each for each in elders if each.stands_for(rival, gain)), None)
        if elder and rival.tracked.key not in listed:
            stand_ins[rival.tracked.key] = elder.tracked.key
            listed.setdefault(elder.tracked.key, rival.tracked)
    heirs = [each for each in rivals[len(old) :] if each.tracked.key not in stand_ins]
    for elder in (each for each in elders if each.tracked.key not in listed):
        if heir := next((each for each in heirs if each.stands_for(elder, NEGLIGIBLE)), None):
            replaced[elder.tracked.key] = heir.tracked.key

    def pointed(tracked: Tracked) -> Tracked:
        by = stand_ins.get(tracked.finding.by or "", tracked.finding.by)
        return replace(tracked, finding=replace(tracked.finding, by=by))

    new = [pointed(each) for each in new if each.key not in stand_ins]
    return Outcome(
        replace(found, tracked=new), {k: pointed(e) for k, e in listed.items()}, replaced
    )


def _revealing(answer: SeedReport) -> list[Tracked]:
    """The findings, and the explained queries, which leak too. `by` becomes a key."""
    findings = [*answer.findings, *(e for e in answer.bypassed if e.reason == "explained")]
    keys = {each.id: _key(answer.id, each) for each in findings}
    return [
        Tracked(
            answer.id,
            keys[each.id],
            replace(each, id="", parent=None, by=keys.get(each.by or "")),
            with_kappa(each.counts, each.value) if each.counts else [0.0] * 4,
        )
        for each in findings
    ]


def _key(seed: str, finding: Finding) -> str:
    shape: object = sorted(finding.columns)
    if finding.query is not None:
        branches = finding.query.branches
        written = (sorted(pair.condition().sql("duckdb") for pair in each) for each in branches)
        shape = sorted(written), finding.value < 0
    return hashlib.sha256(repr((seed, shape)).encode()).hexdigest()[:24]


def _rivals(known: Knowledge, lines: list[bytes], old: int) -> list[_Rival]:
    """The first `old` queries get their tracked score, or that on these units if it is lower."""
    rules = rules_of(known)
    tally = Counter(rules.units(lines))
    holding, units = rules.matcher.holding(tally), np.array(list(tally.values()), float)
    seeds = {each.report.id: holding[:, place] for place, each in enumerate(known.seeds)}
    rivals = []
    for place, each in enumerate(known.tracked):
        seed, query = seeds[each.seed], holding[:, len(seeds) + place]
        strength = abs(each.finding.value)
        if place < old:
            cells = (units[(seed == s) & (query == q)].sum() for s in (1, 0) for q in (1, 0))
            strength = min(strength, np.nan_to_num(kappa(*cells)) * (-1 if each.negative else 1))
        rivals.append(_Rival(each, strength, (units * (query != each.negative))[seed]))
    return rivals


def _sureness(finding: Finding) -> int:
    return 2 if finding.verdict == "confirmed" else not finding.chance
