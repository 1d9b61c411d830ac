"""Databases are read whole, as a file of the same data is, and are left as they were."""

import hashlib
import sqlite3
from contextlib import closing
from datetime import date, datetime
from pathlib import Path

import pyarrow.csv
import pytest
import sqlglot

import parborist
from parborist.data.databases import is_database, rows_after, values
from parborist.data.options import ReadOptions
from parborist.data.printing import print_sql
from parborist.data.sources import open_data
from parborist.data.table import ForeignKey
from parborist.errors import ParboristError


def read(source, name="t", **options):
    with open_data(source, ReadOptions(**options)) as dataset:
        return dataset.table(name).data.to_pydict(), dataset.warnings


def test_types_and_values_are_those_of_the_same_csv(database, tmp_path):
    time = "DATETIME" if database.dialect == "mysql" else "TIMESTAMP"
    database.run(
        f"""CREATE TABLE t (name VARCHAR(9), zip CHAR(7), age VARCHAR(9), size REAL, paid BOOLEAN,
            price DECIMAL(8, 2), visits DECIMAL(8, 2), born DATE, seen {time}, blank TEXT)""",
        """INSERT INTO t VALUES
           ('Åse ', '01234', '31', 0.1, TRUE, 19.99, 2, '1969-07-20', '2024-10-25 08:30:00', NULL),
           ('', '1234', ' NA', 1.5, FALSE, 0.1, 3, NULL, '2024-10-26 00:00:00', NULL)""",
    )
    (tmp_path / "t.csv").write_text(
        "name,zip,age,size,paid,price,visits,born,seen,blank\n"
        "Åse ,01234,31,0.1,true,19.99,2,1969-07-20,2024-10-25 08:30:00,\n"
        ",1234, NA,1.5,false,0.1,3,,2024-10-26 00:00:00,\n"
    )
    with open_data(database.url) as stored, open_data(tmp_path / "t.csv") as written:
        assert stored.table("t").data.equals(written.table("t").data)
        assert stored.table("t").data["seen"][0].as_py() == datetime(2024, 10, 25, 8, 30)
        assert sum(batch.num_rows for batch in stored.entry("t").raw().batches()) == 2


def test_keys_views_and_empty_tables_are_offered_without_reading_a_row(database):
    database.run(
        "CREATE TABLE shop (town INT, place INT, name TEXT, PRIMARY KEY (place, town))",
        """CREATE TABLE visit (id INT PRIMARY KEY, p INT, t INT,
           FOREIGN KEY (p, t) REFERENCES shop (place, town))""",
        "INSERT INTO shop VALUES (1, 2, 'Bar')",
        "CREATE VIEW a_view AS SELECT name FROM shop",
    )
    with open_data(database.url) as dataset:
        assert dataset.names == ["shop", "visit", "a_view"]
        assert [entry.view for entry in dataset.entries.values()] == [False, False, True]
        assert dataset.entry("shop").primary_key == ("place", "town")
        key = ForeignKey(("p", "t"), "shop", ("place", "town"))
        assert dataset.entry("VISIT").foreign_keys == (key,)
        assert dataset.columns("visit") == ["id", "p", "t"]
        assert dataset.loaded == []
        assert dataset.table("a_view").data.to_pydict() == {"name": ["Bar"]}
        assert dataset.table("visit").rows == 0


@pytest.mark.parametrize("dialect", ["postgres", "duckdb"])
def test_a_schema_is_in_a_name_only_where_two_tables_clash(empty, dialect):
    database = empty(dialect)
    database.run(
        'CREATE SCHEMA "Old"',
        "CREATE TABLE t AS SELECT 1 AS x",
        'CREATE TABLE "Old".t AS SELECT 2 AS x',
        'CREATE TABLE "Old".u AS SELECT 3 AS x',
    )
    asked = ["SELECT t.x FROM t", 'SELECT "old.t".x FROM "old.t"', "SELECT u.x FROM old.u"]
    with open_data(database.url) as dataset:
        assert dataset.names == ["t", "Old.t", "u"]
        printed = [print_sql(dataset, sqlglot.parse_one(sql)) for sql in asked]
    assert [database.run(sql) for sql in printed] == [[(1,)], [(2,)], [(3,)]]


