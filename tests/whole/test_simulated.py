"""Simulated rows, from the same made-up model as the real ones unless a test says otherwise."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from pyarrow import csv
from sklearn.metrics import cohen_kappa_score

import parborist
from parborist import ParboristError
from tests.made import everything

SEEDS = ["s = true", "s"]


def rows(count, errors=0.05):
    """`sign` is on where the secret holds, but for a share of `errors`."""
    rng = np.random.default_rng(count)
    secret = rng.random(count) < 0.3
    sign = np.where(secret ^ (rng.random(count) < errors), "on", "off")
    return pa.table({"s": secret, "sign": sign, "die": rng.integers(6, size=count)})


def scanned(real, seed, simulated, **options):
    return parborist.scan(real, seed, simulated=simulated, depth=1, **options)


@pytest.mark.parametrize("seed", SEEDS)
def test_scarce_data_is_topped_up_and_marked(seed):
    real, made = rows(15), rows(2000)
    assert scanned(real, seed, None).seeds[0].findings[0].verdict == "possible"
    report = scanned(real, seed, made)
    (top,) = report.seeds[0].findings
    both = pa.concat_tables([real, made])
    expected = cohen_kappa_score(both["s"].to_numpy(), both["sign"].to_numpy() == "on")
    assert (top.method, top.verdict) == ("simulated", "confirmed")
    assert abs(top.value) == pytest.approx(expected)
    assert report.data.units == 15 and not report.warnings
    assert top.counts is None or top.counts.units == 15


@pytest.mark.parametrize("seed", SEEDS)
def test_sufficient_data_is_left_alone(seed):
    alone, helped = (scanned(rows(3000), seed, made).seeds[0] for made in (None, rows(5000, 0.5)))
    assert alone.findings[0] == helped.findings[0]
    assert "simulated" not in {each.method for each in everything(helped)}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_poor_model_cannot_hide_a_leak_without_a_warning(seed):
    report = scanned(rows(80, errors=0), seed, rows(3000, errors=0.5))
    assert not report.seeds[0].findings
    assert "real rows alone confirm a leak through data.sign" in report.warnings[0]


def test_rows_that_cannot_help_get_a_warning():
    made = rows(500)
    spelled = made.set_column(1, "sign", pc.utf8_upper(made["sign"]))
    assert "sign has none of the real" in scanned(rows(15), SEEDS[0], spelled).warnings[0]
    no_secret = made.filter(pc.invert(made["s"]))
    assert "none of the simulated rows" in scanned(rows(15), SEEDS[0], no_secret).warnings[0]


def test_columns_match_by_name_and_excluded_ones_may_be_absent():
    made = rows(500).select(["sign", "s"]).rename_columns(["SIGN", "S"])
    made = made.append_column("spare", made["S"])
    options = {"exclude": ["die", "sign2", "s"], "attribute": "sign2=upper(sign)"}
    report = scanned(rows(15), SEEDS[0], {"data": made}, **options)
    assert report.seeds[0].findings[0].method == "simulated"
    with pytest.raises(ParboristError, match="no column 's'"):
        scanned(rows(15), SEEDS[0], made.drop(["S"]), **options)


@pytest.mark.parametrize(
    ("made", "message"),
    [
        (rows(9).drop(["sign"]), "there is no column 'sign'"),
        (rows(9).set_column(2, "die", rows(9)["sign"]), "Column 'die' .* the type integer"),
        (rows(9).slice(0, 0), "there is no row"),
        ({"other": rows(9)}, "there is no table data"),
        ("no-such-file.csv", "There is no file"),
    ],
)
def test_bad_simulated_rows_name_the_column_and_the_cause(made, message):
    with pytest.raises(ParboristError, match=f"In the simulated rows: {message}"):
        scanned(rows(15), SEEDS[0], made)


def test_the_command_takes_a_file_and_never_writes_over_an_input(command, tmp_path):
    csv.write_csv(rows(15), real := tmp_path / "real.csv")
    csv.write_csv(rows(2000), made := tmp_path / "made.csv")
    words = ["scan", real, "--seed", SEEDS[0], "--simulated", made, "--depth", 1]
    report = json.loads(command(*words, "--format", "json").stdout)
    assert report["seeds"][0]["findings"][0]["method"] == "simulated"
    for path in (real, made):
        with pytest.raises(ParboristError, match="never overwritten"):
            scanned(real, SEEDS[0], made, out=path)


def test_linked_tables_are_simulated_together():
    def linked(count, prefix):
        data, key = rows(count), pa.array([f"{prefix}{number}" for number in range(count)])
        signs = data.select(["sign"]).append_column("owner", key)
        return {
            "people": data.select(["s"]).append_column("id", key),
            "signs": pa.concat_tables([signs] * 2),
        }

    real, made, link = linked(30, "real"), linked(600, "made"), "signs.owner = people.id"
    report = scanned(real, SEEDS[0], made, link=link)
    top = report.seeds[0].findings[0]
    assert (top.columns, top.method, top.verdict) == (["signs.sign"], "simulated", "confirmed")
    assert not report.warnings
    alone = scanned(real, SEEDS[0], made["people"], link=link)
    assert "joined to the real rows of signs" in alone.warnings[0]
