"""DuckDB's SQL, said in other dialects so that it selects the same rows.

SQLGlot translates spelling. The translators here add meaning: collations, time arithmetic and
patterns. Those for PostgreSQL, MySQL and SQLite accept only what tests run on the real engines.
"""

from functools import cache

from sqlglot.dialects import DIALECT_MODULE_NAMES

from parborist.errors import unknown
from parborist.query.dialects.base import Plain, Translator
from parborist.query.dialects.mysql import MySQL
from parborist.query.dialects.others import Other
from parborist.query.dialects.postgres import Postgres
from parborist.query.dialects.sqlite import SQLite

_ALIASES = {"mariadb": "mysql", "postgresql": "postgres", "sqlserver": "tsql", "mssql": "tsql"}
_NOT_SQL = {"dax", "prql"}
_OWN = {"duckdb": Plain, "postgres": Postgres, "mysql": MySQL, "sqlite": SQLite}


def check_dialect(name: str) -> str:
    """SQLGlot's name for a dialect.

    >>> check_dialect("MariaDB")
    'mysql'
    """
    known = set(DIALECT_MODULE_NAMES) - _NOT_SQL
    folded = str(name).strip().lower()
    if folded not in known and folded not in _ALIASES:
        raise unknown("SQL dialect", str(name), [*_OWN, *sorted({*known, *_ALIASES} - {*_OWN})])
    return _ALIASES.get(folded, folded)


@cache
def translator(dialect: str) -> Translator:
    """The translator into a dialect, by any of its names."""
    name = check_dialect(dialect)
    return _OWN.get(name, Other)(name)


@cache
def sketcher(dialect: str) -> Translator:
    """A translator of spelling alone, for SQL that is shown and never run."""
    return Plain(check_dialect(dialect))
