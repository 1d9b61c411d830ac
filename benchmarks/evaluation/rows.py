"""Tables in DuckDB, and kappa as DuckDB counts it. Nothing here comes from parborist."""

from datetime import date
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from benchmarks.measure import DATA

TABLE = "events"
"""A stream's table has this name, so all tables here do."""


def read(file: str) -> pa.Table:
    with duckdb.connect() as reader:
        return reader.read_csv(str(DATA / file), na_values=["", "NA"]).to_arrow_table()


def load(table: pa.Table) -> DuckDBPyConnection:
    rows = duckdb.connect(config={"threads": 1})
    rows.from_arrow(table).create(TABLE)
    return rows


def types(rows: DuckDBPyConnection) -> dict[str, str]:
    return {each[0]: each[1] for each in rows.sql(f"DESCRIBE {TABLE}").fetchall()}


def name(column: str) -> str:
    return '"' + column.replace('"', '""') + '"'


def literal(value: object) -> str:
    if isinstance(value, str | date):
        return "'" + str(value).replace("'", "''") + "'"
    return f"{value!r}::DOUBLE" if isinstance(value, float) else repr(value)


def holds(rows: DuckDBPyConnection, condition: str) -> np.ndarray:
    """For each row, whether it meets the condition."""
    return rows.sql(f"SELECT ({condition}) IS TRUE AS met FROM {TABLE}").fetchnumpy()["met"]


def kappa(units: Any, seed: Any, query: Any, both: Any) -> Any:
    return 2 * (units * both - seed * query) / (seed * (units - query) + query * (units - seed))


def measured(rows: DuckDBPyConnection, seed: str, select: str) -> float:
    """Kappa between a seed's condition and the rows that a whole SELECT returns."""
    count = f"SELECT count(*), count(*) FILTER ({seed}) FROM "
    ((units, matches, query, both),) = rows.execute(
        f"FROM ({count}{TABLE}), ({count}({select}))"
    ).fetchall()
    return kappa(units, matches, query, both)
