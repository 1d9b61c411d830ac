"""How the views word real scans of several tables, groups and windows."""

from datetime import datetime, timedelta

import pyarrow as pa
import pytest

import parborist
from parborist.report import spelling, wording
from parborist.report.html import page
from parborist.report.model import DataInfo, TableInfo
from parborist.report.shortening import short_sql

PEOPLE = range(100, 220)


@pytest.fixture(scope="module")
def tables():
    """Made-up: the ill are those with three visits, and the weather has nothing to do with it."""
    visitors = [person for person in PEOPLE for _ in range(3 if person % 4 == 0 else 1)]
    times = [datetime(2025, 1, 1) + timedelta(hours=person) for person in visitors]
    return {
        "people": pa.table({"person_id": list(PEOPLE), "ill": [p % 4 == 0 for p in PEOPLE]}),
        "visits": pa.table({"person_id": visitors, "time": times}),
        "weather": pa.table({"sky": ["grey", "blue"]}),
    }


def test_links_and_an_unlinked_table_are_named_before_the_findings(tables):
    report = parborist.scan(tables, seeds=["people.ill = true"], depth=1)
    links, unlinked = wording.conditions(report)
    assert "visits.person_id = people.person_id" in links
    assert unlinked.startswith("Not searched")
    assert unlinked.endswith("weather.")
    opening = page(report).partition("Which columns give what away")[0]
    assert "the row count of visits" in opening
    assert "visits.*" not in opening


def test_a_group_is_named_and_its_short_sql_keeps_the_condition(tables):
    report = parborist.scan(tables, seeds=["people.ill = true"], per="person_id", depth=1)
    assert wording.scanned(report.data).startswith("120 groups (one for each person_id)")
    sql = report.seeds[0].findings[0].sql
    assert short_sql(sql, len(sql) - 1) == (
        f"SELECT * FROM (SELECT ...) AS units WHERE {sql.partition(' AS units WHERE ')[2]}"
    )


def test_each_seed_is_counted_in_its_own_unit(tables):
    often = "SELECT person_id FROM visits GROUP BY person_id HAVING count(*) > 1"
    for seeds in ([often, "person_id < 110"], ["person_id < 110", often]):
        text = page(parborist.scan({"visits": tables["visits"]}, seeds=seeds, depth=1))
        assert "30 of 120 groups" in text
        assert "16 of 180 rows" in text
        assert "16 secret rows" in text
        assert "30 secret rows" not in text


def test_windows_are_counted_with_their_length():
    data = DataInfo("15m window", 545, [], window="15m")
    assert wording.scanned(data).startswith("545 windows of 15m")


def test_columns_are_gathered_under_their_table():
    data = DataInfo("row", 1, [TableInfo(name, 1, []) for name in ("a", "a.b", "c")])
    columns = ["a.x", "a.b.y", "c.*", "a.*", "a.z"]
    assert spelling.columns_by_table(data, columns, 4) == (
        "a (x, its row count), a.b.y, the row count of c and 1 more"
    )
