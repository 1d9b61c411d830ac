"""For every kind of unit and function, the printed SQL returns the counted units."""

from contextlib import closing

import duckdb
import pytest

from parborist.data.printing import print_sql
from parborist.data.related.counting import holding, with_attributes
from parborist.data.sources import open_data
from parborist.scanning.options import scan_options
from parborist.scanning.questions import Asker, Request
from tests import servers
from tests.databases.conftest import empty, mysql_server, postgres_server  # noqa: F401
from tests.related import made
from tests.related.checks import UNITS, counted, every_kind, queries


def asker(dataset, unit):
    return Asker(dataset, scan_options({"link": made.TANGLE_LINKS, **UNITS[unit]}))


@pytest.mark.parametrize(("seed", "unit"), list(enumerate(UNITS)))
def test_duckdb_returns_the_counted_units(seed, unit):
    tables = made.tangle(seed)
    with open_data(tables) as dataset, duckdb.connect() as connection:
        for name, rows in tables.items():
            connection.from_arrow(rows).create(name)
        units = asker(dataset, unit).units(UNITS[unit]["table"])
        frame, pairs = every_kind(units, seed)
        assert {"exists", "aggregate", "sequence"} <= {p.attribute.function for p in pairs}
        telling = 0
        for query in queries(pairs, seed, 25):
            sql, mask = print_sql(dataset, units.select(query.condition())), frame.mask(query)
            assert sorted(connection.sql(sql).fetchall(), key=repr) == counted(units, mask), sql
            telling += 0 < mask.sum() < len(mask)
        assert telling > 20


@pytest.mark.parametrize("unit", ["people", "days per person"])
def test_attributes_and_counts_follow_from_the_sql_alone(unit):
    tables = made.tangle(11)
    with open_data(tables) as dataset:
        (question,) = asker(dataset, unit).ask(Request("visits.item = 'water'"))
        frame, pairs = every_kind(question.units, 11)
        some = queries(pairs, 11, 10)
        attributes = list(dict.fromkeys(p.attribute for each in some for p in each.pairs))
        again = with_attributes(question.units, attributes).frame
        definition = question.select.sql("duckdb")
        _, is_seed, masks = holding(tables, definition, question.units.table, some)
    assert is_seed.tolist() == question.is_seed.tolist()
    for query, mask in zip(some, masks, strict=True):
        assert frame.mask(query).tolist() == again.mask(query).tolist() == mask.tolist()


@pytest.mark.parametrize("dialect", ["sqlite", "postgres", "mysql"])
def test_databases_return_as_many_units(empty, dialect):  # noqa: F811
    database = empty(dialect)
    for name, rows in made.tangle(20).items():
        _load(database, name, rows)
    with open_data(database.url) as dataset, closing(database.connect()) as connection:
        for unit in ("visits", "hours", "days per person"):
            units = asker(dataset, unit).units(UNITS[unit]["table"])
            frame, pairs = every_kind(units, 20)
            for query in queries(pairs, 20, 0):
                sql = print_sql(dataset, units.select(query.condition()))
                assert len(servers.rows(connection, sql)) == frame.mask(query).sum(), sql
        assert not [each for each in dataset.warnings if "printed for DuckDB" in each]


def _load(database, name, rows):
    if database.dialect != "sqlite":
        return database.load(name, rows)
    with closing(database.connect()) as connection:
        connection.execute(f"CREATE TABLE {name} ({', '.join(rows.column_names)})")
        values = [
            [str(v) if hasattr(v, "year") else v for v in row.values()] for row in rows.to_pylist()
        ]
        marks = ", ".join("?" * rows.num_columns)
        return connection.executemany(f"INSERT INTO {name} VALUES ({marks})", values)
