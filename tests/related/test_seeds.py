"""Seeds over several tables, held to the SQL as the user wrote it."""

import re

import duckdb
import pyarrow as pa
import pytest

import parborist
from parborist.data.printing import print_sql
from parborist.data.sources import open_data
from parborist.errors import ParboristError
from parborist.scanning.options import scan_options
from parborist.scanning.questions import Asker, Request
from tests.related import made
from tests.related.checks import counted

TABLES = made.tangle(1)
PEOPLE = {"table": "people"}
DAY = "date_trunc('day', time)"


@pytest.fixture(scope="module")
def run():
    with duckdb.connect() as connection:
        for name, rows in TABLES.items():
            connection.from_arrow(rows).create(name)
        yield lambda sql: sorted(connection.sql(sql).fetchall(), key=repr)


def ask(seed, **options):
    with open_data(TABLES) as dataset:
        asker = Asker(dataset, scan_options({"link": made.TANGLE_LINKS, **options}))
        (question,) = asker.ask(Request(seed))
        asker.check(question)
        return question, print_sql(dataset, question.select)


def people(ids):
    return f"SELECT * FROM people WHERE id IN ({ids})"


WATER = "SELECT person FROM visits WHERE item = 'water'"
LONG = "SELECT person FROM calls WHERE minutes = 3"


@pytest.mark.parametrize(
    ("seed", "options", "expected"),
    [
        ("item = 'water'", PEOPLE, people(WATER)),
        ("VISITS.ITEM = 'water' AND calls.day = ANY", PEOPLE, people(WATER)),
        ("item = 'water' AND price > 1", PEOPLE, people(f"{WATER} AND price > 1")),
        ("item = 'water' AND minutes = 3", PEOPLE, people(f"{WATER} INTERSECT {LONG}")),
        ("team = 'x' OR item = 'water'", PEOPLE, people(WATER) + " OR team = 'x'"),
        (
            "item = 'water' AND shops.size = 'big'",
            PEOPLE,
            people(f"{WATER} AND shop IN (SELECT code FROM shops WHERE size = 'big')"),
        ),
        (
            "item = 'water' AND size IS NULL",
            PEOPLE,
            people(
                "SELECT person FROM visits LEFT JOIN shops ON code = shop "
                "WHERE item = 'water' AND size IS NULL"
            ),
        ),
        (
            "price > minutes + 2",
            PEOPLE,
            people("SELECT person FROM visits JOIN calls USING (person) WHERE price > minutes + 2"),
        ),
        (
            "sum(price) > 10.05",
            PEOPLE,
            people("SELECT person FROM visits GROUP BY 1 HAVING sum(price) > 10.05"),
        ),
        (WATER, PEOPLE, people(WATER)),
        (f"{WATER} UNION {LONG}", PEOPLE, people(f"{WATER} UNION {LONG}")),
        (f"{WATER} EXCEPT {LONG}", PEOPLE, people(f"{WATER} EXCEPT {LONG}")),
        (
            f"SELECT id FROM people p WHERE p.team = 'x' UNION {WATER}",
            {},
            people(WATER) + " OR team = 'x'",
        ),
        (f"{WATER} UNION {LONG}", {}, f"FROM ({WATER} UNION {LONG}) WHERE person IS NOT NULL"),
        (people(WATER), {}, people(WATER)),
        ("FROM people p JOIN visits v ON p.id = v.person WHERE item = 'water'", {}, people(WATER)),
        (
            "NOT EXISTS (SELECT * FROM visits v WHERE person = people.id AND item = 'water')",
            PEOPLE,
            f"SELECT * FROM people EXCEPT {people(WATER)}",
        ),
        (
            "SELECT p.* FROM visits v JOIN people p ON p.id = v.person WHERE item = 'water'",
            {},
            people(WATER),
        ),
        ("SELECT * FROM people, visits WHERE id = person AND item = 'water'", {}, people(WATER)),
        (
            "SELECT p.id FROM people p LEFT JOIN calls c ON c.person = p.id AND minutes = 3 "
            "WHERE c.person IS NULL",
            {},
            f"SELECT * FROM people EXCEPT {people(LONG)}",
        ),
        (
            "SELECT people.* FROM people JOIN people b ON b.id = people.boss WHERE b.rich",
            {},
            "SELECT * FROM people WHERE boss IN (SELECT id FROM people WHERE rich)",
        ),
        (
            f"WITH w AS ({WATER}) SELECT p.* FROM people p JOIN w ON w.person = p.id",
            {},
            people(WATER),
        ),
        (
            "size = 'big'",
            {"table": "visits"},
            "SELECT visits.* FROM visits JOIN shops ON code = shop WHERE size = 'big'",
        ),
        (
            "SELECT person, count(*) AS n FROM visits GROUP BY person HAVING n > 8",
            {},
            "SELECT person FROM visits WHERE person >= 0 GROUP BY 1 HAVING count(*) > 8",
        ),
        (
            "SELECT person FROM visits JOIN calls USING (person) GROUP BY person "
            "HAVING max(minutes) < 3",
            {},
            "SELECT person FROM visits JOIN calls USING (person) "
            "GROUP BY 1 HAVING max(minutes) < 3",
        ),
        (
            f"SELECT person, {DAY} AS d FROM visits GROUP BY person, d HAVING count(*) > 1",
            {},
            f"SELECT person, {DAY} FROM visits WHERE person >= 0 AND time IS NOT NULL "
            "GROUP BY ALL HAVING count(*) > 1",
        ),
        (
            "item = 'water' AND price > 1",
            {"window": "1d"},
            f"SELECT DISTINCT {DAY} FROM visits WHERE item = 'water' AND price > 1 "
            "AND time NOTNULL",
        ),
        (
            "SELECT v.* FROM visits v JOIN shops ON code = shop WHERE size = 'big' AND price > 2",
            {"per": "person"},
            "SELECT DISTINCT person FROM visits JOIN shops ON code = shop "
            "WHERE size = 'big' AND price > 2 AND person NOTNULL",
        ),
        (
            "SELECT * FROM visits WHERE person NOTNULL ORDER BY price, time, person LIMIT 3",
            {"per": "person"},
            "SELECT DISTINCT person FROM "
            "(FROM visits WHERE person NOTNULL ORDER BY price, time, person LIMIT 3)",
        ),
    ],
)
def test_a_seed_holds_for_the_units_that_its_sql_means(run, seed, options, expected):
    question, sql = ask(seed, **options)
    assert run(sql) == run(expected) == counted(question.units, question.is_seed)


