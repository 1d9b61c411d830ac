"""A typed table."""

from dataclasses import dataclass
from typing import Protocol

import pyarrow as pa
from sqlglot import exp

from parborist.data.typing.plan import Plan
from parborist.errors import unknown
from parborist.query.types import ColumnType


@dataclass(frozen=True)
class Column:
    """A column as we read it.

    `stored` gives its values from a typed source as stored (with a cast, a trim or another
    name), and is None where the plain name does.
    """

    name: str
    type: ColumnType
    stored: exp.Expression | None = None


@dataclass(frozen=True)
class ForeignKey:
    """A key that the source declares: `columns` here point to `references` of `table`."""

    columns: tuple[str, ...]
    table: str
    references: tuple[str, ...]


class Population(Protocol):
    """What can be asked of all the rows of a table of which only a sample is at hand."""

    def is_unique(self, columns: tuple[str, ...]) -> bool:
        """Whether no two rows have the same key. Missing keys equal nothing."""

    def missing(self, column: str) -> int: ...


@dataclass(frozen=True, eq=False)
class Table:
    """All rows of a table, in the source's order.

    `data` has one Arrow column for each of `columns`: string, int64, float64, bool, date32 or
    timestamp[us] (no zone; zoned times are in UTC). Missing values are null, never NaN. Names
    differ in more than letter case. `plan` types raw rows, the source's or later ones, alike.

    On Spark's driver `data` may be only a sample, and then `population` stands for all rows.
    """

    name: str
    columns: tuple[Column, ...]
    data: pa.Table
    plan: Plan | None = None
    population: Population | None = None

    @property
    def rows(self) -> int:
        return int(self.data.num_rows)

    def missing(self, name: str) -> int:
        """How many rows have no value in a column."""
        return self.population.missing(name) if self.population else int(self.data[name].null_count)

    def column(self, name: str) -> Column:
        """The column of that name, in any letter case."""
        for column in self.columns:
            if column.name.lower() == name.lower():
                return column
        raise unknown("column", name, (column.name for column in self.columns))