@pytest.mark.parametrize("dialect", ["sqlite", "postgres", "mysql"])
def test_all_tables_come_from_one_moment(empty, dialect):
    database = empty(dialect)
    if dialect == "sqlite":
        database.run("PRAGMA journal_mode = WAL")
    database.run("CREATE TABLE a (x INT)", "CREATE TABLE b (x INT)", "INSERT INTO b VALUES (1)")
    with open_data(database.url) as dataset:
        assert dataset.table("a").rows == 0
        database.run("INSERT INTO b VALUES (2)")
        assert dataset.table("b").rows == 1
    assert read(database.url, "b")[0] == {"x": [1, 2]}


@pytest.mark.parametrize("dialect", ["sqlite", "duckdb", "mysql"])
def test_a_broken_view_is_left_out_with_a_warning(empty, dialect):
    database = empty(dialect)
    database.run(
        "CREATE TABLE t AS SELECT 1 AS x",
        "CREATE TABLE gone (y INT)",
        "CREATE VIEW v AS SELECT y FROM gone",
        "DROP TABLE gone",
    )
    with open_data(database.url) as dataset:
        assert [dataset.table(name).name for name in dataset.names] == ["t"]
        (warning,) = dataset.warnings
        assert "were not read" in warning and warning.endswith(": v.")
    for asked in ({"table": "V", "seed": "y = 1"}, {"seed": "SELECT * FROM v WHERE y = 1"}):
        with pytest.raises(parborist.ParboristError, match="view v can't run here"):
            parborist.scan(database.url, **asked)


def test_a_view_that_writes_is_refused(empty):
    database = empty("postgres")
    database.run("CREATE SEQUENCE n", "CREATE VIEW t AS SELECT nextval('n') AS x")
    with pytest.raises(ParboristError, match="read-only"):
        read(database.url)
    assert database.run("SELECT nextval('n')") == [(1,)]


def test_rows_hidden_by_row_security_are_warned_of(empty):
    database = empty("postgres")
    database.run(
        "CREATE TABLE t AS SELECT generate_series(1, 4) AS x",
        "CREATE ROLE limited LOGIN PASSWORD 'plain'",
        "GRANT SELECT ON t TO limited",
        "ALTER TABLE t ENABLE ROW LEVEL SECURITY",
        "CREATE POLICY few ON t USING (x < 3)",
    )
    data, warnings = read(database.url_with("plain", user="limited"))
    assert data == {"x": [1, 2]}
    assert "row security" in warnings[0]


def test_columns_hidden_from_the_user_are_not_passed_over(empty):
    database = empty("mysql")
    database.run(
        "CREATE TABLE t (x INT, secret INT)",
        "CREATE USER narrow@'127.0.0.1' IDENTIFIED BY 'plain'",
        "GRANT SELECT (x) ON t TO narrow@'127.0.0.1'",
    )
    with pytest.raises(ParboristError, match="denied"):
        read(database.url_with("plain", user="narrow"))


@pytest.mark.parametrize("dialect", ["sqlite", "duckdb"])
def test_a_file_is_left_as_it_was_under_any_name(empty, dialect, tmp_path):
    database = empty(dialect)
    database.run("CREATE TABLE t AS SELECT 1 AS x", "CREATE VIEW v AS SELECT * FROM t")
    path = Path(database.url).rename(tmp_path / "it's 100% a #1?.data")
    before = hashlib.sha256(path.read_bytes()).digest()
    assert is_database(str(path))
    assert read(path, "v")[0] == {"x": [1]}
    assert read(f"{dialect}:///{path.rename(tmp_path / 'plain')}")[0] == {"x": [1]}
    assert [hashlib.sha256(each.read_bytes()).digest() for each in tmp_path.iterdir()] == [before]


def test_a_duckdb_view_reads_no_other_file(empty, tmp_path):
    (tmp_path / "other.csv").write_text("x\n1\n")
    database = empty("duckdb")
    database.run(f"CREATE VIEW t AS FROM '{tmp_path / 'other.csv'}'")
    with pytest.raises(ParboristError, match="disabled"):
        read(database.url)


