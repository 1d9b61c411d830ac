"""Over many shards, and with samples that hold only some rows, answers are the local engine's."""

import json

import numpy as np
import pyarrow as pa
import pytest

import parborist
from parborist import ParboristError
from parborist.derive import counter
from parborist.derive.keys import unit_keys
from parborist.derive.whole import study
from parborist.identifiers import find_identifiers, shuffling
from parborist.scanning import on_spark
from parborist.spark import tables
from parborist.spark.joining import with_rows
from parborist.spark.keys import keyed
from tests.made import mixed_table
from tests.spark.same import same

pytestmark = pytest.mark.usefixtures("pretended")


@pytest.fixture
def small_samples(monkeypatch):
    monkeypatch.setattr(tables, "SAMPLE_ROWS", 200)
    monkeypatch.setattr(counter, "SAMPLE_UNITS", 600)
    monkeypatch.setattr(study, "MOST_UNITS", 500)
    monkeypatch.setattr(on_spark, "MOST_UNITS", 500)


def test_keys_of_equal_rows_do_not_depend_on_shards(pretended):
    data = pa.table({"n": np.random.default_rng(0).integers(40, size=500)})
    cuts = [(0, 100), (100, 0), (100, 399), (499, 1)]
    shards = keyed(pretended.spread([with_rows(data).slice(*cut) for cut in cuts]), 500).collect()
    assert np.array_equal(np.concatenate([keys for _, keys in shards]), unit_keys(data))


@pytest.mark.usefixtures("small_samples")
def test_scans():
    data = mixed_table(np.random.default_rng(1), 1500)
    seeds = ["secret = true", 'secret AND "2nd" < 0 AND flag', "2nd", "twice > 2"]
    options = {"depth": 3, "alpha": 0.3, "attribute": 'twice="2nd" * 2', "exclude": "day"}
    report = same(parborist.scan, data, seeds, **options)
    assert report.data.units == 1500 and report.seeds[0].findings


def test_simulated_rows_and_redaction():
    data, more = (mixed_table(np.random.default_rng(1), rows) for rows in (60, 400))
    report = same(parborist.scan, data, "secret = true", simulated=more, depth=2, redact=True)
    assert "simulated" in {each.method for each in report.seeds[0].findings}


@pytest.mark.usefixtures("small_samples")
def test_values_that_the_sample_lacks():
    sizes = ["small"] * 5000 + ["large"] * 2
    data = pa.table({"size": sizes, "price": [1] * 5000 + [9] * 2})
    report = same(parborist.scan, data, ["size = 'large'", "size"], order="size=small<large")
    assert report.seeds[0].findings[0].counts.cells == (2, 0, 0, 5000)
    with pytest.raises(ParboristError, match="leaves out 'large'"):
        parborist.scan(data, "size", order="size=tiny<small", engine="spark")
    with pytest.raises(ParboristError, match="every one of 5,002 rows"):
        parborist.scan(data, "price > 0", engine="spark")
    with pytest.raises(ParboristError, match="'half' is integer in a sample"):
        parborist.scan(data, "size", attribute="half=1 / price", engine="spark")


@pytest.mark.usefixtures("small_samples")
def test_what_was_done_on_a_sample_is_said():
    data = pa.table({"religion": ["muslim", "none", "none"] * 400, "diet": ["halal", "", ""] * 400})
    for result in (parborist.scan(data, engine="spark"), find_identifiers(data, engine="spark")):
        assert any("of 1,200 rows" in each for each in result.warnings)


@pytest.mark.parametrize("crowded", [False, True])
@pytest.mark.parametrize("options", [{}, {"k": 4}, {"k": 3, "per": "who"}, {"min_share": 1}])
def test_identifiers(monkeypatch, crowded, options):
    if crowded:  # Common values are then too many for one executor.
        monkeypatch.setattr(shuffling, "ROWS_AT_ONCE", 60)
    generator = np.random.default_rng(2)
    columns = {f"c{size}": generator.integers(size, size=300) for size in (2, 3, 5, 9, 30, 60)}
    zeros = pa.array(generator.choice([0.0, -0.0, 0.5, None], 300).tolist())
    data = pa.table({**columns, "zero": zeros, "who": generator.integers(50, size=300)})
    found = same(find_identifiers, data, **options)
    assert found.quasi_identifiers and any("rare values" in each for each in found.warnings)
    same(parborist.label, data, found)


@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
def test_labelled_files(tmp_path, suffix):
    rows = [{"n": n, "kind": "ab"[n % 5 == 0], "room": {"of": n % 5}} for n in range(900)]
    lines = {
        "csv": ["n;kind;room", *(f"{r['n']};{r['kind']}; {r['room']['of']},0" for r in rows)],
        "jsonl": map(json.dumps, rows),
    }
    source = tmp_path / f"t.{suffix}"
    source.write_text("\n".join(lines[suffix]))
    outs = {engine: tmp_path / f"{engine}.{suffix}" for engine in ("local", "spark")}
    local, spread = (
        parborist.label(source, seeds="kind = 'b'", out=out, engine=engine)
        for engine, out in outs.items()
    )
    assert outs["spark"].read_bytes() == outs["local"].read_bytes()
    assert spread.marks == local.marks and [each.rows for each in spread.marks] == [180, 180]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": "n > (SELECT avg(n) FROM data)"}, "compares a row with"),
        ({"seed": "n = 1", "attribute": {"f": lambda n: n}}, "Python function"),
    ],
)
@pytest.mark.usefixtures("small_samples")
def test_refusals(options, message):
    with pytest.raises(ParboristError, match=f"The Spark engine cannot .*{message}"):
        parborist.scan(pa.table({"n": range(900), "m": range(900)}), engine="spark", **options)
