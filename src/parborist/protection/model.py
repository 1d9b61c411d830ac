"""What `label` and `protect` tell of their work. docs/protecting.md describes the JSON."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from parborist.errors import ParboristError
from parborist.report.codec import to_json
from parborist.report.model import Finding, Search

FORMAT = 1
PRIVACY = "_privacy"


@dataclass(frozen=True)
class Marked:
    """The rows of `table` that carry the id of one seed or finding."""

    id: str
    text: str
    table: str
    rows: int
    share: float


@dataclass(frozen=True)
class LabelledTable:
    """`labelled` of its `rows` carry an id."""

    name: str
    rows: int
    labelled: int


@dataclass(frozen=True)
class Labelling:
    """What `label` wrote to `out`."""

    out: str
    tables: list[LabelledTable]
    marks: list[Marked]
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **to_json(self)}


@dataclass(frozen=True)
class Reason:
    """Why a column was dropped: it is the `secret`, a `finding` reads it, or it is not for sharing.

    For a finding, the last four fields are those of the strongest that needs it to go.
    """

    column: str
    kind: Literal["secret", "finding", "excluded", "labels", "view"]
    seed: str | None = None
    text: str | None = None
    sql: str | None = None
    value: float | None = None
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Secret:
    """A seed, and how far its last search went."""

    id: str
    text: str
    search: Search


@dataclass(frozen=True)
class KeptTable:
    name: str
    rows: int
    kept_rows: int
    columns: int
    kept_columns: int


@dataclass(frozen=True)
class Protection:
    """What `protect` removed, and what is left.

    remaining: by columns, the strongest query left for each seed; if not `safe`, those that leak.
    limit: the score that no query may reach: alpha less the margin.
    fewest: no smaller set of columns would do.
    withheld: by rows, how many each seed and finding took.
    data: the copy, unless it was written to `out`.
    """

    by: Literal["columns", "rows"]
    safe: bool
    dropped_columns: list[str]
    dropped_rows: int
    remaining: list[Finding]
    reasons: list[Reason]
    withheld: list[Marked]
    kept_share: float
    tables: list[KeptTable]
    seeds: list[Secret]
    limit: float
    scans: int
    fewest: bool
    warnings: list[str]
    out: str | None = None
    data: Any = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        remaining = [replace(each, query=None) for each in self.remaining]
        return {"format": FORMAT, **to_json(replace(self, remaining=remaining, data=None))}


class StillLeaks(ParboristError):
    """No safe copy can be made as asked, and nothing was written. `result` says what leaks."""

    def __init__(self, message: str, result: Protection) -> None:
        super().__init__(message)
        self.result = result