def test_sqlite_values_of_another_kind_in_a_late_batch_lose_nothing(empty, monkeypatch):
    monkeypatch.setattr(values, "BATCH_CELLS", 10)
    database = empty("sqlite")
    late = [1.5, "+55(85)99999", 0.5, "NA", b"caf\xe9"]
    with closing(sqlite3.connect(database.url)) as connection, connection:
        connection.execute("CREATE TABLE t (a, b, c, d, e)")
        early = [[row, row, 2**60 + row, row + 0.1 + 0.2, "ok"] for row in range(4)]
        connection.executemany("INSERT INTO t VALUES (?, ?, ?, ?, CAST(? AS TEXT))", [*early, late])
    data, warnings = read(database.url)
    assert data["a"] == [0, 1, 2, 3, 1.5]
    assert data["b"] == ["0", "1", "2", "3", "+55(85)99999"]
    assert len(set(data["c"])) == 5
    assert data["d"] == [*(row[3] for row in early), None]
    assert data["e"] == ["ok"] * 4 + ["caf\\xe9"]
    assert any("UTF-8" in warning for warning in warnings)


def test_declared_types_and_markers_reach_the_printed_sql(database):
    database.run(
        "CREATE TABLE t (id INT, zip INT, score DOUBLE PRECISION)",
        "INSERT INTO t VALUES (1, 1234, -99), (2, 1234, 2.5), (3, 99, 3)",
    )
    select = sqlglot.parse_one("SELECT id FROM t WHERE zip LIKE '12%' AND score IS NULL")
    with open_data(database.url, ReadOptions(type="zip=text", missing="-99")) as dataset:
        sql = print_sql(dataset, select)
        assert not any("DuckDB" in warning for warning in dataset.warnings)
    assert database.run(sql) == [(1,)]


def test_rows_after_a_key_or_a_time(database):
    database.run(
        "CREATE TABLE t (id DECIMAL(9, 0), day DATE)",
        "INSERT INTO t VALUES (10, '2024-01-01'), (9, '2024-01-03'), (NULL, '2024-01-02')",
    )
    first = rows_after(database.url, "T", "ID", None)["id"].to_pylist()
    assert first == [9, 10]
    assert rows_after(database.url, "t", "id", first[-1]).num_rows == 0
    database.run("INSERT INTO t VALUES (100, NULL), (11, NULL)")
    assert rows_after(database.url, "t", "id", first[-1])["id"].to_pylist() == [11, 100]
    assert rows_after(database.url, "t", "id", 10, inclusive=True, limit=1)["id"].to_pylist() == [
        10
    ]
    assert rows_after(database.url, "t", "day", date(2024, 1, 1))["id"].to_pylist() == [None, 9]


def findings(report):
    return [(f.text, f.value, f.counts) for seed in report.seeds for f in seed.findings]


def assert_counted(report, run):
    for seed in report.seeds:
        assert len(run(seed.sql)) == seed.matches
        for finding in (*seed.findings, *seed.bypassed, *seed.near_misses):
            assert len(run(finding.sql)) == finding.counts.both + finding.counts.query_only


def test_adult_on_a_server_gives_the_findings_of_the_file(server, shared):
    path = shared / "data" / "adult.csv"
    server.load("adult", pyarrow.csv.read_csv(path))
    seeds = ["sex = 'Female'", "race = 'Asian-Pac-Islander'"]
    report = parborist.scan(server.url, seeds=seeds, depth=3)
    assert findings(report) == findings(parborist.scan(path, seeds=seeds, depth=3))
    assert all(seed.findings for seed in report.seeds)
    assert_counted(report, server.run)


def test_sakila_scans(shared):
    path = shared / "data" / "sakila.db"
    report = parborist.scan(path, seeds=["amount >= 6.99"], depth=2)
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as connection:
        assert_counted(report, lambda sql: connection.execute(sql).fetchall())
    assert report.seeds[0].findings or report.seeds[0].near_misses
