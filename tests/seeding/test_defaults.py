from datetime import date

import duckdb
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parborist.data.sources import open_data
from parborist.seeding.catalogue import load_catalogue
from parborist.seeding.defaults import LIMIT, LIMIT_OF_SEVERAL_TABLES, default_seeds
from parborist.seeding.detect import detect


def suggest(data, **options):
    dataset = open_data(data)
    tables = [dataset.table(name) for name in dataset.names]
    found = detect(tables, load_catalogue())
    return tables, found, *default_seeds(tables, found, **options)


def assert_each_splits_its_table(tables, seeds):
    with duckdb.connect() as connection:
        for table in tables:
            connection.register(table.name, table.data)
        rows = {table.name: table.rows for table in tables}
        for seed in seeds:
            matches = len(connection.sql(seed.sql).fetchall())
            assert 0 < matches < rows[seed.table] or " WHERE " not in seed.sql, seed.sql


@pytest.mark.parametrize(
    ("source", "categories", "expected"),
    [
        (
            "okcupid.csv.gz",
            "sexuality religion ethnicity health finance",
            "religion starts with islam",
        ),
        ("checkins.csv", "location health religion sexuality", "brand is Gay Bar"),
        ("synthea", "health", "DESCRIPTION contains miscarriage (in conditions)"),
    ],
)
def test_real_data(shared, source, categories, expected):
    tables, found, chosen, left_out = suggest(shared / "data" / source)
    assert set(categories.split()) <= {seed.category for seed in chosen}
    assert expected in [seed.text for seed in chosen]
    assert len(chosen) == (LIMIT if len(tables) == 1 else LIMIT_OF_SEVERAL_TABLES)
    assert {seed.category for seed in left_out} <= {seed.category for seed in chosen}
    special = [load_catalogue().categories[seed.category].special for seed in chosen]
    assert special == sorted(special, reverse=True)
    assert_each_splits_its_table(tables, chosen + left_out)
    if source == "synthea":
        direct = {each.column for each in found if each.direct and each.table == "patients"}
        assert {"Id", "SSN", "DRIVERS", "PASSPORT", "FIRST", "LAST", "ADDRESS"} <= direct


def test_every_category_comes_before_any_second_seed():
    columns = {"religion": ["islam", "judaism", "none", "hindu"] * 10, "salary": range(1, 41)}
    _, _, chosen, left_out = suggest(pa.table(columns), limit=2)
    assert [seed.text for seed in chosen] == ["religion is islam", "salary is at least 37"]
    assert [seed.text for seed in left_out] == ["religion is judaism", "religion is hindu"]


def test_the_spot_is_the_densest():
    lat = [59.913] * 30 + [10.5 + step for step in range(40)]
    (seed,) = suggest(pa.table({"lat": lat, "lon": [-10.752] * 70}))[2]
    assert seed.text == "lat is between 59.91 and 59.92 and lon is between -10.76 and -10.75"


VALUES = [
    st.sampled_from(["gay", "it's islam", "islam 100%", "x_islam", "Hospital", "HIV", "no", "?"]),
    st.integers(-(2**63), 2**63 - 1),
    st.floats(allow_nan=False),
    st.floats(-90, 90),
    st.booleans(),
    st.dates(date(1900, 1, 1), date(2100, 1, 1)),
]


@given(st.one_of(st.lists(st.none() | each, min_size=1, max_size=25) for each in VALUES))
def test_seeds_hold_for_some_rows_but_not_all_whatever_the_values(values):
    names = ["religion", 'the "diagnosis"', "salary", "latitude", "longitude", "sexuality", "place"]
    tables, _, chosen, left_out = suggest(pa.table(dict.fromkeys(names, values)))
    assert_each_splits_its_table(tables, chosen + left_out)
