"""`protect` against brute force, and against a scan of what it wrote."""

import json
from itertools import combinations

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import csv, parquet

from parborist import ParboristError, label, protect, scan
from parborist.protection import dropping
from parborist.protection.hitting import hitting_set

SEED = "ill = 'yes'"


def subsets(names):
    return (set(some) for size in range(len(names) + 1) for some in combinations(names, size))


def leaks(data, seed, **options):
    (found,) = scan(data, seed, **options).seeds
    return [each for each in found.findings + found.bypassed if not each.chance]


@given(
    st.lists(st.frozensets(st.sampled_from("abcdefgh"), min_size=1, max_size=4), max_size=14),
    st.lists(st.integers(0, 4), min_size=8, max_size=8),
)
def test_the_hitting_set_is_the_cheapest(sets, worths):
    worth = dict(zip("abcdefgh", worths, strict=True))

    def cost(chosen):
        return len(chosen), sum(worth[name] for name in chosen)

    best = min(cost(some) for some in subsets("abcdefgh") if all(some & each for each in sets))
    chosen, proven = hitting_set(sets, worth)
    assert all(chosen & each for each in sets) and proven and cost(chosen) == best
    hurried, _ = hitting_set(sets, worth, most_steps=1)
    assert all(hurried & each for each in sets)


def overlapping(seed, rows=1500):
    """Columns that say little alone. Each has a part of the others' rows to rule out."""
    random = np.random.default_rng(seed)
    ill, kind = random.random(rows) < 0.1, random.integers(0, 4, rows)
    ruled_out = {name: random.permutation(4)[: random.integers(1, 4)] for name in "abcde"}
    columns = {name: np.where(~ill & np.isin(kind, k), "x", "y") for name, k in ruled_out.items()}
    return pa.table({"ill": np.where(ill, "yes", "no"), **columns})


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5])
def test_the_number_dropped_is_the_brute_force_minimum(seed):
    data = overlapping(seed)
    result = protect(data, SEED)
    clean = (s for s in subsets("abcde") if not leaks(data, SEED, exclude=[*s], alpha=0.45))
    assert len(result.dropped_columns) == 1 + len(next(clean)) > 1
    assert result.fewest
    assert not leaks(result.data.append_column("ill", data["ill"]), SEED, alpha=0.45)


def test_a_search_cut_short_is_still_clean(monkeypatch):
    monkeypatch.setattr(dropping, "MOST_ROUNDS", 1)
    data = overlapping(1)
    result = protect(data, SEED)
    assert not result.fewest
    assert not leaks(result.data.append_column("ill", data["ill"]), SEED, alpha=0.45)


def test_it_works_to_a_margin():
    ill = np.arange(40_000) % 2 == 0
    hint = ill ^ (np.random.default_rng(0).random(len(ill)) < 0.265)  # kappa 0.47
    data = pa.table({"ill": ill, "hint": hint, "other": np.arange(len(ill)) % 3})
    assert protect(data, "ill = true").dropped_columns == ["data.ill", "data.hint"]
    loose = protect(data, "ill = true", margin=0)
    assert loose.dropped_columns == ["data.ill"]
    assert abs(loose.remaining[0].value) == pytest.approx(0.47, abs=0.01)


def test_one_of_the_seeds_columns_goes_and_the_less_useful_one():
    random = np.random.default_rng(0)
    data = pa.table({"rich": random.integers(0, 8, 900), "poor": random.integers(0, 4, 900)})
    assert protect(data, "rich < 2 AND poor = 1").dropped_columns == ["data.poor"]
    assert protect(data, "rich < 2 AND poor = 1", keep="POOR").dropped_columns == ["data.rich"]


@pytest.mark.parametrize("keep", ["ill", "ward"])
def test_keep_can_make_it_impossible(visits, keep, tmp_path):
    with pytest.raises(ParboristError, match=f"data.{keep}, which --keep keeps") as caught:
        protect(visits, SEED, keep=[keep], out=tmp_path / "out.csv")
    assert not caught.value.result.safe and not list(tmp_path.iterdir())


def test_excluded_columns_and_labels_go_too(visits, report):
    labelled = label(visits.append_column("code", visits["town"]), seeds=SEED, depth=1)
    result = protect(labelled, SEED, exclude="code")
    assert result.data.column_names == ["town"]
    kinds = {each.column: each.kind for each in result.reasons}
    assert (kinds["data.code"], kinds["data._privacy"]) == ("excluded", "labels")
    assert result.kept_share == 1 / 7
    assert "code" not in protect(labelled, SEED, by="rows", exclude="code").data.column_names


