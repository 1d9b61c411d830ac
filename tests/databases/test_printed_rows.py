"""Printed SQL, run by each engine on awkward values, returns the rows that were counted."""

import random
import re
from contextlib import closing

import pytest
import sqlglot
from sqlglot import exp

from parborist.data.printing import print_sql
from parborist.data.sources import open_data
from parborist.query.attribute import Attribute
from parborist.query.pairs import SEPARATOR, Part, Values, Within, Words
from parborist.query.types import table as table_named
from tests.databases import tables
from tests.servers import rows


def pairs_for(column, values, draw):
    """Every kind of pair that fits the column, with parameters from its values."""
    attribute = Attribute(column.name, column.type, (column.name,))
    known = sorted(set(values.to_pylist()) - {None})

    def coin():
        return draw.random() < 0.4

    yield from (Values(attribute, missing=True), Values(attribute, negated=True))
    yield from (Values(attribute, (value,), negated=coin()) for value in known)
    for _ in range(3):
        some = tuple(draw.sample(known, min(3, len(known))))
        yield Values(attribute, some, coin(), coin())
    if column.type not in ("text", "boolean"):
        for value in known:
            yield Within(attribute, low=value, low_open=coin(), missing=coin())
            yield Within(attribute, high=value, high_open=coin())
        yield Within(attribute, known[len(known) // 3], known[-1])
    if column.type == "text":
        found = {w for text in known for w in re.split(SEPARATOR, text.replace("İ", "i").lower())}
        words = sorted(found - {""})
        yield from (Words(attribute, (word,), coin(), coin()) for word in words)
        yield Words(attribute, tuple(words[:3]), negated=True)
        yield Words(attribute, tuple(words[-3:]), missing=True)
    if column.type in ("date", "timestamp"):
        parts = {"weekday": range(1, 8), "month": range(1, 13), "hour": range(24)}
        for part in list(parts)[: 2 if column.type == "date" else 3]:
            for size in (1, 3, 4):
                yield Part(attribute, part, tuple(draw.sample(parts[part], size)), coin())


def mismatches(database, checks):
    with closing(database.connect()) as connection:
        for sql, expected in checks:
            assert sql.isprintable() or not re.search("[\x00-\x1f]", sql)
            try:
                found = sorted(rows(connection, sql), key=repr)
            except Exception as error:
                found = error
            if found != sorted(expected, key=repr):
                yield f"{sql}\n   gave {found}\n   not {expected}"[:1500]


def test_every_pair_selects_the_rows_that_it_matches(database):
    tables.create_awkward(database)
    draw, checks = random.Random(3), []
    with open_data(database.url) as dataset:
        table = dataset.table("group")
        ids = table.data["id"].combine_chunks()
        for column in table.columns[1:]:
            values = table.data[column.name].combine_chunks()
            for pair in pairs_for(column, values, draw):
                select = exp.select("id").from_(table_named("group")).where(pair.condition())
                matched = ids.filter(pair.match(values)).to_pylist()
                checks.append((print_sql(dataset, select), [(each,) for each in matched]))
        assert not [warning for warning in dataset.warnings if "DuckDB" in warning]
    assert len(checks) > 700
    wrong = list(mismatches(database, checks))
    assert not wrong, f"{len(wrong)} wrong:\n" + "\n".join(wrong[:: 1 + len(wrong) // 12])


CONDITIONS = r"""
    "order" LIKE 'h%' | "order" NOT LIKE '%tel' | "order" ILIKE '%ÉCOLE%' | long LIKE 'a\b'
    long NOT ILIKE 'HOT_L' | lower("order") = 'hôtel' | lower("order") NOT IN ('hotel', 'ß')
    upper(long) = 'HOTEL' | "order" >= 'a' | long BETWEEN 'B' AND 'b' | "order" = 'Hotel '
    contains(long, '%') | starts_with("order", '[x]*') | ends_with(lower("order"), 'tel')
    regexp_matches(long, '^[A-Z].{3}l$') | regexp_matches(long, '(?i)^bar') | long ~ '\d\d.'
    regexp_matches(long, '[\]^]b') | length("order") = 5 | substr(long, 1, 1) = 'h'
    left(long, 1) = 'H' | right(long, 2) = 'el' | long || "Padded Code" = 'barab' | "order" = long
    concat(long, spaced) = 'bar' | replace(long, 'o', '0') = 'H0tel' | coalesce(long, 'x') = 'x'
    "order" IS DISTINCT FROM 'hotel' | NOT (spaced > 1 OR flag) | flag | flag = 1 | flag = 'false'
    flag IS NOT TRUE | true_text | spaced / 3 > 0.66667 | spaced // 2 = 1 | whole % 2 = 0
    1 / (spaced - 1) > 0.7 | spaced = '2' | abs(spaced) * whole >= 4 | round(whole / 4) = 1
    floor(price) = -4 | ceil(price) = 1 | greatest(spaced, whole) = 2 | CAST(price AS INT) = 20
    age_text BETWEEN 7 AND 45 | amount_text > 1200.49 | CAST(whole AS TEXT) = '30'
    CASE WHEN flag THEN long ELSE "order" END = 'hotel' | "Fine" < 'Infinity'::DOUBLE
    day >= '2000-01-01' | iso_text > '2024-03-31' | iso_text >= DATE '2024-03-31'
    day = midnight_text | day <= iso_text | CAST(iso_text AS DATE) = day | year(day) < 1990
    dayofweek(day) = 0 | quarter(day) = 1 | dayofyear(iso_text) < 100 | minute(clock_text) > 30
    second(fraction_text) = 59 | date_part('hour', zoned_text) < 12 | hour(day) = 0
    day + 1 > iso_text | day - local_text > 365 | iso_text + INTERVAL 1 HOUR > '2024-04-01'
    iso_text - INTERVAL '30 days' < clock_text | iso_text - fraction_text < INTERVAL 1 MINUTE
    epoch(fraction_text) > epoch(iso_text) | date_diff('day', iso_text, clock_text) > 0
    date_diff('month', day, iso_text) > 12 | date_trunc('month', iso_text) = '2024-03-01'
    date_trunc('day', fraction_text) = day | date_trunc('week', iso_text) = '1969-12-22'
    zoned_text < TIMESTAMPTZ '2024-03-31 23:00:00+01' | spaced IN (SELECT whole FROM "group")
    "order" IN (SELECT long FROM "group") | price > (SELECT avg(spaced) FROM "group")
"""
QUERIES = [
    'SELECT "order", count(*) FROM "group" GROUP BY "order"',
    'SELECT DISTINCT long FROM "GROUP" WHERE LONG IS NOT NULL',
    'SELECT min("order"), max(long), count(DISTINCT long) FROM "group"',
    'SELECT id FROM "group" ORDER BY "order", id LIMIT 9',
    'SELECT long AS name FROM "group" GROUP BY name HAVING count(*) FILTER (WHERE flag) > 3',
    'SELECT spaced FROM "group" GROUP BY spaced HAVING sum(age_text) > 300 AND bool_or(flag)',
    'SELECT a.id, b.id FROM "group" a JOIN "group" b ON a."order" = b.long AND a.id < b.id',
    'SELECT a.id FROM "group" a LEFT JOIN "group" b ON a.age_text = b.id WHERE b.long IS NULL',
    """SELECT id FROM "group" WHERE EXISTS (SELECT * FROM "group" AS b WHERE b.long = "group".long
       AND b.iso_text > "group".iso_text AND b.age_text > 40)""",
    """SELECT id FROM "group" g WHERE (SELECT avg(age_text) FROM "group" WHERE long = g.long)
       > 45.33333""",
    "SELECT id FROM (SELECT * FROM \"group\" WHERE flag) WHERE age_text > 40 AND long <> 'bar'",
    """WITH Some_Rows AS (SELECT id, "order", day FROM "group")
       SELECT id FROM some_rows WHERE "order" > 'Z' AND day > '1990-01-01'""",
    'SELECT long FROM "group" UNION SELECT "order" FROM "group"',
    """SELECT count(*) FROM "group" GROUP BY "order" HAVING "order" > 'Z' AND max(age_text) > 40""",
    """SELECT "order" FROM "group" g GROUP BY "order"
       HAVING EXISTS (SELECT 1 FROM "group" b WHERE b.long = g."order")""",
    """SELECT k.long FROM (SELECT DISTINCT long FROM "group") AS k WHERE NOT EXISTS
       (SELECT 1 FROM "group" b WHERE b."order" IS NOT DISTINCT FROM k.long)""",
    'SELECT count(*) FROM "group" a JOIN "group" b USING (age_text)',
    """SELECT count(*), min(id) FROM "group"
       GROUP BY time_bucket(INTERVAL 1000 DAY, fraction_text, TIMESTAMP '1970-01-01')""",
    """SELECT id FROM "group" WHERE time_bucket(INTERVAL 15 MINUTE, iso_text)
       = TIMESTAMP '2024-03-31 23:45:00'""",
    """SELECT id FROM (SELECT id, lag(long) OVER (PARTITION BY "Padded Code" ORDER BY id) AS before
       FROM "group") AS t WHERE before = 'hotel'""",
]


def test_seeds_joins_and_groups_give_what_duckdb_gives(database):
    tables.create(database, "group", tables.EVERY)
    conditions = re.split(r" \| |\n", CONDITIONS.strip())
    checks = []
    with open_data(database.url) as dataset:
        for sql in [f'SELECT id FROM "group" WHERE {each}' for each in conditions] + QUERIES:
            select = sqlglot.parse_one(sql, dialect="duckdb")
            columns = (column.to_pylist() for column in dataset.run(select).columns)
            checks.append((print_sql(dataset, select), list(zip(*columns, strict=True))))
        assert not [warning for warning in dataset.warnings if "DuckDB" in warning]
    assert sum(bool(expected) for _, expected in checks) > 0.9 * len(checks)
    wrong = list(mismatches(database, checks))
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize("dialect", ["sqlite", "mysql"])
def test_the_check_can_fail(empty, dialect):
    database = empty(dialect)
    tables.create(
        database, "t", {"kind": ("TEXT" + " COLLATE NOCASE" * (dialect == "sqlite"), ["a", "A"])}
    )
    select = sqlglot.parse_one("SELECT id FROM t WHERE kind = 'a'")
    with open_data(database.url) as dataset:
        expected = [(each,) for each in dataset.run(select)["id"].to_pylist()]
    assert list(mismatches(database, [(select.sql(dialect), expected)]))
