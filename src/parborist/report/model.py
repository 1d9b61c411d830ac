"""What a scan returns. The fields are those of the JSON, which docs/report.md describes."""

import os
from dataclasses import dataclass, field
from typing import Any, Literal

from parborist.query.query import Query
from parborist.query.types import ColumnType
from parborist.stats.counts import Counts
from parborist.stats.verdict import Measure, Method, Verdict

FORMAT = 1


@dataclass(frozen=True)
class Finding:
    """A query with its score: a finding, a bypassed query or a near miss.

    query: the query itself, to apply it again; None if redacted or for a whole-column seed.
    reason, by: for a bypassed query, why, and the id of the finding that stands for it.
    since: in a stream, how many units had passed when counting began.
    """

    id: str
    parent: str | None
    text: str
    sql: str
    columns: list[str]
    measure: Measure
    value: float
    interval: tuple[float, float]
    method: Method
    verdict: Verdict | None
    chance: bool
    counts: Counts | None
    query: Query | None = field(default=None, repr=False)
    reason: Literal["explained", "redundant"] | None = None
    by: str | None = None
    since: int | None = None


@dataclass(frozen=True)
class Search:
    """How far the search went: every AND to `exhaustive_depth`, some to `reached_depth`."""

    exhaustive_depth: int
    reached_depth: int
    queries: int


@dataclass(frozen=True)
class SeedReport:
    """One secret and what gives it away.

    matches: the units that it holds for, or that have a value if `whole_column`.
    table, units: its main table, and the number of units there.
    definition: the seed in DuckDB's dialect, on the tables as we read them; None if redacted.
    """

    id: str
    text: str
    sql: str
    columns: list[str]
    category: str | None
    matches: int
    search: Search
    findings: list[Finding]
    bypassed: list[Finding]
    near_misses: list[Finding]
    whole_column: bool = False
    table: str = ""
    units: int = 0
    definition: str | None = None


@dataclass(frozen=True)
class ColumnInfo:
    name: str
    type: ColumnType


@dataclass(frozen=True)
class TableInfo:
    name: str
    rows: int
    columns: list[ColumnInfo]


@dataclass(frozen=True)
class DataInfo:
    """What was scanned.

    unit: "row", or what a group is, such as "user_id" or "15m window".
    table: the main table.
    links: the links followed, as `--link` takes them.
    """

    unit: str
    units: int
    tables: list[TableInfo]
    table: str = ""
    per: list[str] = field(default_factory=list)
    window: str | None = None
    time: list[str] = field(default_factory=list)
    links: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Settings:
    """The options that shaped the report. `reading` holds the reading options that were given."""

    alpha: float = 0.5
    depth: int = 8
    min_gain: float = 0.05
    functions: list[str] = field(default_factory=list)
    exclude: list[str] = field(default_factory=list)
    attributes: list[str] = field(default_factory=list)
    order: list[str] = field(default_factory=list)
    dialect: str = "duckdb"
    redacted: bool = False
    reading: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Detected:
    """Personal data that the catalogue found in a column; `identifier` if it names a person."""

    column: str
    category: str
    article: str
    identifier: bool
    evidence: str
    redacted_evidence: str


@dataclass(frozen=True)
class Overview:
    """For a scan with no seed: what was detected, and the suggested seeds that weren't scanned."""

    detected: list[Detected]
    left_out: list[str]


@dataclass(frozen=True)
class Report:
    """The result of a scan."""

    data: DataInfo
    warnings: list[str]
    seeds: list[SeedReport]
    settings: Settings = field(default_factory=Settings)
    overview: Overview | None = None

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Report":
        """Read a report that was saved as JSON."""
        from parborist.report.codec import load_report

        return load_report(path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as .json, .html, .sql or .csv, readable by its owner only."""
        from parborist.report.saving import save_report

        save_report(self, path)

    def _repr_html_(self) -> str:
        from parborist.report.html import notebook

        return notebook(self)

    def to_dict(self) -> dict[str, Any]:
        """The report as its JSON has it."""
        from parborist.report.codec import report_to_json

        return report_to_json(self)
