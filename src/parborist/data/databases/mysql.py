"""MySQL and MariaDB, through PyMySQL. Values come as text, and Arrow converts them."""

import configparser
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data import arrays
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
from parborist.errors import ParboristError, missing_extra, unknown
from parborist.query.dialects.mysql import exact
from parborist.query.dialects.nodes import Node, binary, call, case, cast
from parborist.query.types import column, literal

try:
    import pymysql
    import pymysql.cursors
except ImportError:
    raise missing_extra("mysql", "Reading from MySQL or MariaDB") from None

_TEXT_SETTINGS = ("unix_socket", "ssl_ca", "ssl_cert", "ssl_key", "ssl_key_password")
_SWITCHES = ("ssl_disabled", "ssl_verify_cert", "ssl_verify_identity")
_BEGIN = """
    SET time_zone = '+00:00', sql_mode = '', net_write_timeout = 3600, wait_timeout = 86400,
        sql_select_limit = 18446744073709551615;
    SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY;
    START TRANSACTION WITH CONSISTENT SNAPSHOT
"""
_NAMED = "table_schema = DATABASE()"
_ANY = "table_schema NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')"
_TABLES = """
    SELECT table_schema, table_name, table_type = 'VIEW' FROM information_schema.tables
    WHERE {} AND table_type <> 'SEQUENCE' ORDER BY 3, 1, 2
"""
_KEYS = """
    SELECT table_schema, table_name, constraint_name, column_name,
           referenced_table_schema, referenced_table_name, referenced_column_name
    FROM information_schema.key_column_usage
    WHERE {} AND (constraint_name = 'PRIMARY' OR referenced_table_name IS NOT NULL)
    ORDER BY 3, ordinal_position
"""
_COLUMNS = """
    SELECT table_schema, table_name, column_name, data_type, column_type, numeric_scale,
           collation_name
    FROM information_schema.columns WHERE {} ORDER BY ordinal_position
"""
_SHAPES = ("geometry", "point", "linestring", "polygon", "geomcollection", "geometrycollection")
_TYPES = {
    **dict.fromkeys(("integer", "flag"), pa.int64()),
    **dict.fromkeys(("datetime", "timestamp"), pa.timestamp("us")),
    "double": pa.float64(),
    "date": pa.date32(),
}


def connect(address: Address) -> "MySQL":
    """What the URL leaves out comes from ~/.my.cnf, then from the environment."""
    saved, environment = _option_file(), os.environ
    host, colon, port = address.hosts.rpartition(":")
    if not colon or not port.isdigit():
        host, port = address.hosts, ""
    password = address.password or saved.get("password") or environment.get("MYSQL_PWD", "")
    port = port or saved.get("port") or environment.get("MYSQL_TCP_PORT") or "3306"
    options: dict[str, Any] = {
        "host": unquote(host.strip("[]")) or saved.get("host") or environment.get("MYSQL_HOST"),
        "user": address.user or saved.get("user"),
        "database": address.database or None,
        **{key: saved[key] for key in _TEXT_SETTINGS if key in saved},
        **({"unix_socket": saved["socket"]} if "socket" in saved and not host else {}),
    }
    wait = "10"
    for written, value in address.settings.items():
        key = written.replace("-", "_")
        if key in _TEXT_SETTINGS or key in _SWITCHES:
            options[key] = value.lower() in ("1", "true", "yes") if key in _SWITCHES else value
        elif key == "connect_timeout":
            wait = value
        elif key != "charset":
            raise unknown("URL setting", written, (*_TEXT_SETTINGS, *_SWITCHES, "connect_timeout"))
    secrets = [*address.secrets, password]
    try:
        connection = pymysql.connect(
            **options,
            port=int(port),
            password=password.encode(),
            connect_timeout=int(wait),
            read_timeout=int(wait),
            conv={},
            autocommit=True,
        )
    except (pymysql.Error, OSError, ValueError, OverflowError, RuntimeError) as error:
        raise unreachable(address.label, reason(error, secrets), "MYSQL_PWD or ~/.my.cnf") from None
    # The timeout was for a server that never greets us. A view may take long to start.
    connection._read_timeout = None  # type: ignore[attr-defined]
    return MySQL(connection, address, secrets)


def _option_file() -> dict[str, str]:
    parser = configparser.RawConfigParser(allow_no_value=True, strict=False)
    try:
        lines = (Path.home() / ".my.cnf").read_text().splitlines()
        parser.read_string("\n".join(line.strip() for line in lines if not line.startswith("!")))
    except (OSError, RuntimeError):
        return {}
    except (configparser.Error, UnicodeError):
        raise ParboristError("~/.my.cnf can't be read. Correct it, or move it away.") from None
    groups = [group for group in ("client", "client-mariadb", "parborist") if group in parser]
    return {
        key.replace("-", "_"): value[1:-1] if value[0] == value[-1] in "'\"" else value
        for group in groups
        for key, value in parser[group].items()
        if value
    }


