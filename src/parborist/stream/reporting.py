"""What a stream knows, as the report of a scan."""

from collections.abc import Sequence
from dataclasses import replace

from parborist.report.model import Finding, Report
from parborist.stream.model import Knowledge, Tracked


def report_of(known: Knowledge, warnings: Sequence[str]) -> Report:
    seeds = []
    for seed in known.seeds:
        own = [each for each in known.tracked if each.seed == seed.report.id]
        own.sort(key=lambda each: -abs(each.finding.value))
        ids = {each.key: each.finding.id for each in own}
        shown = [each.finding for each in own if each.finding.by not in ids]
        findings = [replace(e, parent=_parent(e, shown), reason=None, by=None) for e in shown]
        bypassed = [_explained(each, ids) for each in own if each.finding.by in ids]
        seeds.append(replace(seed.report, findings=findings, bypassed=bypassed))
    tables = [replace(each, rows=known.events) for each in known.data.tables]
    data = replace(known.data, units=known.units, tables=tables)
    return Report(data, [*known.warnings, *warnings], seeds, known.settings, known.overview)


def _explained(tracked: Tracked, ids: dict[str, str]) -> Finding:
    return replace(tracked.finding, by=ids[tracked.finding.by or ""])


def _parent(finding: Finding, shown: Sequence[Finding]) -> str | None:
    """The nearest listed ancestor: the AND with the most parts, all of which this query has."""
    parts = _parts(finding)
    ancestors = [each for each in shown if _parts(each) and _parts(each) < parts]
    return max(ancestors, key=lambda each: len(_parts(each))).id if ancestors else None


def _parts(finding: Finding) -> frozenset[object]:
    if finding.query is None:
        return frozenset(finding.columns)
    return next(iter(finding.query.identity)) if len(finding.query.branches) == 1 else frozenset()
