"""Values that only DuckDB can work out: users' attributes, and seeds in general SQL."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import duckdb
import pyarrow as pa
from sqlglot import exp

from parborist.data.engine import sandbox
from parborist.query.attribute import Attribute
from parborist.query.types import table
from parborist.stream.fields import MISFIT, MOST_REMEMBERED, Field, array_of, as_time
from parborist.stream.reading import Batch


class Formula:
    """Evaluates an attribute's SQL, once for each combination of the values that it reads."""

    def __init__(self, attribute: Attribute, fields: Mapping[str, Field]) -> None:
        expression = attribute.expression()
        names = dict.fromkeys(each.name for each in expression.find_all(exp.Column))
        self.fields = [fields[name] for name in names if name in fields] or [*fields.values()][:1]
        self._sql = exp.select(expression).from_(table("events")).sql("duckdb")
        self._known: dict[tuple[Any, ...], Any] = {}

    def values(self, batch: Batch) -> list[Any]:
        """Its value for each line. A line on which the SQL fails is refused."""
        if len(self._known) > MOST_REMEMBERED:
            self._known.clear()
        rows = list(zip(*(batch.columns[each.name] for each in self.fields), strict=True))
        if new := list(set(rows).difference(self._known)):
            self._known.update(zip(new, self._run(new), strict=True))
        values = list(map(self._known.__getitem__, rows))
        if MISFIT in values:
            for place in (place for place, each in enumerate(values) if each is MISFIT):
                batch.bad.setdefault(place, "the SQL of a seed or attribute fails on it")
                values[place] = None
        return values

    def _run(self, rows: Sequence[tuple[Any, ...]]) -> list[Any]:
        columns = zip(self.fields, zip(*rows, strict=True), strict=True)
        data = pa.table({each.name: array_of(each.type, cells)[1] for each, cells in columns})
        connection = _connection()
        try:
            connection.register("events", data.__arrow_c_stream__())
            return [as_time(value) for (value,) in connection.execute(self._sql).fetchall()]
        except duckdb.Error:
            half = len(rows) // 2
            return self._run(rows[:half]) + self._run(rows[half:]) if half else [MISFIT]
        finally:
            connection.close()


def _connection() -> duckdb.DuckDBPyConnection:
    return _database().cursor()


@cache
def _database() -> duckdb.DuckDBPyConnection:
    return sandbox()
