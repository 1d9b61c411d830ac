"""DuckDB, shut off from everything but the tables that it is handed."""

import threading

import duckdb
import pyarrow as pa
from sqlglot import exp

from parborist.query.types import column, table

VALUE = "value"
_local = threading.local()


def sandbox(spill: str | None = None) -> duckdb.DuckDBPyConnection:
    """A DuckDB connection that reaches no file, address or extension.

    It writes to no folder but `spill`. DuckDB's own choice would be the working directory.
    """
    connection = duckdb.connect(
        config={
            "temp_directory": spill or "",
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
        }
    )
    connection.execute("SET enable_external_access = false")  # Only now, or `spill` is refused.
    connection.execute("SET TimeZone = 'UTC'")
    connection.execute("SET lock_configuration = true")
    return connection


def evaluate(expression: exp.Expression, values: pa.Array) -> pa.Array:
    """An expression of the column `VALUE`, for each of `values`."""
    if not hasattr(_local, "connection"):
        _local.connection = sandbox()
    select = exp.select(exp.alias_(expression, column(VALUE).this)).from_(table("cells"))
    _local.connection.register("cells", pa.table([values], [VALUE]).__arrow_c_stream__())
    try:
        return _local.connection.sql(select.sql("duckdb")).to_arrow_table()[0].combine_chunks()
    finally:
        _local.connection.unregister("cells")