@pytest.mark.parametrize(
    ("seed", "columns", "text"),
    [
        ("item = 'water'", ["visits.item"], "visits.item is water"),
        (
            "SELECT * FROM people p JOIN visits v ON v.person = p.id WHERE v.item = 'water'",
            ["visits.item"],
            "visits.item is water",
        ),
        (
            "SELECT person, count(*) AS n FROM visits GROUP BY 1 HAVING n > 8",
            ["visits.*"],
            "the number of rows is over 8",
        ),
    ],
)
def test_keys_that_only_join_are_neither_read_nor_told(seed, columns, text):
    question, _ = ask(seed, **PEOPLE)
    assert (list(question.seed.columns), question.seed.english()) == (columns, text)


@pytest.mark.parametrize(
    ("seed", "options", "message"),
    [
        ("person = 3", {}, r"person is ambiguous.*--table visits"),
        ("person = 3", PEOPLE, r"person is ambiguous.*Write visits\.person"),
        ("SELECT * FROM visits, calls WHERE person = 3", {}, r"visits\.person or calls\.person"),
        ("pals.pal = 3", PEOPLE, r'ambiguous. Choose one with --link "people.id = pals'),
        ("item = 'green tee'", PEOPLE, "did you mean 'green tea'"),
        ("item = 'water'", {**PEOPLE, "link": "none"}, "not linked to people.*--link"),
        ("rich", {"link": "people.team = visits.person"}, 'unlike types.*--type "person=text"'),
        ("rich", {"link": "person = people.id"}, "person is ambiguous"),
        ("rich", {"link": "people.id"}, "--link takes two columns"),
        ("rich", {"per": "nobody"}, "no column 'nobody'"),
        ("rich", {"window": "soon"}, "--window takes a length"),
        ("rich", {"window": "1d", "time": "team"}, "--time needs dates or times"),
        ("rich", {"window": "1d", "per": "rate"}, "No table has rate and a time column"),
        ("count(*) > 2", PEOPLE, "--per COL or --window"),
        ("item", {"per": "person"}, "several values for one"),
        ("SELECT 1 FROM visits GROUP BY price > 1", {}, "can GROUP BY columns"),
        ("SELECT 1 FROM visits HAVING count(*) > 1", {}, "needs a GROUP BY"),
    ],
)
def test_errors_name_the_cure(seed, options, message):
    with pytest.raises(ParboristError, match=message):
        ask(seed, **options)


def test_each_flag_that_the_error_shows_settles_an_ambiguous_link():
    ids = list(range(30))
    roads = {"home": ids[::-1], "work": [each * 7 % 30 for each in ids]}
    tables = {"people": {"id": ids, "home_id": roads["home"], "work_id": roads["work"]}}
    tables["towns"] = {"id": ids, "big": [each < 9 for each in ids]}
    tables |= {name: {"id": ids, "town_id": ids} for name in ("homes", "works")}
    tables = {name: pa.table(each) for name, each in tables.items()}
    with pytest.raises(ParboristError, match="ambiguous") as raised:
        parborist.scan(tables, ["big = true"], table="people")
    for choice, road in zip(str(raised.value).split('" or '), roads, strict=True):
        links = re.findall(r'--link "([^"]+)', choice)
        report = parborist.scan(tables, ["big = true"], table="people", link=links, depth=1)
        assert f"people.{road}_id" in report.seeds[0].sql


def test_a_window_needs_a_time_column():
    with pytest.raises(ParboristError, match=r"--window needs a column of dates.*--time COL"):
        parborist.scan(TABLES["people"], ["rich = true"], window="1d")


def test_rows_without_key_or_time_are_counted():
    visits = TABLES["visits"]
    report = parborist.scan(visits, ["item = 'water'"], per="person", window="1d", depth=1)
    for name in ("person", "time"):
        missing = f"data.{name} is missing in {visits[name].null_count} rows"
        assert any(each.startswith(missing) for each in report.warnings)
    assert (report.data.per, report.data.window, report.data.time) == (
        ["person"],
        "1d",
        ["data.time"],
    )


def test_a_redacted_report_has_no_value_of_an_attached_row():
    for data, value in ((made.counts(), "pharmacy"), (made.orders(), "doctor")):
        report = parborist.scan(data, ["ill = true", "ill"], redact=True, depth=2)
        assert all(each.findings for each in report.seeds)
        assert value not in str(report.to_dict())
