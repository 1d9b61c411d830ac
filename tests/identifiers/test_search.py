"""The search against brute force, known keys, and DuckDB running the printed SQL."""

import sqlite3
from collections import defaultdict
from fractions import Fraction
from itertools import combinations

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parborist.identifiers import find_identifiers, finding, search
from parborist.identifiers.hitting import hitting_sets


def random_table(seed, rows, sizes):
    """Made-up whole numbers, in which 0 stands for a missing value."""
    rng = np.random.default_rng(seed)
    columns = {f"c{i}": rng.integers(size, size=rows) for i, size in enumerate(sizes)}
    return pa.table({name: pa.array(each, mask=each == 0) for name, each in columns.items()})


def brute_force(table, k, share, depth, per):
    rows = table.to_pylist()
    units = [tuple(row[name] for name in per) if per else at for at, row in enumerate(rows)]
    found = {}
    for size in range(1, depth + 1):
        for names in combinations([n for n in table.column_names if n not in per], size):
            groups = defaultdict(set)
            for row, unit in zip(rows, units, strict=True):
                groups[tuple(row[name] for name in names)].add(unit)
            count = len(set().union(*(group for group in groups.values() if len(group) < k)))
            enough = count and Fraction(count, len(set(units))) >= Fraction(str(share))
            if enough and not any(set(smaller) < set(names) for smaller in found):
                found[names] = count
    return found


def sets_of(report):
    return {tuple(each.names): each.singled_out for each in report.quasi_identifiers}


@settings(max_examples=80)
@given(
    seed=st.integers(0, 1000),
    rows=st.integers(1, 70),
    sizes=st.lists(st.integers(1, 9), min_size=3, max_size=7),
    k=st.integers(2, 4),
    share=st.sampled_from([0, 0.05, 0.1, 0.3, 0.7, 1]),
    depth=st.integers(1, 7),
    per=st.sampled_from([[], [], ["c0"], ["c0", "c1"]]),
)
def test_equals_brute_force(seed, rows, sizes, k, share, depth, per):
    table = random_table(seed, rows, sizes)
    report = find_identifiers(table, k=k, min_share=share, depth=depth, per=per)
    assert sets_of(report) == brute_force(table, k, share, depth, per)
    assert report.search.complete
    with duckdb.connect() as connection:
        connection.register("data", table)
        for each in report.quasi_identifiers[:2]:
            assert len(connection.sql(each.sql).fetchall()) == each.singled_out


@given(st.integers(0, 1000), st.integers(2, 60), st.integers(1, 9))
def test_keys_equal_brute_force(seed, rows, depth):
    table = random_table(seed, rows, [2, 3, 3, 4, 5, 6, 9, 14, 40])
    report = find_identifiers(table, min_share=1, depth=depth)
    assert sets_of(report) == brute_force(table, 2, 1, depth, [])


@given(st.lists(st.integers(1, 255), min_size=1, max_size=150), st.integers(1, 6))
def test_hitting_sets_equal_brute_force(edges, size):
    hitting = {mask for mask in range(256) if all(mask & edge for edge in edges)}
    minimal = {m for m in hitting if not any(m ^ 1 << c in hitting for c in range(8) if m >> c & 1)}
    found, larger, _ = hitting_sets(np.array(edges), 8, size, 10**9)
    assert sorted(found) == sorted(mask for mask in minimal if mask.bit_count() == size)
    assert larger or all(mask.bit_count() <= size for mask in minimal)


@pytest.mark.parametrize(("name", "keys"), [("abalone", 29), ("hepatitis", 348), ("bridges", 5)])
def test_known_keys(shared, name, keys):
    report = find_identifiers(shared / "data" / "keys" / f"{name}.csv", min_share=1)
    assert len(report.quasi_identifiers) == keys
    assert report.search.complete


@pytest.mark.parametrize("width", [62, 70])
def test_keys_of_wide_tables(width):
    table = random_table(1, 12, [6] * width)
    report = find_identifiers(table, min_share=1, depth=2)
    assert sets_of(report) == brute_force(table, 2, 1, 2, []) != {}


@pytest.mark.parametrize("share", [0.5, 1])
def test_a_spent_budget_is_reported_and_what_it_covers_is_exact(monkeypatch, share):
    table = random_table(2, 40, [2, 2, 3, 3, 3, 4, 4, 5, 30, 200])
    whole = brute_force(table, 2, share, 10, [])
    monkeypatch.setattr(finding, "DEFAULT_WORK", 150_000)
    monkeypatch.setattr(search, "_BATCH_WORK", 1)
    report = find_identifiers(table, min_share=share)
    depth = report.search.exhaustive_depth
    assert not report.search.complete
    assert "budget ran out" in report.warnings[-1]
    assert {each for each in whole if len(each) <= depth} <= sets_of(report).keys() < whole.keys()
    assert sets_of(find_identifiers(table, min_share=share, exhaustive=True)) == whole


def test_a_search_cut_short_with_nothing_found_is_no_all_clear():
    report = find_identifiers(random_table(3, 200, [2] * 14), budget="0.001ms")
    assert report.search.exhaustive_depth == 1
    assert report.fails("possible") and not report.fails("confirmed")


def test_the_rare_value_is_blamed():
    jobs = ["clerk"] * 200 + ["diver"] * 10
    table = pa.table({"job": jobs, "floor": [*range(10)] * 21})
    (found,) = find_identifiers(table, min_share=0.01).quasi_identifiers
    assert [(v.column, v.value, v.rows, v.singled_out) for v in found.rare_values] == [
        ("data.job", "diver", 10, 10)
    ]


def test_zero_equals_negative_zero():
    assert not find_identifiers(pa.table({"x": [0.0, -0.0, 1.0, 1.0]})).quasi_identifiers


@pytest.mark.parametrize("per", [[], ["group_size"]])
def test_sql_with_odd_names_runs_in_another_engine(per):
    names = ['a, "b', "select ,", "group_size"]
    table = random_table(4, 40, [5, 6, 9]).rename_columns(names)
    report = find_identifiers({"t": table}, per=per, dialect="sqlite")
    connection = sqlite3.connect(":memory:")
    connection.execute('CREATE TABLE t ("a, ""b", "select ,", group_size)')
    connection.executemany(
        "INSERT INTO t VALUES (?, ?, ?)", zip(*table.to_pydict().values(), strict=True)
    )
    assert report.quasi_identifiers
    for each in report.quasi_identifiers:
        assert len(connection.execute(each.sql).fetchall()) == each.singled_out
    connection.close()
