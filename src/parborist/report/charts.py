"""Where things go in the HTML report's pictures. templates/charts.html draws them as SVG."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from parborist.report.model import Finding, SeedReport

MOST_MAP_COLUMNS = 14
_DEEPEST = 5

Kind = Literal["own", "alone", "joint", "chance"]
_WEIGHTS = {"own": 0, "alone": 1, "joint": 0.1, "chance": 0.0001}


@dataclass(frozen=True)
class Cell:
    """How a column bears on a secret.

    It is the secret's own, reveals it alone or jointly, or is only in findings that may be chance.
    """

    kind: Kind
    strength: float = 0.0


@dataclass(frozen=True)
class Map:
    """Secrets against columns. `left_out` are the columns that there was no room for."""

    columns: list[str]
    rows: list[tuple[SeedReport, list[Cell | None]]]
    left_out: list[str]


@dataclass(frozen=True)
class Node:
    """A row of the tree.

    rails: for each level above it, whether a line passes down to a later row.
    last: no sibling follows it.
    """

    finding: Finding
    rails: tuple[bool, ...]
    last: bool
    has_children: bool


def label_width(text: str) -> int:
    """About how many pixels a label of the map takes."""
    return sum(13 if ord(each) > 0x2E7F else 9 if each.isupper() else 7 for each in text)


def secrets_map(seeds: Sequence[SeedReport]) -> Map:
    """The map of the seeds that have findings, with the most revealing columns first."""
    rows = [(seed, _cells(seed)) for seed in seeds if seed.findings]
    weights: dict[str, float] = {}
    for _, cells in rows:
        for name, cell in cells.items():
            weights[name] = weights.get(name, 0) + cell.strength * _WEIGHTS[cell.kind]
    ranked = sorted(weights, key=lambda name: -weights[name])
    columns = ranked[:MOST_MAP_COLUMNS]
    grid = [(seed, [cells.get(name) for name in columns]) for seed, cells in rows]
    return Map(columns, grid, [name for name in ranked[MOST_MAP_COLUMNS:] if weights[name]])


def _cells(seed: SeedReport) -> dict[str, Cell]:
    """For each column, the strongest of the queries that read it with the fewest others."""
    queries = [*seed.findings, *(each for each in seed.bypassed if each.reason == "explained")]
    cells = {name: Cell("own") for name in seed.columns}
    for query in sorted(queries, key=lambda q: (q.chance, len(q.columns), -abs(q.value))):
        kind: Kind = "chance" if query.chance else "joint" if query.columns[1:] else "alone"
        for name in query.columns:
            cells.setdefault(name, Cell(kind, abs(query.value)))
    return cells


def tree(seed: SeedReport, shown: Sequence[Finding]) -> list[Node]:
    """The shown queries from top to bottom, each under its nearest shown ancestor."""
    parents = {each.id: each.parent for each in [*seed.findings, *seed.bypassed]}
    ids = {each.id for each in shown}
    children: dict[str | None, list[Finding]] = {}
    for finding in shown:
        above = [each for each in _ancestors(finding.id, parents) if each in ids]
        children.setdefault(above[-_DEEPEST:][0] if above else None, []).append(finding)

    def below(parent: str | None, rails: tuple[bool, ...]) -> Iterator[Node]:
        for finding in children.get(parent, []):
            last = finding is children[parent][-1]
            yield Node(finding, rails, last, finding.id in children)
            yield from below(finding.id, (*rails, not last))

    return list(below(None, ()))


def _ancestors(start: str, parents: dict[str, str | None]) -> list[str]:
    """Nearest first. None if the parents of a damaged report go round in a circle."""
    line = [start]
    while (parent := parents.get(line[-1])) is not None:
        if parent in line:
            return []
        line.append(parent)
    return line[1:]


def span(finding: Finding) -> tuple[float, float, float]:
    """The interval's ends and the score as strengths from 0 to 1, a negative score mirrored."""
    sign = -1 if finding.value < 0 else 1
    ends = sorted(sign * end for end in finding.interval)
    low, high, value = (max(0.0, min(each, 1.0)) for each in (*ends, abs(finding.value)))
    return low, high, value
