"""Joins and groups: on tables that the driver has in full, and on those that it only samples."""

import duckdb
import pyarrow as pa
import pytest
import sqlglot

import parborist
from parborist import ParboristError
from parborist.derive import counter
from parborist.spark import tables, units
from parborist.spark.reach import reach_of
from tests.made import everything
from tests.spark.made import linked_tables
from tests.spark.same import same

pytestmark = pytest.mark.usefixtures("pretended")

LINKS = ["visits.guest = guests.id", "visits.place = places.id"]
CASES = {
    "attached": ("ill = true", {"table": "guests"}),
    "looked up": ("places.kind = 'clinic'", {"table": "visits"}),
    "window": ("visits.paid > 90", {"table": "visits", "per": "guest", "window": "2w"}),
}


@pytest.fixture(scope="module")
def data():
    return linked_tables()


@pytest.fixture
def sampled(monkeypatch):
    monkeypatch.setattr(tables, "SAMPLE_ROWS", 80)
    monkeypatch.setattr(counter, "SAMPLE_UNITS", 200)


def count(data, sql):
    with duckdb.connect() as connection:
        for name, table in data.items():
            connection.register(name, table)
        return connection.sql(sql).to_arrow_table().num_rows


def test_small_tables_give_the_local_report_and_labels(data):
    options = {"link": LINKS, "table": "guests", "per": "id", "depth": 1}
    report = same(parborist.scan, data, ["places.kind = 'clinic'", "guests.ill"], **options)
    assert report.seeds[0].findings
    same(parborist.label, data, report)


@pytest.mark.usefixtures("sampled")
@pytest.mark.parametrize("case", CASES)
def test_large_tables_are_counted_exactly(data, case):
    seed, options = CASES[case]
    local = parborist.scan(data, seed, link=LINKS, depth=2, **options)
    report = parborist.scan(data, seed, link=LINKS, depth=2, engine="spark", **options)
    (found,) = report.seeds
    assert report.data == local.data and found.matches == count(data, found.sql)
    assert found.findings[0].value > local.seeds[0].findings[0].value - 0.1
    for finding in everything(found):
        assert finding.counts.units == local.data.units
        assert finding.counts.query == count(data, finding.sql)
        assert finding.counts.both == count(data, f"({finding.sql}) INTERSECT ({found.sql})")
    assert {each for each in local.warnings if "is missing" in each} <= set(report.warnings)
    same(parborist.label, data, report)


@pytest.mark.usefixtures("sampled")
def test_a_key_that_repeats_only_outside_the_sample():
    notes = pa.table({"guest": [*range(3000), 2999], "word": ["a", "b", "c"] * 1000 + ["a"]})
    guests = pa.table({"id": range(3000), "ill": [True, False, False] * 1000})
    data, link = {"guests": guests, "notes": notes}, "notes.guest = guests.id"
    report = parborist.scan(data, "ill = true", depth=1, engine="spark", link=link)
    assert (1000, 0, 1, 1999) in [each.counts.cells for each in report.seeds[0].findings]
    assert any("chosen on a sample" in each for each in report.warnings)


@pytest.mark.usefixtures("sampled")
def test_the_driver_takes_only_so_many_attached_rows(data, monkeypatch):
    sizes, drawn = [], units.SpreadUnits._drawn

    def noted(every, choice):
        sizes.append(drawn(every, choice))
        return sizes[-1]

    options = {"link": LINKS, "table": "guests", "depth": 1, "engine": "spark"}
    monkeypatch.setattr(units.SpreadUnits, "_drawn", noted)
    monkeypatch.setattr(units, "LEAST_UNITS", 40)
    monkeypatch.setattr(units, "RELATED_BYTES", 9000)
    assert parborist.scan(data, "ill = true", **options).seeds[0].findings
    assert sizes[0].share < 1
    monkeypatch.setattr(units, "RELATED_BYTES", 100)
    with pytest.raises(ParboristError, match="cannot hold the rows"):
        parborist.scan(data, "ill = true", **options)


@pytest.mark.parametrize(
    ("subquery", "steps", "whole"),
    [
        ("FROM b WHERE b.k = a.k AND b.x > 1", ["b"], []),
        ("FROM c JOIN b ON c.j = b.j WHERE b.k = a.k", ["b", "b c"], []),
        ("FROM b WHERE b.k = a.k AND EXISTS (FROM c WHERE c.j = b.j)", ["b", "b c"], []),
        ("FROM b WHERE b.k = a.k OR b.x > 1", [], ["b"]),
        ("FROM b WHERE b.k > a.k", [], ["b"]),
        ("FROM b AS a WHERE a.k = a.j", [], ["b"]),
        ("FROM b LEFT JOIN c ON b.k = a.k AND c.j = b.j", [], ["b", "c"]),
        ("FROM b LEFT JOIN c ON c.x = 1 WHERE b.k = a.k AND coalesce(c.j, 1) = b.j", ["b"], ["c"]),
        ("FROM (FROM b LIMIT 3) AS b WHERE b.k = a.k", [], ["b"]),
    ],
)
def test_only_equalities_narrow_what_is_fetched(subquery, steps, whole):
    reach = reach_of(sqlglot.parse_one(f"EXISTS (SELECT 1 {subquery})", dialect="duckdb"), "a")
    assert [" ".join(each.table for each in step.path) for step in reach.steps] == steps
    assert sorted(reach.whole) == whole
