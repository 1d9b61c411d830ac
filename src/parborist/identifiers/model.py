"""What `find_identifiers` returns. The fields are those of the JSON; see docs/identifiers.md."""

import os
from dataclasses import dataclass, field
from typing import Any, Literal

from parborist.errors import ParboristError
from parborist.report.codec import from_json, read_versioned

FORMAT = 1


@dataclass(frozen=True)
class Identifier:
    """A column, as `table.column`, that points to a person by itself."""

    column: str
    category: str
    holds: str
    evidence: str


@dataclass(frozen=True)
class RareValue:
    """A value that `rows` rows hold, and that is the rarest of `singled_out` singled-out rows.

    `value` is None for a missing value.
    """

    column: str
    value: str | None
    rows: int
    singled_out: int


@dataclass(frozen=True)
class QuasiIdentifier:
    """A minimal set of columns, each as `table.column`, that singles out rows or people."""

    id: str
    table: str
    columns: list[str]
    singled_out: int
    share: float
    sql: str
    rare_values: list[RareValue]

    @property
    def names(self) -> list[str]:
        """The columns without their table's name."""
        return [column[len(self.table) + 1 :] for column in self.columns]


@dataclass(frozen=True)
class TableSearch:
    """How far the search of one table went. `units` counts rows, or people if there is a `per`.

    complete: no set of up to the depth asked for is missing.
    """

    name: str
    rows: int
    units: int
    columns: int
    per: list[str]
    exhaustive_depth: int
    complete: bool


@dataclass(frozen=True)
class Search:
    """No set of up to `exhaustive_depth` columns is missing. `queries` sets were counted."""

    exhaustive_depth: int
    reached_depth: int
    queries: int
    complete: bool
    tables: list[TableSearch]


@dataclass(frozen=True)
class Settings:
    """The options that shaped the result. `reading` holds the reading options that were given."""

    k: int = 2
    min_share: float = 0.05
    depth: int | None = None
    exclude: list[str] = field(default_factory=list)
    dialect: str = "duckdb"
    redacted: bool = False
    reading: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class IdentifierReport:
    """Direct identifiers, and quasi-identifiers from the smallest to the largest."""

    identifiers: list[Identifier]
    quasi_identifiers: list[QuasiIdentifier]
    search: Search
    settings: Settings
    warnings: list[str]

    def fails(self, level: Literal["confirmed", "possible"]) -> bool:
        """Whether anything was found; for `possible`, also whether the budget cut it short."""
        found = bool(self.identifiers or self.quasi_identifiers)
        return found or (level == "possible" and not self.search.complete)

    def to_json(self) -> str:
        """The JSON as it is printed and saved."""
        import orjson

        options = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
        return orjson.dumps({"format": FORMAT, **vars(self)}, option=options).decode()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it in the form that the name's ending asks for, readable by its owner only."""
        from parborist.identifiers.saving import save

        save(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "IdentifierReport":
        """Read a result that was saved as JSON."""
        stored = read_versioned(path, "list of identifiers", FORMAT)
        try:
            report: IdentifierReport = from_json(IdentifierReport, stored, "the file")
        except ValueError as error:
            raise ParboristError(
                f"{path} is not a whole list of identifiers: {error}. Run `identifiers` again."
            ) from error
        return report
