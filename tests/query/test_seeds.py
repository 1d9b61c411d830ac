"""A seed holds for the rows that DuckDB gives for it, and can read nothing but the tables."""

import numpy as np
import pyarrow as pa
import pytest

import parborist
from parborist import ParboristError
from parborist.query.parsing import MOST_CHARACTERS
from tests.made import rows_of

_generator = np.random.default_rng(0)
VISITS = pa.table(
    {
        "Name": _generator.choice(["Bob", "Ann", "O'Neil", None], 200),
        "kind": _generator.choice(["Hotel", "Clinic", "Bar"], 200),
        "age": _generator.integers(18, 60, 200),
    }
)


def seed_of(text, **options):
    return parborist.scan({"visits": VISITS}, [text], depth=1, functions="eq", **options).seeds[0]


@pytest.mark.parametrize(
    ("text", "same", "columns"),
    [
        ("name = 'O''Neil'", None, "Name"),
        ("NAME <> 'Bob'", None, "Name"),
        ("NOT (name = 'Bob')", None, "Name"),
        ("name IS NULL OR age BETWEEN 18 AND 21", None, "Name age"),
        (
            "visits.kind IN ('Bar', 'Hotel') AND age % 2 = 0;",
            "kind != 'Clinic' AND age % 2 = 0",
            "age kind",
        ),
        ("lower(kind) LIKE 'c%' -- clinics", "kind = 'Clinic'", "kind"),
        ("age > (SELECT avg(age) FROM visits)", None, "age"),
        ("name = ANY AND kind = 'Bar'", "kind = 'Bar'", "kind"),
        ("kind = 'Bar' AND (age = any) AND name = ANY", "kind = 'Bar'", "kind"),
        ("kind = ANY (['Bar'])", "kind = 'Bar'", "kind"),
        ("SELECT name FROM Visits v WHERE v.age < 30", "age < 30", "age"),
        ("SELECT DISTINCT age + 1 AS next FROM visits WHERE next = 30", "age = 29", "age"),
        ("WITH v AS (SELECT * FROM visits WHERE age < 30) SELECT * FROM v", "age < 30", "age"),
        (
            "SELECT * FROM visits WHERE age < 20 UNION SELECT * FROM visits WHERE kind = 'Bar'",
            "age < 20 OR kind = 'Bar'",
            "age kind",
        ),
        (
            "SELECT * FROM visits WHERE age < 30 EXCEPT SELECT * FROM visits WHERE name = 'Bob'",
            "age < 30 AND name IS DISTINCT FROM 'Bob'",
            "Name age",
        ),
    ],
)
def test_a_seed_holds_where_duckdb_says(text, same, columns):
    seed = seed_of(text)
    assert seed.matches == rows_of(f"FROM visits WHERE {same or text}", visits=VISITS)
    assert seed.matches == rows_of(seed.sql, visits=VISITS)
    assert sorted(seed.columns) == [f"visits.{each}" for each in columns.split()]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("knd = 'Bar'", "knd.*kind"),
        ("knd = ANY AND age < 30", "knd.*kind"),
        ("SELECT * FROM visit WHERE age < 30", "visit.*visits"),
        ("kind = 'Clinc'", "matches no row.*did you mean 'Clinic'"),
        ("age > 99", "age runs from 18 to 59"),
        ("age > 0", "every one of 200 rows"),
        ("kind = 'Bar' AND AND age < 3", r"line 1, column \d+(.|\n)*\^"),
        ("kind = 'Bar", "column 8. A quote is never closed"),
        ("age = 'old'", "cannot be run.*age is integer"),
        ("age + 1", "a value, not a condition"),
        ("  ", "empty"),
        ("(" * 5000 + "age < 30" + ")" * 5000, "nested too deeply"),
        ("age < 30" + " " * MOST_CHARACTERS, "the limit is 1,000,000"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_seed_is_refused_with_the_cause(text, message):
    with pytest.raises(ParboristError, match=message):
        seed_of(text)


@pytest.mark.parametrize(
    "text",
    [
        "SELECT * FROM '{file}' WHERE age < 30",
        "age IN (SELECT age FROM '{file}')",
        "age IN (SELECT age FROM read_csv('{file}'))",
        "age < (SELECT length(content) FROM read_text('{file}'))",
        "age < (SELECT count(*) + 20 FROM glob('{file}'))",
        "age IN (FROM query('FROM ''{file}'''))",
        "age < 30; COPY visits TO '{file}'",
        "COPY visits TO '{file}'",
        "ATTACH '{file}.db'",
        "LOAD json",
        "DELETE FROM visits WHERE age < 30",
        "age < 30 AND current_setting('home_directory') IS NOT NULL",
        "age < 30 AND random() < 0.5",
        "age < (SELECT count(*) + 20 FROM information_schema.tables)",
    ],
)
def test_a_seed_reads_the_opened_tables_and_nothing_else(tmp_path, text):
    file = tmp_path / "other.csv"
    file.write_text("age\n20\n")
    with pytest.raises(ParboristError):
        seed_of(text.format(file=file))
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(file, "age\n20\n")]


@pytest.mark.parametrize("text", ["kind = 'Clinc'", "kind = 'Clinc", "kind::INT = 'Clinc'"])
def test_with_redact_an_error_quotes_no_value(text):
    with pytest.raises(ParboristError) as refusal:
        seed_of(text, redact=True)
    assert not any(value in str(refusal.value) for value in ("Clin", "Hotel", "Bar"))


def test_a_seed_that_misses_rows_by_letter_case_is_warned_of():
    table = pa.table({"kind": ["Hotel", "hotel", "Hotel ", "Bar"], "x": [1, 2, 3, 4]})
    report = parborist.scan(table, ["kind = 'Hotel'"])
    assert report.seeds[0].matches == 2
    assert any("letter case ('hotel')" in each for each in report.warnings)
