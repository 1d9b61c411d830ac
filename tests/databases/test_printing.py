"""How printed SQL reads, and what happens where a dialect falls short."""

import _sqlite3
import ctypes
import random
import sqlite3
from contextlib import closing
from datetime import datetime

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
import sqlglot
from sqlglot.dialects import DIALECT_MODULE_NAMES

from parborist.data.printing import check_dialect, default_dialect, print_sql
from parborist.data.sources import open_data
from parborist.errors import ParboristError
from parborist.query.dialects import patterns, translator
from parborist.query.dialects.names import needs_quotes
from parborist.query.types import literal
from tests.servers import rows


@pytest.fixture(scope="module")
def dataset():
    columns = {"brand": ["Hotel"], "Age": [1], "order": [2], "long": [0.5], "e-mail": ["é"]}
    return open_data({"checkins": pa.table({**columns, "seen": [datetime(2024, 1, 1, 8)]})})


def printed(dataset, condition, dialect=None):
    select = sqlglot.parse_one(f"SELECT * FROM checkins WHERE {condition}", dialect="duckdb")
    before = select.copy()
    sql = print_sql(dataset, select, dialect)
    assert select == before
    return sql.removeprefix("SELECT * FROM checkins WHERE ")


@pytest.mark.parametrize(
    ("dialect", "condition", "expected"),
    [
        (None, """"BRAND" = 'Hospital'""", "brand = 'Hospital'"),
        (None, "NOT age IN (1, 2) AND NOT long IS NULL", "Age NOT IN (1, 2) AND long IS NOT NULL"),
        (None, "brand = 'a\nb'", "brand = ('a' || CHR(10) || 'b')"),
        (None, """"e-mail" = ? AND "order" = 1""", """"e-mail" = ? AND "order" = 1"""),
        ("postgresql", "age = 1 AND long > 0", '"Age" = 1 AND long > 0'),
        ("MariaDB", "age = 1 AND long > 0", "Age = 1 AND `long` > 0"),
        ("snowflake", "regexp_matches(brand, 'a')", "REGEXP_INSTR(brand, 'a') > 0"),
        ("bigquery", "isodow(seen) = 1", "((MOD(EXTRACT(DAYOFWEEK FROM seen) + 5, 7)) + 1) = 1"),
    ],
)
def test_sql_reads_as_people_write_it(dataset, dialect, condition, expected):
    assert printed(dataset, condition, dialect) == expected


def test_every_dialect_prints_a_plain_query_that_it_parses(dataset):
    condition = """brand IN ('it''s', 'a\\b') AND age NOT IN (1, 2) AND "order" IS NOT NULL"""
    select = sqlglot.parse_one(f"SELECT * FROM checkins WHERE {condition}", dialect="duckdb")
    for dialect in set(DIALECT_MODULE_NAMES) - {"dax", "prql"}:
        tree = sqlglot.parse_one(print_sql(dataset, select, dialect), dialect=dialect)
        strings = {each.name for each in tree.find_all(sqlglot.exp.Literal) if each.is_string}
        assert strings == {"it's", "a\\b"}, dialect
    assert dataset.warnings == []


@pytest.mark.parametrize(
    ("dialect", "condition"),
    [
        ("sqlite", "regexp_matches(brand, 'a+b')"),
        ("tsql", "regexp_matches(brand, 'a')"),
        ("mysql", "jaro_similarity(brand, 'x') > 0.5"),
        ("postgres", "TRY_CAST(brand AS INT) = 1"),
        ("sqlite", """upper("e-mail") = 'É'"""),
    ],
)
def test_what_a_dialect_cannot_say_is_printed_for_duckdb(dataset, dialect, condition):
    for _ in range(2):
        assert printed(dataset, condition, dialect) == printed(dataset, condition, "duckdb")
    assert len(dataset.warnings) == 1
    assert dialect in dataset.warnings.pop()


def test_hidden_values_keep_the_dialect(dataset):
    assert printed(dataset, "regexp_matches(brand, ?)", "sqlite") == "brand REGEXP ?"
    assert printed(dataset, "seen > '2024-01-01'", "sqlite").startswith("DATETIME(seen)")
    assert dataset.warnings == []


def test_a_join_on_text_keys_can_use_their_index(server):
    kind = "UUID" if server.dialect == "postgres" else "CHAR(36)"
    server.run(
        f"CREATE TABLE t (id {kind} PRIMARY KEY)",
        "INSERT INTO t VALUES ('a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11')",
    )
    select = sqlglot.parse_one("SELECT count(*) FROM t a JOIN t b ON a.id = b.id")
    with open_data(server.url) as dataset:
        sql = print_sql(dataset, select)
    assert "ON a.id = b.id" in sql
    assert server.run(sql) == [(1,)]


