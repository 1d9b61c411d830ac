"""PostgreSQL, through ADBC."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from urllib.parse import quote, urlencode

import pyarrow as pa
from sqlglot import exp

from parborist.data.databases import values
from parborist.data.databases.address import Address
from parborist.data.databases.base import (
    Database,
    Field,
    Listing,
    Place,
    Settled,
    keys_of,
    reason,
    unreachable,
)
from parborist.data.typing.stored import MEMBER_SEPARATOR
from parborist.errors import missing_extra
from parborist.query.dialects.nodes import Node, call, cast
from parborist.query.types import column

try:
    from adbc_driver_postgresql import dbapi  # type: ignore[import-untyped]
except ImportError:
    raise missing_extra("postgres", "Reading from PostgreSQL") from None

_DEFAULTS = {"application_name": "parborist", "keepalives_idle": "30", "client_encoding": "UTF8"}
# The last two keep rows in their stored order.
_BEGIN = """
    BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
    SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = 'ISO'; SET LOCAL extra_float_digits = 1;
    SET LOCAL standard_conforming_strings = on; SET LOCAL idle_in_transaction_session_timeout = 0;
    SET LOCAL synchronize_seqscans = off; SET LOCAL max_parallel_workers_per_gather = 0
"""
_OURS = """
    c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition
    AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
    AND NOT EXISTS (SELECT FROM pg_depend d
                    WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e')
"""
_TABLES = f"""
    SELECT n.nspname::text, c.relname::text, pg_table_is_visible(c.oid),
           row_security_active(c.oid), c.relkind IN ('v', 'm')
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE {_OURS}
    ORDER BY c.relkind IN ('v', 'm'), 3 DESC, n.nspname, c.relname
"""
_KEYS = """
    SELECT n.nspname::text, c.relname::text, k.conname::text, a.attname::text,
           fn.nspname::text, f.relname::text, fa.attname::text
    FROM pg_constraint k
    CROSS JOIN unnest(k.conkey, k.confkey) WITH ORDINALITY AS part(own, other, place)
    JOIN pg_class c ON c.oid = k.conrelid JOIN pg_namespace n ON n.oid = c.relnamespace
    JOIN pg_attribute a ON (a.attrelid, a.attnum) = (c.oid, part.own)
    LEFT JOIN pg_class f ON f.oid = k.confrelid LEFT JOIN pg_namespace fn ON fn.oid = f.relnamespace
    LEFT JOIN pg_attribute fa ON (fa.attrelid, fa.attnum) = (f.oid, part.other)
    WHERE k.contype IN ('p', 'f') ORDER BY k.oid, part.place
"""
# A domain is followed down to its base type. Turkish and Azeri fold even ASCII their own way.
_COLUMNS = f"""
    WITH RECURSIVE typed AS (
        SELECT n.nspname, c.relname, a.attname, a.attnum, a.attcollation,
               a.atttypid AS type, a.atttypmod AS modifier
        FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
        JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
        WHERE {_OURS}
        UNION ALL
        SELECT nspname, relname, attname, attnum, attcollation, t.typbasetype, t.typtypmod
        FROM typed JOIN pg_type t ON t.oid = type AND t.typtype = 'd')
    SELECT nspname::text, relname::text, attname::text,
           CASE WHEN t.typcategory = 'A' THEN 'array' ELSE t.typname::text END, modifier,
           attcollation <> 0 AND (NOT k.collisdeterministic OR CASE k.collname
               WHEN 'default' THEN (SELECT datcollate FROM pg_database
                                    WHERE datname = current_database())::text
               ELSE k.collname::text END ~ '^(tr|az)')
    FROM typed JOIN pg_type t ON t.oid = type AND t.typtype <> 'd'
    LEFT JOIN pg_collation k ON k.oid = attcollation ORDER BY attnum
"""
_AS_THEY_ARE = ("bool", "int2", "int4", "int8", "float4", "float8")


def connect(address: Address) -> "Postgres":
    """libpq itself looks in PGPASSWORD, ~/.pgpass and the rest for what the URL leaves out."""
    settings = {**_DEFAULTS, **address.settings}
    if "PGCONNECT_TIMEOUT" not in os.environ:
        settings.setdefault("connect_timeout", "10")
    given = {"user": address.user, "password": address.password, "dbname": address.database}
    settings |= {key: value for key, value in given.items() if value}
    secrets = [*address.secrets, os.environ.get("PGPASSWORD", "")]
    uri = f"postgresql://{address.hosts}/?{urlencode(settings, quote_via=quote)}"
    try:
        connection = dbapi.connect(uri, autocommit=True)
    except dbapi.Error as error:
        raise unreachable(
            address.label, reason(error, secrets), "PGPASSWORD or ~/.pgpass"
        ) from None
    return Postgres(connection, address.label, secrets)


class Postgres(Database):
    dialect = "postgres"
    failures = (dbapi.Error,)

    def __init__(self, connection: Any, label: str, secrets: list[str]) -> None:
        super().__init__()
        self.connection, self.label, self.secrets = connection, label, secrets
        self._columns: dict[Place, list[tuple[Any, ...]]] = defaultdict(list)

    def close(self) -> None:
        with suppress(dbapi.Error, RuntimeError):
            self.connection.close()

    def _rows(self, sql: str) -> list[tuple[Any, ...]]:
        with self.connection.cursor() as cursor:
            cursor.execute(sql)
            return list(cursor.fetchall())

    def listings(self) -> list[Listing]:
        with self.connection.cursor() as cursor:
            for statement in _BEGIN.split(";"):
                cursor.executescript(statement)
        for schema, table, *described in self._rows(_COLUMNS):
            self._columns[schema, table].append(tuple(described))
        keys = keys_of(self._rows(_KEYS))
        hidden = "row security may hide rows from this user, and those were not read."
        return [
            Listing(s, name, near, note=hidden if secured else None, view=view, **keys[s, name])
            for s, name, near, secured, view in self._rows(_TABLES)
        ]

    def fields(self, listing: Listing) -> list[Field]:
        return [_field(*each) for each in self._columns[listing.schema, listing.name]]

    def batches(self, sql: str, fields: list[Field]) -> Iterator[list[pa.Array]]:
        with self.connection.cursor() as cursor:
            cursor.execute(sql)
            reader = cursor.fetch_record_batch()
            yield [pa.nulls(0, each.type) for each in reader.schema]
            for batch in reader:
                yield batch.columns
        self._rows("SELECT 1")  # This fails if the transaction broke while rows were coming.

    def settle(self, field: Field, chunks: list[pa.Array]) -> Settled:
        if field.family == "time":
            return values.times(chunks, field.value, field.selected)
        if field.family == "bytes":
            return values.binaries(chunks, field.value, field.selected)
        if field.family.startswith("decimal"):
            return values.decimals(chunks, field.family, field.value, field.selected)
        return Settled(chunks, field.value)


def _field(name: str, kind: str, modifier: int, odd_collation: bool) -> Field:
    stored: Node = column(name)
    if kind in _AS_THEY_ARE:
        return Field(name, "plain", stored, stored)
    if kind in ("date", "timestamp", "timestamptz"):
        return Field(name, "time", values.finite(stored, kind), stored)
    if kind in ("numeric", "money"):
        stored = cast(stored, "NUMERIC") if kind == "money" else stored
        scale = 2 if kind == "money" else (modifier - 4) & 0xFFFF if modifier >= 0 else ""
        return Field(name, f"decimal:{scale}", cast(stored.copy(), "TEXT"), stored)
    if kind == "bytea":
        digits = call("UPPER", call("ENCODE", stored.copy(), "hex"))
        return Field(name, "bytes", digits, call("CONVERT_FROM", stored, "UTF8"))
    if kind == "interval":
        stored = cast(exp.Extract(this=exp.var("EPOCH"), expression=stored), "DOUBLE PRECISION")
    elif kind == "array":
        stored = call("ARRAY_TO_STRING", stored, MEMBER_SEPARATOR)
    elif kind == "inet":
        stored = call("ABBREV", stored)  # As text it would end in /32.
    elif kind not in ("text", "varchar"):
        stored = cast(stored, "TEXT")
    value = stored.copy()
    if kind in ("uuid", "bpchar") and not odd_collation:
        value.meta["index"] = kind
    if odd_collation:
        value = exp.Collate(this=value, expression=exp.to_identifier("C", quoted=True))
    return Field(name, "plain", cast(stored, "TEXT") if kind == "varchar" else stored, value)
