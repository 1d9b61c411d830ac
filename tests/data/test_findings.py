"""A made-up table gives the same findings in every form, and their SQL runs on it as stored."""

import duckdb
import numpy as np
import pandas as pd
import pytest

import parborist

SEED = "smoker = 'yes'"


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    smoker = rng.random(300) < 0.3
    return pd.DataFrame(
        {
            "smoker": np.where(smoker, "yes", "no"),
            "petal length (cm)": np.where(smoker, 5.5, 1.25) + rng.integers(0, 4, 300) / 4,
            "名前": np.where(smoker, "Zoë ", "Ann"),
            'a"b': np.where(smoker, "01234", "1234"),
            "group": np.where(smoker, np.nan, rng.integers(1, 9, 300)),
        }
    )


def findings(data):
    return parborist.scan(data, seeds=[SEED]).seeds[0].findings


def test_forms_agree(tmp_path, frame):
    frame.to_csv(tmp_path / "order.csv", index=False)
    frame.to_csv(tmp_path / "order.txt", index=False, sep=";", decimal=",", encoding="utf-16")
    frame.to_excel(tmp_path / "order.xlsx", index=False)
    frame.to_json(tmp_path / "order.jsonl", orient="records", lines=True)
    frame.to_parquet(tmp_path / "order.parquet")
    first, *others = ([(f.text, f.counts) for f in findings(p)] for p in tmp_path.iterdir())
    assert len(first) >= 4
    assert others == [first] * 4


def test_sql_runs_on_the_frame_as_stored(frame):
    found = findings({"order": frame})
    assert found
    with duckdb.connect() as connection:
        connection.register("order", frame)
        for each in found:
            rows = connection.sql(each.sql).fetchall()
            assert len(rows) == each.counts.both + each.counts.query_only
