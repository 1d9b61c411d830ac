"""Attributes: what can be known about a unit."""

from dataclasses import dataclass
from functools import lru_cache

import sqlglot
from sqlglot import exp

from parborist.query.types import ColumnType, column


@dataclass(frozen=True)
class Attribute:
    """A column, or a value worked out from columns.

    name: tells it from the unit's other attributes.
    columns: the source columns that it reads, as `table.column`.
    sql: DuckDB SQL for its value; None for the column called `name`.
    text: what people call it; None for `name`.
    redacted: the same with no value in it; None if `text` holds none.
    claim: it is true or false, and `text` is a statement ("some visit is at night").
    apart: it reads none of the seed's own rows, so it cannot restate the seed.
    rows: what people call the attached rows, if a unit has a value for each of those. Then `sql`
        selects the values, and the only pair that fits is `Some`.
    words: those values are split into words.
    function: `exists`, `aggregate` or `sequence`, if it is worked out from attached rows.
    rough: its last digits depend on the order of adding, so no bound may touch a value.
    """

    name: str
    type: ColumnType
    columns: tuple[str, ...]
    sql: str | None = None
    text: str | None = None
    redacted: str | None = None
    claim: bool = False
    apart: bool = False
    rows: str | None = None
    words: bool = False
    function: str | None = None
    rough: bool = False

    def expression(self) -> exp.Expression:
        return column(self.name) if self.sql is None else _parsed(self.sql).copy()

    def english(self, redact: bool = False) -> str:
        return (redact and self.redacted) or self.text or self.name


@lru_cache(maxsize=1024)
def _parsed(sql: str) -> exp.Expression:
    tree = sqlglot.parse_one(sql, dialect="duckdb")
    assert isinstance(tree, exp.Expression)
    tree = exp.Subquery(this=tree) if isinstance(tree, exp.Select) else tree
    loose = isinstance(tree, exp.Binary | exp.Not | exp.In | exp.Between)
    return exp.Paren(this=tree) if loose and not isinstance(tree, exp.Func | exp.Dot) else tree
