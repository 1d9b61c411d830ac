"""Labels against DuckDB running each finding's printed SQL."""

import json
from dataclasses import replace
from datetime import datetime, timedelta

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parborist import ParboristError, Report, label, scan
from parborist.data import raw
from parborist.data.frame import pack
from parborist.identifiers import find_identifiers
from parborist.protection.labels import labels_of


def selected(sql, data):
    """The numbers of the rows that some SQL selects."""
    with duckdb.connect() as connection:
        connection.register("data", data.append_column("n", pa.array(range(len(data)))))
        return set(connection.sql(sql).to_arrow_table()["n"].to_pylist())


def expected(report, data, only=None):
    rows = [[] for _ in range(len(data))]
    for seed in report.seeds:
        explained = [each for each in seed.bypassed if each.reason == "explained"]
        for each in [seed, *(f for f in seed.findings + explained if only in (None, f.verdict))]:
            marked = selected(each.sql, data)
            if each is not seed and each.value < 0:
                marked = set(range(len(data))) - marked
            for row in marked:
                rows[row].append(each.id)
    return rows


def labels(*arguments, **options):
    return label(*arguments, **options)["_privacy"].to_pylist()


def mixed(seed, rows):
    """A column of each type that leans toward the secret, with missing values."""
    random = np.random.default_rng(seed)
    secret = np.arange(rows) % 5 < 1 + seed % 3

    def leaning(inside, outside):
        told = secret ^ (random.random(rows) < 0.08)
        values = [(inside if each else outside)[random.integers(2)] for each in told]
        return pa.array(values, mask=random.random(rows) < 0.07)

    night = datetime(2024, 3, 2, 23, 30)
    return pa.table(
        {
            "secret": secret,
            "the text": leaning(["it's red", "Red, dark"], ["blue", "=1+1"]),
            "count": leaning([2**60 + 1, 2**60 + 3], [2**60, -5]),
            "size": leaning([0.1, -0.0], [2.5, 1e20]),
            "time": leaning([night, night + timedelta(7)], [night + timedelta(2.5)] * 2),
            "flag": leaning([True, True], [False, False]),
        }
    )


@settings(max_examples=6)
@given(seed=st.integers(0, 10_000), rows=st.integers(30, 200))
def test_labels_equal_the_sql_on_the_same_and_on_new_data(seed, rows, tmp_path_factory):
    data, new = mixed(seed, rows), mixed(seed + 1, 131)
    seeds = ["secret = true", "flag AND half > 1"]
    report = scan(data, seeds, depth=2, attribute="half=size / 2 + 1")
    assert report.seeds[0].findings
    saved = tmp_path_factory.mktemp("report") / "report.json"
    report.save(saved)
    assert labels(data, report) == labels(data, Report.load(saved)) == expected(report, data)
    assert labels(new, saved) == expected(report, new)
    assert labels(new, saved, only="confirmed") == expected(report, new, "confirmed")


@given(st.integers(0, 80), st.integers(1, 150), st.integers(0, 99))
def test_any_number_of_ids(count, rows, seed):
    marked = np.random.default_rng(seed).random((count, rows)) < seed / 99
    ids = [f"s{n}" for n in range(count)]
    found = labels_of(ids, list(map(pack, marked)), rows).lists().to_pylist()
    assert found == [[ids[n] for n in np.flatnonzero(row)] for row in marked.T]


def test_negative_and_explained_queries_are_labelled(visits, report):
    (seed,) = report.seeds
    first, *others = seed.findings
    others[0] = replace(others[0], value=-0.9)
    passed = [replace(first, reason="explained"), replace(first, id="s1.99", reason="redundant")]
    report = replace(report, seeds=[replace(seed, findings=others, bypassed=passed)])
    found = labels(visits, report)
    assert found == expected(report, visits)
    assert first.id in set().union(*found) and "s1.99" not in set().union(*found)


def test_seeds_stand_in_for_a_report(visits, report):
    assert labels(visits, seeds=["ill = 'yes'"], depth=2) == labels(visits, report)


def test_a_seed_that_looks_at_other_rows_across_batches(visits, monkeypatch):
    report = scan(visits, "age > (SELECT avg(age) FROM data)", depth=1)
    monkeypatch.setattr(raw, "BATCH_ROWS", 70)
    assert labels(visits, report) == expected(report, visits)


def test_new_data_is_read_with_the_types_of_the_report(report, tmp_path):
    new = tmp_path / "february.csv"
    new.write_text("TOWN,ill,Ward,age,fit\nOslo,no,7,80,\nOslo,no,07,20.5,\n")
    typed = {"ill": ["no"] * 2, "ward": ["7", "07"], "age": [80, 20.5], "town": ["Oslo"] * 2}
    typed = pa.table({**typed, "fit": pa.nulls(2, pa.string())})
    found = labels(new, report)
    assert found == expected(report, typed) and found[0] != found[1]


def test_a_late_fraction_is_no_misfit(visits, report, monkeypatch, tmp_path):
    ages = [*map(str, visits["age"].to_pylist()[:-1]), "69.5"]
    new = visits.set_column(2, "age", pa.array(ages))
    monkeypatch.setattr(raw, "BATCH_ROWS", 70)
    typed = new.set_column(2, "age", new["age"].cast(pa.float64()))
    assert labels(new, report) == expected(report, typed)
    assert label(new, report, out=tmp_path / "out.csv").tables[0].rows == len(new)
    assert len(pd.read_csv(tmp_path / "out.csv")) == len(new)


