"""Files that are cut into pieces are read and typed as they are in one pass."""

import csv
import gzip

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

from parborist import ParboristError
from parborist.data.options import ReadOptions
from parborist.data.sources import open_data
from parborist.spark import sources
from parborist.spark.choice import Spark
from parborist.spark.tables import open_spread
from tests.made import mixed_table

pytestmark = pytest.mark.usefixtures("pretended")

RUNS = [
    ["1", "22", "-3"],
    ["1.5", "2"],
    ["2.0", "7.0"],
    ["1,234.5", "8"],
    ["007", "12"],
    ["NA", "", "?"],
    [""],
    [" 5 ", "6"],
    ["true", "FALSE"],
    ["2024-01-02", "2024-03-04"],
    ["2024-01-02 10:00:00"],
    ["01/02/2024", "03/04/2024"],
    ["25/02/2024", "03/04/2024"],
    ["word", 'a "b",\nc', "x\n\ny"],
]


def read_both(source, **options):
    """The table, the number of its shards, and the warnings of each engine."""
    reading = ReadOptions(**options)
    with open_data(source, reading) as local, open_spread(source, reading, Spark()) as spread:
        whole, table = local.table(local.names[0]), spread.table(local.names[0])
        assert table.sample.columns == whole.columns
        assert pa.concat_tables(table.shards.collect()).equals(whole.data)
        return whole, len(table.shards), local.warnings, spread.dataset.warnings


def write_csv(path, columns):
    with path.open("w", newline="") as file:
        rows = zip(*columns.values(), strict=True)
        csv.writer(file).writerows([["n", *columns], *([n, *row] for n, row in enumerate(rows))])
    return path


@given(st.lists(st.sampled_from(RUNS), min_size=3, max_size=3), st.booleans())
def test_a_type_that_changes_between_shards(tmp_path_factory, runs, stored):
    cells = [run[row % len(run)] for run in runs for row in range(300)]
    path = tmp_path_factory.mktemp("typed") / "t.parquet"
    if stored:
        parquet.write_table(pa.table({"cell": cells}), path, row_group_size=150)
    else:
        path = write_csv(path.with_suffix(".csv"), {"cell": cells})
    assert read_both(path)[1] > 1


def test_assumptions_are_told_alike(tmp_path):
    columns = {
        "late": ["1"] * 899 + ["Total"],
        "marked": ["NA"] * 500 + ["3"] * 400,
        "open": ["01/02/2024"] * 900,
        "proof": ["03/04/2024"] * 899 + ["25/04/2024"],
    }
    table, _, local, spread = read_both(write_csv(tmp_path / "t.csv", columns))
    assert spread == local and any("row 900" in each for each in spread)
    assert any("totals" in each for each in spread)
    assert table.data["open"][0].as_py().month == 2


def test_a_stray_quote_does_not_move_a_cut_into_a_cell(tmp_path):
    rows = (f"{n},5'{n % 9}\",x\n" if n % 7 == 0 else f'{n},y,"a\n1,2,3\nb"\n' for n in range(900))
    (tmp_path / "t.csv").write_text("n,height,note\n" + "".join(rows))
    table, shards, *_ = read_both(tmp_path / "t.csv")
    assert table.rows == 900 and shards > 2


def test_parquet_parts_and_files_that_the_driver_hands_out(tmp_path):
    data = mixed_table(np.random.default_rng(0), 300)
    parquet.write_to_dataset(data, tmp_path / "parts", ["secret"])
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(b"a,b\n" + b"1,x\n2,y\n" * 50))
    for source in (tmp_path / "parts", tmp_path / "t.csv.gz", data, data.slice(0, 1)):
        read_both(source)


def test_the_driver_hands_out_only_so_much(monkeypatch):
    monkeypatch.setattr(sources, "SENT_BYTES", 1000)
    with pytest.raises(ParboristError, match=r"cannot read data in parts.*Parquet"):
        read_both(pa.table({"n": range(1000)}))


def test_faults_name_their_place_in_the_whole_file(tmp_path):
    path = write_csv(tmp_path / "t.csv", {"size": ["1"] * 800 + ["big"]})
    with (
        open_spread(path, ReadOptions(type="size=integer"), Spark()) as spread,
        pytest.raises(ParboristError, match="row 801"),
    ):
        spread.table("t")
    path.write_text(path.read_text() + "1,2,3\n")
    with (
        open_spread(path, ReadOptions(), Spark()) as spread,
        pytest.raises(ParboristError, match="Line 803 of"),
    ):
        spread.table("t")


def test_a_shard_that_comes_back_with_other_rows_is_an_error(tmp_path, pretended):
    path = write_csv(tmp_path / "t.csv", {"size": ["1"] * 800})
    with open_spread(path, ReadOptions(), Spark()) as spread:
        table = spread.table("t")
        pretended.release()
        path.write_bytes(path.read_bytes().replace(b"700,1", b"700,2"))
        with pytest.raises(ParboristError, match="changed while it was read"):
            table.shards.collect()
