"""What a stream knows, as a checkpoint stores it, and what passes to and from a scan."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from parborist.report.model import DataInfo, Finding, Overview, SeedReport, Settings
from parborist.scanning.questions import Request
from parborist.stream.fields import Field
from parborist.stream.recent import Lines

TABLE = "events"


@dataclass(frozen=True)
class Watched:
    """A seed. Its `report` has the near misses of the last scan, but no findings.

    condition: what an event must meet, in DuckDB's dialect. Groups go by `report.definition`.
    issued: the ids of its queries are numbered up to this.
    """

    request: Request
    report: SeedReport
    condition: str
    issued: int = 0


@dataclass(frozen=True)
class Tracked:
    """A query that labels events. Its `finding` has the plain counts since `finding.since`.

    key: equal for equal queries about one seed. Here `finding.by` holds a key, not an id.
    weights: the table behind its score, in which old units have faded.
    fresh: its counts on units that no scan had seen when it was chosen.
    """

    seed: str
    key: str
    finding: Finding
    weights: list[float]
    fresh: list[int] = field(default_factory=lambda: [0, 0, 0, 0])

    @property
    def negative(self) -> bool:
        return self.finding.query is not None and self.finding.value < 0


@dataclass(frozen=True)
class Knowledge:
    """Everything that events are labelled by. The last four fields are the last scan's."""

    fields: list[Field] = field(default_factory=list)
    seeds: list[Watched] = field(default_factory=list)
    tracked: list[Tracked] = field(default_factory=list)
    events: int = 0
    units: int = 0
    data: DataInfo = field(default_factory=lambda: DataInfo("row", 0, [], TABLE))
    settings: Settings = field(default_factory=Settings)
    overview: Overview | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Checkpoint:
    """What a restart needs, beside the recent events.

    asked: the seeds and options that give the counts their meaning.
    scanned: how many events had passed at the last scan.
    counting: false if updating had stopped.
    positions: by source, how far it has been read.
    """

    asked: dict[str, Any]
    known: Knowledge
    scanned: int
    counting: bool
    rejected: int
    positions: dict[str, Any]


@dataclass(frozen=True)
class Job:
    """Scan these events.

    requests: the user's seeds. With none, the catalogue supplies them.
    search: keywords for `scan`.
    novel: whether they may have keys that no field reads.
    sample: a file or table to scan in place of `lines`.
    live: whether events are being labelled meanwhile, as they happen.
    """

    lines: Lines
    known: Knowledge
    requests: list[Request]
    search: Mapping[str, Any]
    novel: bool
    sample: Any = None
    live: bool = False


@dataclass(frozen=True)
class Outcome:
    """What a scan makes of a job.

    found: its `tracked` are the queries to take up, with no id yet, and its `units` were scanned.
    listed: by key, the tracked queries that the scan lists too, as it sees them.
    replaced: by key, the tracked queries to retire, and the key of the one that stands for each.
    lines: the events of the job's sample.
    """

    found: Knowledge
    listed: dict[str, Tracked]
    replaced: dict[str, str | None]
    lines: list[bytes] = field(default_factory=list)


@dataclass(frozen=True)
class Change:
    """A seed or query began to label events, or stopped, after so many `events`."""

    kind: str
    id: str
    events: int
    text: str
    sql: str
    value: float | None = None
    reason: str | None = None

    def __str__(self) -> str:
        score = "" if self.value is None else f" ({self.value:.2f})"
        reason = f"; {self.reason}" if self.reason else ""
        return f"after {self.events:,} events, {self.id} {self.kind}{score}: {self.text}{reason}"