def test_an_unknown_dialect_suggests_the_nearest():
    with pytest.raises(ParboristError, match="Did you mean 'postgres'"):
        check_dialect("postgress")


def test_the_default_dialect_is_the_one_that_all_sources_speak(empty):
    database = empty("sqlite")
    database.run("CREATE TABLE t (x)")
    with open_data(database.url) as alone, open_data([database.url, pa.table({"x": [1]})]) as both:
        assert (default_dialect(alone), default_dialect(both)) == ("sqlite", "duckdb")


def test_parquet_is_queried_as_stored(tmp_path):
    stored = pa.table({"name ": [" a", "b"], "age": ["31", "NA"], "code": [1.0, 2.0]})
    pq.write_table(stored, tmp_path / "t.parquet")
    select = "SELECT name FROM t WHERE name = 'a' AND age > 4 AND code || 'x' = '1x'"
    with open_data(tmp_path / "t.parquet") as dataset, duckdb.connect() as connection:
        connection.register("t", stored)
        found = connection.sql(print_sql(dataset, sqlglot.parse_one(select))).to_arrow_table()
    assert found.to_pydict() == {"name": ["a"]}


def test_a_very_long_chain_prints(dataset):
    assert printed(dataset, " OR ".join(["age = 1"] * 1500), "sqlite").count("OR") == 1499


def keywords(database):
    if database.dialect != "sqlite":
        asked = {
            "duckdb": "SELECT keyword_name FROM duckdb_keywords()",
            "postgres": "SELECT word FROM pg_get_keywords()",
            "mysql": "SELECT word FROM information_schema.keywords",
        }
        return [word.lower() for (word,) in database.run(asked[database.dialect])]
    library = ctypes.CDLL(getattr(_sqlite3, "__file__", None))
    if not hasattr(library, "sqlite3_keyword_count"):
        pytest.skip("this Python doesn't show SQLite's keywords")
    words, start, size = [], ctypes.c_void_p(), ctypes.c_int()
    for index in range(library.sqlite3_keyword_count()):
        library.sqlite3_keyword_name(index, ctypes.byref(start), ctypes.byref(size))
        words.append(ctypes.string_at(start, size.value).decode().lower())
    return words


def test_each_keyword_that_is_left_bare_works_as_a_name(database):
    mark, broken = "`" if database.dialect == "mysql" else '"', []
    bare = [word for word in keywords(database) if not needs_quotes(word, database.dialect)]
    with closing(database.connect()) as connection:
        for word in bare:
            name = mark + word + mark
            sql = f"WITH {name} AS (SELECT 7 AS {name}) SELECT {word} FROM {word} "
            sql += f"WHERE {word} IN (7) AND ({word} - 1 = 6) AND {word}.{word} = 7 GROUP BY {word}"
            try:
                works = rows(connection, sql) == [(7,)]
            except Exception:
                works = False
            broken += [word] * (not works)
    assert len(bare) > 30
    assert broken == []


def test_globs_match_what_regular_expressions_match():
    draw = random.Random(5)
    pieces = ["a", "b", r"\*", r"\[", "]", "-", r"\^", ".", "[a-]", r"[\]a]", r"[^\^b]", r"\d"]
    pieces += ["(a|b1)", "a?", "[+-a]", r"[\^-]", "[]-a]", "b{2}"]
    texts = ["".join(draw.choices("ab*[]-^1\n", k=draw.randrange(5))) for _ in range(150)]
    with closing(sqlite3.connect(":memory:")) as connection:
        for _ in range(150):
            regex = draw.choice(["", "^"]) + "".join(draw.choices(pieces, k=draw.randint(1, 3)))
            regex += draw.choice(["", "$"])
            globs, _ = patterns.to_globs(patterns.from_regex(regex))
            ask = "SELECT " + " OR ".join(f"?1 GLOB ?{n + 2}" for n in range(len(globs)))
            found = [bool(connection.execute(ask, [t, *globs]).fetchone()[0]) for t in texts]
            assert found == pc.match_substring_regex(texts, regex).to_pylist(), regex


def test_sqlite_reads_every_printed_double_exactly():
    draw, into = random.Random(6), translator("sqlite")
    numbers = [draw.uniform(-1, 1) * 10.0 ** draw.randint(-300, 300) for _ in range(600)]
    with closing(sqlite3.connect(":memory:")) as connection:
        for number in numbers:
            test = sqlglot.exp.EQ(this=sqlglot.exp.Placeholder(), expression=literal(number))
            sql = into.write(into.expression(test, lambda column: column))
            assert connection.execute(f"SELECT {sql}", [number]).fetchone() == (1,), sql
