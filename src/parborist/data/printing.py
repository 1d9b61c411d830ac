"""Printing a query as SQL that runs on the source."""

from sqlglot import exp

from parborist.data.dataset import Dataset


def print_sql(dataset: Dataset, select: exp.Query, dialect: str | None = None) -> str:
    """Print a DuckDB query on the tables as we read them, for the tables as they are stored."""
    return select.sql(dialect or "duckdb")
