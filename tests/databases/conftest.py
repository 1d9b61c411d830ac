import sqlite3
from contextlib import closing
from dataclasses import dataclass
from itertools import count

import duckdb
import pytest

from tests import servers

_numbers = count()


@dataclass(frozen=True)
class File:
    """A database file, with the methods of `servers.Server`."""

    dialect: str
    url: str

    def connect(self):
        if self.dialect == "sqlite":
            return sqlite3.connect(self.url, isolation_level=None)
        connection = duckdb.connect(self.url)
        connection.execute("SET GLOBAL TimeZone = 'Asia/Kolkata'")
        return connection

    def run(self, *statements):
        with closing(self.connect()) as connection:
            return [servers.rows(connection, statement) for statement in statements][-1]


@pytest.fixture(scope="session")
def postgres_server(absent):
    with servers.postgres(absent) as server:
        yield server


@pytest.fixture(scope="session")
def mysql_server(absent):
    with servers.mariadb(absent) as server:
        yield server


@pytest.fixture
def empty(request, tmp_path):
    """Call with a dialect for a new database that speaks it."""

    def make(dialect):
        name = f"test{next(_numbers)}"
        if dialect in ("sqlite", "duckdb"):
            return File(dialect, str(tmp_path / f"{name}.db"))
        return request.getfixturevalue(f"{dialect}_server").create(name)

    return make


@pytest.fixture(params=["sqlite", "duckdb", "postgres", "mysql"])
def database(request, empty):
    return empty(request.param)


@pytest.fixture(params=["postgres", "mysql"])
def server(request, empty):
    return empty(request.param)
