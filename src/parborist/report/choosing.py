"""Which of a seed's many findings to show first, and which columns matter most."""

from collections import Counter
from collections.abc import Iterable, Sequence

from parborist.report.model import Finding, SeedReport

NEAR_EQUAL = 0.03
"""Scores this close tell the same story, so the simpler query is shown."""


def sureness(finding: Finding) -> int:
    """3 if confirmed, 2 if possible, 1 if it may be chance, 0 for a near miss."""
    if finding.verdict == "possible":
        return 1 if finding.chance else 2
    return 3 if finding.verdict else 0


def bypassed(seed: SeedReport, reason: str) -> list[Finding]:
    """The seed's bypassed queries with that reason, simplest first."""
    return sorted((each for each in seed.bypassed if each.reason == reason), key=_simplicity)


def telling(findings: Sequence[Finding], limit: int) -> list[Finding]:
    """Up to `limit` findings that together say the most, the most telling first.

    The strongest comes first. Then come those through other tables and other columns, before those
    that only add columns to another finding. Those that may be chance come last, simplest first.
    """
    left = sorted((each for each in findings if not each.chance), key=_simplicity)
    basic = _basic(left)
    chosen: list[Finding] = []
    seen: set[str] = set()
    while left and len(chosen) < limit:
        fresh = [each for each in left if not seen.issuperset(each.columns)]
        fresh_basic = [each for each in fresh if each.id in basic] if chosen else []
        apart = [each for each in fresh_basic if seen.isdisjoint(each.columns)]
        far = [each for each in apart if _tables(seen).isdisjoint(_tables(each.columns))]
        best = _best(
            [each for each in far if sureness(each) == 3] or apart or fresh_basic or fresh or left
        )
        chosen.append(best)
        seen.update(best.columns)
        left = [each for each in left if each is not best]
    lucky = sorted((each for each in findings if each.chance), key=_simplicity)
    return chosen + lucky[: limit - len(chosen)]


def nearest_misses(seed: SeedReport, limit: int) -> list[Finding]:
    """The strongest near misses; a simpler one goes before another that is nearly equal."""
    left, chosen = sorted(seed.near_misses, key=_simplicity), list[Finding]()
    while left and len(chosen) < limit:
        chosen.append(_best(left))
        left.remove(chosen[-1])
    return sorted(chosen, key=lambda each: -abs(each.value))


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    """Strongest first, but those that may be chance after all others, as they were given."""
    return sorted(findings, key=lambda each: 0 if sureness(each) == 1 else -abs(each.value))


def by_exposure(seeds: Iterable[SeedReport]) -> list[SeedReport]:
    """The seeds with the surest findings first, and otherwise as they were given."""
    return sorted(seeds, key=lambda seed: -max(map(sureness, seed.findings), default=0))


def routes(seed: SeedReport) -> list[list[str]]:
    """The smallest sets of columns that give the seed away, the surest and smallest first.

    Findings that may be chance count only if there is no other.
    """
    findings = [each for each in seed.findings if not each.chance]
    basic = _basic(findings)
    ranked = [each for each in findings if each.id in basic]
    ranked.sort(key=lambda each: (-sureness(each), len(each.columns), -abs(each.value)))
    sets = (tuple(each.columns) for each in ranked or sorted(seed.findings, key=_simplicity))
    return [list(columns) for columns in dict.fromkeys(sets)]


def columns_to_withhold(
    seeds: Iterable[SeedReport], gone: Iterable[str] = (), *, chance: bool = True
) -> list[str]:
    """Few columns, such that each finding and explained query reads one of them or of `gone`.

    Without `chance`, the queries that may be chance are passed over.
    """
    absent = set(gone)
    queries = (each for seed in seeds for each in [*seed.findings, *bypassed(seed, "explained")])
    sets = dict.fromkeys(
        tuple(each.columns) for each in queries if each.columns and (chance or not each.chance)
    )
    left = [columns for columns in sets if absent.isdisjoint(columns)]
    chosen = [columns[0] for columns in left if len(columns) == 1]
    while left := [columns for columns in left if set(chosen).isdisjoint(columns)]:
        chosen.append(Counter(name for columns in left for name in columns).most_common(1)[0][0])
    return chosen


def _tables(columns: Iterable[str]) -> set[str]:
    return {name.partition(".")[0] for name in columns}


def _simplicity(finding: Finding) -> tuple[int, int, float]:
    pairs = len(finding.query.pairs) if finding.query else 1 + finding.text.count(" and ")
    return len(finding.columns), pairs, -abs(finding.value)


def _best(simplest_first: list[Finding]) -> Finding:
    surest = max(map(sureness, simplest_first))
    sure = [each for each in simplest_first if sureness(each) == surest]
    top = max(abs(each.value) for each in sure)
    return next(each for each in sure if abs(each.value) >= top - NEAR_EQUAL)


def _basic(findings: Sequence[Finding]) -> set[str]:
    """The ids of findings whose columns no plainer finding reveals by as surely.

    Plainer is with only some of those columns, or with all of them but without a union.
    """
    minimal: dict[tuple[frozenset[str], bool], int] = {}
    basic = set()
    for finding in sorted(findings, key=lambda each: (len(each.columns), _is_union(each))):
        columns, union, sure = frozenset(finding.columns), _is_union(finding), sureness(finding)
        if not any(
            rank >= sure and (other < columns or (other == columns and other_union < union))
            for (other, other_union), rank in minimal.items()
        ):
            minimal[columns, union] = max(sure, minimal.get((columns, union), 0))
            basic.add(finding.id)
    return basic


def _is_union(finding: Finding) -> bool:
    return len(finding.query.branches) > 1 if finding.query else "; or " in finding.text
