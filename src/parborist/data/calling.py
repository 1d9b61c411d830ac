"""Calling a user's Python function on each row of a table."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pyarrow as pa

from parborist.data.table import Table
from parborist.errors import ParboristError, unknown
from parborist.query.names import spelled


def parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """The parameters that need an argument."""
    try:
        every = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        every = inspect.Signature().parameters.values()
    spread = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
    if needed := [each for each in every if each.default is each.empty and each.kind not in spread]:
        return needed
    raise ParboristError(
        "its parameters must be named after columns, as in `lambda weight, height: ...`, "
        "or it must take one row."
    )


def call(function: Callable[..., Any], table: Table, redact: bool) -> tuple[pa.Array, list[str]]:
    """The function's value for each row, and the columns that it read.

    Parameters are named after columns; a lone parameter of another name gets the whole row.
    Where it trips over a missing value, its own value is missing.
    """
    row, needed = _Row(table), parameters(function)
    whole_row = len(needed) == 1 and not spelled(needed[0].name, table.data.column_names)
    by_place = [each.name for each in needed if each.kind is not each.KEYWORD_ONLY]
    values = []
    for number in range(table.rows):
        row._turn_to(number)
        try:
            given = {each.name: row if whole_row else row[each.name] for each in needed}
            placed = [given.pop(name) for name in by_place]
            values.append(function(*placed, **given))
        except Exception as error:
            if row._unknown or not row._read:
                name = row._unknown or (needed[0].name if isinstance(error, TypeError) else None)
                if name is not None:
                    raise unknown("column", name, table.data.column_names) from error
            if not (row._gap and isinstance(error, TypeError | AttributeError)):
                cause = type(error).__name__ if redact else repr(error)
                raise ParboristError(f"it raised {cause} on row {number + 1}.") from error
            values.append(None)
    try:
        return pa.array(values), list(row._read)
    except (pa.ArrowException, OverflowError, TypeError) as error:
        raise ParboristError("it must return values of one type, or None.") from error


class _Row(Mapping[str, Any]):
    """One row after another. Its own names start with `_`, to leave the others to columns.

    _read: the columns that were read in any row.
    _gap, _unknown: in this row, whether a missing value was read, and a name that is no column.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self._names = {column.name.lower(): column.name for column in table.columns}
        self._read: dict[str, list[Any]] = {}
        self._turn_to(0)

    def _turn_to(self, number: int) -> None:
        self._number, self._gap = number, False
        self._unknown: str | None = None

    def __getitem__(self, name: str) -> Any:
        if (found := self._names.get(str(name).lower())) is None:
            self._unknown = str(name)
            raise KeyError(name)
        if found not in self._read:
            self._read[found] = self._table.data[found].to_pylist()
        value = self._read[found][self._number]
        self._gap |= value is None
        return value

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names.values())

    def __len__(self) -> int:
        return len(self._names)