class MySQL(Database):
    dialect = "mysql"
    failures = (pymysql.Error,)

    def __init__(self, connection: Any, address: Address, secrets: list[str]) -> None:
        super().__init__()
        self.connection, self.label, self.secrets = connection, address.label, secrets
        self._near = bool(address.database)
        self._columns: dict[Place, list[tuple[Any, ...]]] = defaultdict(list)

    def close(self) -> None:
        with suppress(pymysql.Error):
            self.connection.close()

    def _rows(self, sql: str) -> list[list[Any]]:
        with self.connection.cursor() as cursor:
            cursor.execute(sql.format(_NAMED if self._near else _ANY))
            return [[c.decode() if isinstance(c, bytes) else c for c in row] for row in cursor]

    def listings(self) -> list[Listing]:
        for statement in _BEGIN.split(";"):
            self._rows(statement)
        for schema, table, *described in self._rows(_COLUMNS):
            self._columns[schema, table].append(tuple(described))
        keys = keys_of(self._rows(_KEYS))
        return [
            Listing(schema, name, self._near, view=view == "1", **keys[schema, name])
            for schema, name, view in self._rows(_TABLES)
        ]

    def check(self, listing: Listing) -> None:
        # The catalogue silently leaves out the columns that this user may not read.
        with self.connection.cursor() as cursor:
            cursor.execute(self.write(exp.select("*").from_(listing.stored).limit(0)))

    def fields(self, listing: Listing) -> list[Field]:
        return [_field(*each) for each in self._columns[listing.schema, listing.name]]

    def select(self, listing: Listing, fields: list[Field]) -> exp.Select:
        select = super().select(listing, fields)
        if keys := [column(name, listing.name) for name in listing.primary_key]:
            select.set("order", exp.Order(expressions=keys))  # Else any index may set the order.
        return select

    def batches(self, sql: str, fields: list[Field]) -> Iterator[list[pa.Array]]:
        yield [pa.nulls(0, pa.string()) for _ in fields]
        cursor = self.connection.cursor(pymysql.cursors.SSCursor)
        try:
            cursor.execute(sql)
            while rows := cursor.fetchmany(values.BATCH_CELLS // len(fields)):
                yield [values.array_of(cells, str) for cells in zip(*rows, strict=True)]
        except BaseException:
            # PyMySQL would read the rest of the rows to tidy up, however many they are.
            if self.connection._result is not None:
                self.connection._result.unbuffered_active = False
            cursor.connection = None
            self.close()
            raise
        cursor.close()

    def settle(self, field: Field, chunks: list[pa.Array]) -> Settled:
        family, value = field.family, field.value
        if family == "bytes":
            return values.binaries(chunks, value, exact(field.selected.copy()))
        if family.startswith("decimal"):
            return values.decimals(chunks, family, value, exact(field.column))
        if family == "float":
            return _floats(field, chunks)
        if family in ("date", "datetime", "timestamp"):
            return _times(field, chunks)
        if family not in _TYPES:
            return Settled(chunks, value)
        numbers = values.recast(chunks, _TYPES[family]) or values.recast(chunks, pa.uint64())
        assert numbers is not None
        return Settled(values.flags(numbers) if family == "flag" else numbers, value)


def _field(name: str, kind: str, declared: str, scale: str | None, collation: str | None) -> Field:
    stored: Node = column(name)
    if kind in ("bit", "year") or (kind.endswith("int") and "zerofill" in declared):
        number = binary(exp.Add, stored, 0)
        return Field(name, "flag" if declared == "bit(1)" else "integer", number, number)
    if kind in ("tinyint", "smallint", "mediumint", "int", "bigint"):
        return Field(name, "flag" if declared == "tinyint(1)" else "integer", stored, stored)
    if kind == "decimal":
        return Field(name, f"decimal:{scale}", stored, stored)
    if kind == "double":
        return Field(name, kind, stored, cast(stored.copy(), "DOUBLE") if scale else stored)
    if kind == "float":
        wide = cast(stored.copy(), "DOUBLE")
        return Field(name, kind, call("CONCAT", stored, " ", wide.copy()), wide)
    if kind in ("date", "datetime", "timestamp"):
        return Field(name, kind, stored, stored)
    if kind.endswith(("blob", "binary", "vector")):
        return Field(name, "bytes", call("HEX", stored.copy()), exact(stored))
    if kind.removeprefix("multi") in _SHAPES:
        stored = call("ST_AsText", stored)
    if not collation:
        return Field(name, "text", cast(stored.copy(), "CHAR"), exact(stored))
    listed = kind in ("enum", "set")
    value = exact(stored.copy(), unicode=collation.startswith("utf8mb4") and not listed)
    if not listed:
        value.meta["index"] = collation
    return Field(name, "text", stored, value)


def _floats(field: Field, chunks: list[pa.Array]) -> Settled:
    """The server shows a FLOAT to six digits. They are used unless that loses something."""
    halves = (" .*", ".* ")
    shown, whole = (
        [pc.replace_substring_regex(chunk, half, "").cast(pa.float64()) for chunk in chunks]
        for half in halves
    )
    narrow = (values.recast(each, pa.float32()) for each in (shown, whole))
    if next(narrow) == next(narrow):
        return Settled(shown, cast(cast(field.column, "CHAR"), "DOUBLE"))
    return Settled(whole, field.value)


def _times(field: Field, chunks: list[pa.Array]) -> Settled:
    """A date with a zero year, month or day is missing. A TIMESTAMP is in UTC."""
    zeros = [arrays.matches(chunk, "(?:0000|.{5}00|.{8}00).*") for chunk in chunks]
    known = [arrays.without(*pair) for pair in zip(chunks, zeros, strict=True)]
    value, note = field.column, None
    if field.family == "timestamp":
        start = cast(literal("1970-01-01"), "DATETIME")
        value = call("TIMESTAMPADD", exp.var("SECOND"), call("UNIX_TIMESTAMP", value), start)
    if count := sum(int(each.sum()) for each in zeros):
        year, month, day = (call(part, field.column) for part in ("YEAR", "MONTH", "DAYOFMONTH"))
        value = case(binary(exp.GT, call("LEAST", year, month, day), 0), value)
        note = f"{count:,} of the dates in {field.name!r} have a zero part, and count as missing."
    parsed = values.recast(known, _TYPES[field.family])
    return Settled(parsed, value, note) if parsed else Settled(chunks, exact(field.column))
