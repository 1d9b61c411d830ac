"""The opened sources: named tables that are read when first needed, and SQL over them."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from tempfile import TemporaryDirectory
from typing import Self

import duckdb
import numpy as np
import pyarrow as pa
from sqlglot import exp

from parborist.data.arrays import from_numpy
from parborist.data.engine import sandbox
from parborist.data.raw import Raw
from parborist.data.table import ForeignKey, Table
from parborist.data.typing.names import ROW
from parborist.errors import ParboristError, unknown

__all__ = ["ROW", "Dataset", "Entry", "sandbox"]


@dataclass(frozen=True)
class Entry:
    """A table that a source offers. `read` gets a function that takes warnings.

    `columns` lists the table's column names without typing it, and `raw` gives its rows as the
    source holds them. It also answers to `aliases`, such as the name of a workbook's only sheet.
    """

    name: str
    read: Callable[[Callable[[str], None]], Table]
    dialect: str = "duckdb"
    stored: exp.Table | None = None
    primary_key: tuple[str, ...] = ()
    foreign_keys: tuple[ForeignKey, ...] = ()
    columns: Callable[[], list[str]] | None = None
    raw: Callable[[], Raw] | None = None
    aliases: tuple[str, ...] = ()
    view: bool = False


@dataclass
class Dataset:
    """Tables by name. Close it, or use it in a `with` block, to release its sources."""

    entries: Mapping[str, Entry]
    warnings: list[str] = field(default_factory=list)
    _tables: dict[str, Table] = field(default_factory=dict)
    cleanup: ExitStack = field(default_factory=ExitStack)
    redact: bool = False
    unreadable: Mapping[str, str] = field(default_factory=dict)
    """The views that have no entry, and why."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._tables.clear()
        self.cleanup.close()

    @property
    def names(self) -> list[str]:
        return list(self.entries)

    @property
    def loaded(self) -> list[Table]:
        """The tables read so far, in the sources' order."""
        return [self._tables[name] for name in self.entries if name in self._tables]

    def entry(self, name: str) -> Entry:
        """The entry of that name, in any letter case."""
        for entry in self.entries.values():
            if entry.name.lower() == name.lower():
                return entry
        for entry in self.entries.values():
            if name.lower() in map(str.lower, entry.aliases):
                return entry
        for view, why in self.unreadable.items():
            if view.lower() == name.lower():
                raise ParboristError(
                    f"The view {view} can't run here: {why}. Mend it, or use the tables behind it."
                )
        raise unknown("table", name, self.entries)

    def table(self, name: str) -> Table:
        """The table of that name, in any letter case."""
        entry = self.entry(name)
        if entry.name not in self._tables:
            self._tables[entry.name] = entry.read(self.warnings.append)
        return self._tables[entry.name]

    def columns(self, name: str) -> list[str]:
        """The column names of a table, which is read only if its source can't list them."""
        entry = self.entry(name)
        if entry.columns is None or entry.name in self._tables:
            return [column.name for column in self.table(name).columns]
        return entry.columns()

    def run(self, select: exp.Query, *, numbered: bool = False) -> pa.Table:
        """Run a query that can read these tables and nothing else."""
        own = {cte.alias.lower() for cte in select.find_all(exp.CTE)}
        opened = {name.lower() for name in self.entries}
        names = {table.name.lower() for table in select.find_all(exp.Table)} - (own - opened)
        with TemporaryDirectory(prefix="parborist-") as spill, sandbox(spill) as connection:
            for name in sorted(names):
                table = self.table(name)
                data = table.data
                if numbered:
                    data = data.append_column(ROW, from_numpy(np.arange(table.rows)))
                connection.register(table.name if table.name.lower() == name else name, data)
            try:
                return connection.sql(select.sql("duckdb")).to_arrow_table()
            except duckdb.Error as error:
                # An error that arises while rows are read quotes the value at fault.
                if self.redact and not isinstance(error, duckdb.BinderException):
                    raise ParboristError("The query fails on some row's value.") from None
                raise ParboristError(str(error).split("\n\n")[0]) from error