def test_a_late_date_settles_the_order_of_day_and_month(monkeypatch):
    days = pa.table({"day": ["2024-03-10", "2024-10-03"] * 20, "other": ["a", "b"] * 20})
    report = scan(days, "day = '2024-03-10'")
    monkeypatch.setattr(raw, "BATCH_ROWS", 2)
    for last, first_is_march in [("25/10/2024", False), ("10/25/2024", True)]:
        new = pa.table({"day": ["03/10/2024", "10/03/2024", last], "other": ["b"] * 3})
        assert ["s1" in ids for ids in labels(new, report)[:2]] == [
            first_is_march,
            not first_is_march,
        ]


def test_times_where_the_report_has_dates():
    days = [datetime(2024, 1, 1 + n % 20) for n in range(200)]
    data = pa.table({"day": days, "early": [day.day < 6 for day in days]})
    report = scan(data, "early = true")
    new = pa.table(
        {"day": [datetime(2024, 1, 2, 9), datetime(2024, 1, 15, 9)], "early": [False] * 2}
    )
    assert labels(new, report) == expected(report, new) and labels(new, report)[0]


def test_a_python_attribute_must_be_given_again(visits):
    old = {"old": lambda age: age > 65}
    report = scan(visits, "old = true", attribute=old, depth=1)
    with pytest.raises(ParboristError, match="Python function 'old'"):
        label(visits, report)
    with pytest.warns(UserWarning, match="Python function"):
        found = labels(visits, report, attribute=old)
    assert ["s1" in ids for ids in found] == [age > 65 for age in visits["age"].to_pylist()]


@pytest.mark.parametrize("per", [None, "town"])
def test_identifiers(visits, per, tmp_path):
    report = find_identifiers(visits, k=2, min_share=0.01, per=per)
    assert report.quasi_identifiers
    report.save(tmp_path / "identifiers.json")
    found = labels(visits, tmp_path / "identifiers.json")
    for each in report.quasi_identifiers:
        groups = visits.to_pandas().groupby(each.names, dropna=False)["town"]
        small = groups.transform("nunique" if per else "size") < 2
        assert [each.id in ids for ids in found] == small.tolist()


def test_the_result_is_the_kind_of_frame_that_was_given(visits, report):
    wanted = expected(report, visits)
    frame = visits.to_pandas().astype({"town": "category"}).set_axis(range(800, 0, -2))
    labelled = label(frame, report)
    pd.testing.assert_frame_equal(labelled.drop(columns="_privacy"), frame)
    assert labelled["_privacy"].tolist() == wanted and "_privacy" not in frame
    assert label(pl.from_arrow(visits), report)["_privacy"].to_list() == wanted
    assert label(pl.from_arrow(visits).lazy(), report).collect()["_privacy"].to_list() == wanted
    with pytest.warns(UserWarning, match="not scanned.*other"):
        both = label({"other": pl.DataFrame({"x": [1]}), "data": visits}, report)
    assert both["other"]["_privacy"].to_list() == [[]]
    assert both["data"].drop_columns("_privacy") == visits
    assert label(visits.slice(0, 0), report).column_names[-1] == "_privacy"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.drop_columns("ward"), "data has no column 'ward'"),
        (lambda data: data.set_column(2, "age", data["town"]), "'age'.*integer|'age'.*number"),
        (lambda data: data.append_column("_privacy", data["town"]), "_privacy already"),
        (lambda data: {"a": data, "b": data}, "needs a table 'data'"),
    ],
)
def test_data_that_does_not_fit_is_refused(visits, report, change, message):
    with pytest.raises(ParboristError, match=message):
        label(change(visits), report)


def test_bad_usage_is_refused(visits, report):
    for arguments, message in [
        ({"report": scan(visits, "ill = 'yes'", depth=1, redact=True)}, "redacted"),
        ({"report": report, "seeds": ["age > 70"]}, "not both"),
        ({"report": report, "depth": 3}, "--depth has no use"),
        ({"report": report, "only": "all"}, "--only"),
        ({"report": 3}, "no report"),
        ({}, "--report"),
    ]:
        with pytest.raises(ParboristError, match=message):
            label(visits, **arguments)


@pytest.mark.parametrize("place", ["seed", "finding"])
def test_the_sql_of_a_report_reads_no_file(visits, report, place, tmp_path):
    (tmp_path / "other.csv").write_text("x\n7\n")
    stored = report.to_dict()
    seed, stolen = stored["seeds"][0], f"(SELECT x::TEXT FROM read_csv('{tmp_path}/other.csv'))"
    if place == "seed":
        seed["definition"] = f"SELECT * FROM data WHERE ward = {stolen}"
    else:
        seed["findings"][0]["query"][0][0]["attribute"]["sql"] = stolen
    (tmp_path / "report.json").write_text(json.dumps(stored))
    with pytest.raises(ParboristError, match="opened tables only"):
        label(visits, tmp_path / "report.json")
