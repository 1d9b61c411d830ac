"""Databases as sources: SQLite and DuckDB files, and PostgreSQL, MySQL and MariaDB servers."""

from collections import Counter
from contextlib import ExitStack, closing
from datetime import date
from decimal import Decimal
from importlib import import_module
from pathlib import Path

import pyarrow as pa

from parborist.data.databases.address import is_url, parse_url, without_password
from parborist.data.databases.base import Database, Listing, reason
from parborist.data.databases.reading import entry_for, fetch
from parborist.data.dataset import Entry
from parborist.data.options import ReadOptions
from parborist.errors import ParboristError, unknown
from parborist.query.types import Value

__all__ = ["is_database", "open_database", "rows_after", "without_password"]

_SERVERS = {"postgres": "postgres", "postgresql": "postgres", "mysql": "mysql", "mariadb": "mysql"}


def is_database(source: str) -> bool:
    """Whether a source is a database's URL or file."""
    return is_url(source) or _engine_of(Path(source)) is not None


def open_database(
    source: str, options: ReadOptions, cleanup: ExitStack
) -> tuple[list[Entry], dict[str, str]]:
    """An entry for each table and view, and why the views that have none can't be read.

    All are read from one snapshot, when first needed.
    """
    database = cleanup.enter_context(closing(_connect(source, options.redact)))
    named = _listed(database)
    broken = _broken_views(database, named)
    named = {name: listing for name, listing in named.items() if name not in broken}
    if not named:
        notes = [f"The view {name} can't run here: {why}." for name, why in broken.items()]
        cure = "Check that it is the right database, and that this user may see its tables."
        raise ParboristError(" ".join([f"{database.label} has no table.", *notes[:3], cure]))
    names = {(listing.schema, listing.name): name for name, listing in named.items()}
    return [entry_for(database, name, each, names, options) for name, each in named.items()], broken


def rows_after(
    source: str,
    table: str,
    column: str,
    value: Value | Decimal | None,
    *,
    inclusive: bool = False,
    limit: int | None = None,
) -> pa.Table:
    """The rows whose `column` is above `value`, in its order, as stored and as they are now.

    `value` is None for every row that has one, or else comes from rows that this returned. Each
    call connects anew, so no lock or snapshot is held between calls.
    """
    with closing(_connect(source, redact=False)) as database:
        named = _listed(database)
        spelled = {name.lower(): listing for name, listing in named.items()}
        spelled |= {f"{each.schema}.{each.name}".lower(): each for each in named.values()}
        listing = named.get(table) or spelled.get(table.lower())
        if listing is None:
            raise unknown("table", table, named)
        with database.guard(f"{table} can't be read"):
            fields = database.fields(listing)
            keys = [each for each in fields if each.name.lower() == column.lower()]
            if not keys:
                raise unknown("column", column, (each.name for each in fields))
            bound = str(value) if isinstance(value, date | Decimal) else value
            select = database.select_after(listing, fields, keys[0], bound, inclusive, limit)
            return fetch(database, select, fields)[0]


def _broken_views(database: Database, named: dict[str, Listing]) -> dict[str, str]:
    """The views that can't run here, and why. They must not keep the tables from being scanned."""
    broken = {}
    for name, listing in named.items():
        try:
            if listing.view:
                database.check(listing)
        except database.failures as error:
            broken[name] = reason(error, database.secrets)
    return broken


def _listed(database: Database) -> dict[str, Listing]:
    """The tables by our names: their own, with the schema first only where they would clash."""
    with database.guard("its tables can't be listed"):
        listings = database.listings()
    copies = Counter(listing.name.lower() for listing in listings)
    return {
        each.name
        if each.near or copies[each.name.lower()] == 1
        else f"{each.schema}.{each.name}": each
        for each in listings
    }


def _connect(source: str, redact: bool) -> Database:
    scheme = source.partition(":")[0].partition("+")[0].lower() if is_url(source) else None
    if scheme in _SERVERS:
        module = import_module(f"{__name__}.{_SERVERS[scheme]}")
        database: Database = module.connect(parse_url(source))
    else:
        path = _path_of(source) if scheme else Path(source)
        engine = _engine_of(path)
        if engine is None:
            problem = "is no SQLite or DuckDB file" if path.is_file() else "doesn't exist"
            raise ParboristError(f"{without_password(str(path))} {problem}. Check the path.")
        database = import_module(f"{__name__}.{engine}").connect(path)
    database.redact = redact
    return database


def _path_of(url: str) -> Path:
    """The file of `sqlite:///here.db` or `sqlite:////from/root.db`, forgiving a missed slash."""
    rest = url.partition(":")[2].partition("?")[0].removeprefix("//")
    paths = [Path(each).expanduser() for each in (rest.removeprefix("/"), rest)]
    return next((path for path in paths if path.is_file()), paths[0])


def _engine_of(path: Path) -> str | None:
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            head = file.read(20)
    except (OSError, ValueError):
        return None
    if head.startswith(b"SQLite format 3\0"):
        return "sqlite"
    return "duck" if head[8:12] == b"DUCK" and b"\0" in head[12:] else None
