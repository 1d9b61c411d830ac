"""DuckDB files. Their views can reach no other file, address or extension."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
from sqlglot import exp

from parborist.data.databases import values
from parborist.data.databases.base import Database, Field, Listing, Settled, keys_of, reason
from parborist.data.raw import BATCH_ROWS
from parborist.errors import ParboristError
from parborist.query.dialects.nodes import Node, cast
from parborist.query.types import column, literal

_TABLES = """
    SELECT schema_name, name, viewed, sql ILIKE '%collate%' FROM (
        SELECT database_name, schema_name, table_name AS name, sql, 0 AS viewed FROM duckdb_tables()
        UNION ALL
        SELECT database_name, schema_name, view_name, sql, 1 FROM duckdb_views() WHERE NOT internal)
    WHERE database_name = current_database() ORDER BY viewed, schema_name <> 'main', 1, 2
"""
_KEYS = """
    SELECT schema_name, table_name, constraint_index, unnest(constraint_column_names),
           schema_name, referenced_table, unnest(referenced_column_names)
    FROM duckdb_constraints()
    WHERE database_name = current_database() AND constraint_type IN ('PRIMARY KEY', 'FOREIGN KEY')
"""
_AS_THEY_ARE = re.compile(
    r"BOOLEAN|U?(TINY|SMALL|BIG)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL.*|BLOB|TIMESTAMP_(S|MS)"
)
_TIMES = {"DATE": "DATE", "TIMESTAMP": "TIMESTAMP", "TIMESTAMP WITH TIME ZONE": "TIMESTAMPTZ"}


def connect(path: Path) -> "Duck":
    off = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    connection = duckdb.connect(config={**off, "temp_directory": ""})
    try:
        name = literal(str(path.resolve())).sql("duckdb")
        connection.execute(f"ATTACH {name} (READ_ONLY)")
        [(called,)] = connection.sql(
            "SELECT database_name FROM duckdb_databases() WHERE readonly"
        ).fetchall()
        connection.execute(exp.Use(this=exp.table_("main", called, quoted=True)).sql("duckdb"))
        for setting in ("TimeZone = 'UTC'", "enable_external_access = false"):
            connection.execute(f"SET {setting}")
        connection.execute("SET lock_configuration = true")
    except duckdb.Error as error:
        connection.close()
        raise ParboristError(
            f"{path} can't be opened ({reason(error)}). Close any program that is writing to it, "
            "or scan a copy."
        ) from None
    return Duck(connection, str(path))


class Duck(Database):
    """Nobody can write to the file while it is open, so it needs no transaction."""

    dialect = "duckdb"
    failures = (duckdb.Error,)

    def __init__(self, connection: duckdb.DuckDBPyConnection, label: str) -> None:
        super().__init__()
        self.connection, self.label = connection, label
        self._collated: set[tuple[str, str]] = set()

    def close(self) -> None:
        self.connection.close()

    def _rows(self, sql: str) -> list[tuple[Any, ...]]:
        return self.connection.sql(sql).fetchall()

    def listings(self) -> list[Listing]:
        tables, keys = self._rows(_TABLES), keys_of(self._rows(_KEYS))
        if any(collated for *_, collated in tables):
            self._collated = {(s, name) for s, name, view, collated in tables if view or collated}
        return [
            Listing(schema, name, schema == "main", view=bool(view), **keys[schema, name])
            for schema, name, view, _ in tables
        ]

    def fields(self, listing: Listing) -> list[Field]:
        described = self._rows(self.write(exp.Describe(this=exp.select("*").from_(listing.stored))))
        collated = (listing.schema, listing.name) in self._collated
        return [_field(name, kind, collated) for name, kind, *_ in described]

    def batches(self, sql: str, fields: list[Field]) -> Iterator[list[pa.Array]]:
        reader = self.connection.sql(sql).to_arrow_reader(BATCH_ROWS)
        yield [pa.nulls(0, each.type) for each in reader.schema]
        for batch in reader:
            yield batch.columns

    def settle(self, field: Field, chunks: list[pa.Array]) -> Settled:
        if field.family == "time":
            return values.times(chunks, field.value, field.selected)
        return Settled(chunks, field.value)


def _field(name: str, kind: str, collated: bool) -> Field:
    stored: Node = column(name)
    if kind.endswith("]") or kind.startswith("STRUCT"):
        return Field(name, "nested", stored, stored)
    if kind in _TIMES:
        return Field(name, "time", values.finite(stored, _TIMES[kind]), stored)
    if kind.startswith("VARCHAR"):
        exact = exp.Collate(this=stored.copy(), expression=exp.to_identifier("C", quoted=True))
        return Field(name, "plain", stored, exact if collated else stored)
    if kind == "INTERVAL":
        stored = exp.TimeToUnix(this=stored)
    elif not _AS_THEY_ARE.fullmatch(kind):
        stored = cast(stored, "TIMESTAMP" if kind == "TIMESTAMP_NS" else "TEXT")
    return Field(name, "plain", stored, stored)