def test_by_rows_withholds_what_label_marks(visits, report):
    result = protect(visits, SEED, by="rows", depth=2)
    unmarked = [not ids for ids in label(visits, report)["_privacy"].to_pylist()]
    assert result.data == visits.filter(unmarked) and not result.dropped_columns
    assert result.dropped_rows == unmarked.count(False) > report.seeds[0].matches


def test_withheld_values_leave_no_trace_in_a_dictionary(visits, tmp_path):
    data = visits.set_column(0, "ill", visits["ill"].dictionary_encode())
    protect(data, SEED, by="rows", out=tmp_path / "out.parquet")
    assert parquet.read_table(tmp_path / "out.parquet")["ill"][0].dictionary.to_pylist() == ["no"]
    assert list(protect(data.to_pandas(), SEED, by="rows").data["ill"].cat.categories) == ["no"]


def nested(visits):
    return [
        {
            "about": {"ill": row["ill"], "town": row["town"]},
            "stays": [{"ward": row["ward"], "n": 1}],
        }
        | {"extra": {"fit": row["fit"]} if row["fit"] else None}
        for row in visits.to_pylist()
    ]


def test_dropped_fields_leave_nested_data(visits, tmp_path):
    wanted = [{"about": {"town": t}, "stays": [{"n": 1}]} for t in visits["town"].to_pylist()]
    seed, table = "about.ill = 'yes'", pa.Table.from_pylist(nested(visits))
    (tmp_path / "in.json").write_text(json.dumps(nested(visits), indent=1))
    protect(tmp_path / "in.json", seed, out=tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_text()) == wanted
    protect(table.replace_schema_metadata({"note": "ill"}), seed, out=tmp_path / "out.parquet")
    written = parquet.read_table(tmp_path / "out.parquet")
    assert written.to_pylist() == wanted and not written.schema.metadata
    assert protect(pl.from_arrow(table), seed).data.to_dicts() == wanted
    assert pa.table(protect(table.to_pandas(), seed).data).to_pylist() == wanted


def test_dropped_columns_leave_a_workbook(visits, tmp_path):
    visits.to_pandas().to_excel(tmp_path / "in.xlsx", index=False)
    protect(tmp_path / "in.xlsx", SEED, out=tmp_path / "out.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)
    assert rows == [(town,) for town in ["town", *visits["town"].to_pylist()]]


def test_an_index_is_a_column_or_is_left_behind(visits):
    frame = visits.to_pandas()
    for given_frame in (frame.set_index("ward"), frame.set_axis(frame["ill"].to_list())):
        pd.testing.assert_frame_equal(protect(given_frame, SEED).data, frame[["town"]])
    assert protect(frame.set_index(["town", "age"]), SEED).data.index.name == "town"


def test_what_a_clean_scan_leaves_open_is_said(visits):
    assert "Shuffle" in str(protect(visits.sort_by("ill"), SEED).warnings)
    assert not protect(visits, SEED).warnings
    few = pa.table({"ill": ["yes"] + ["no"] * 59, "ward": ["A"] + ["B"] * 59})
    assert "cannot be told from chance" in str(protect(few, SEED).warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seeds": None}, "--seed"),
        ({"by": "cells"}, "columns, rows"),
        ({"keep": "twon"}, "Did you mean 'town'"),
        ({"keep": "town", "exclude": "town"}, "both"),
        ({"margin": 0.6}, "--margin"),
        ({"seeds": "ward", "by": "rows"}, "every row"),
        ({"exclude": "town"}, "Every column"),
    ],
)
def test_refusals(visits, options, message):
    with pytest.raises(ParboristError, match=message):
        protect(visits, **{"seeds": SEED, **options})


def test_the_commands(visits, command, tmp_path):
    csv.write_csv(visits, tmp_path / "visits.csv")
    text, common = (tmp_path / "visits.csv").read_text(), ("--seed", SEED, "--out", "out.csv")
    stuck = command("protect", "visits.csv", *common, "--keep", "age", cwd=tmp_path)
    assert stuck.returncode == 1 and "--keep" in stuck.stderr
    done = command("protect", "visits.csv", *common, "--format", "json", cwd=tmp_path)
    result = json.loads(done.stdout)
    assert (done.returncode, result["format"], result["dropped_rows"]) == (0, 1, 0)
    assert result["dropped_columns"] == [f"visits.{c}" for c in ("ill", "ward", "age", "fit")]
    assert result["remaining"][0]["columns"] == ["visits.town"]
    piped = command("label", "-", *common, "--force", input=text, cwd=tmp_path)
    assert "tell the secret" in piped.stderr and "%  ill is yes" in piped.stdout
