"""Real executor processes, on `local-cluster[2,1,1024]`."""

import os
import signal
import stat
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import parborist
from parborist import ParboristError
from parborist.identifiers import find_identifiers
from parborist.spark import tables
from parborist.spark.counter import SparkTally
from tests.made import mixed_table
from tests.spark.made import linked_tables
from tests.spark.same import plain, same

pytestmark = pytest.mark.filterwarnings("ignore:PySpark does not yet", "ignore:direct identifiers")

SEED, OPTIONS = "secret = true", {"depth": 3, "alpha": 0.3, "functions": "eq,within,in"}


@pytest.fixture(scope="module")
def table():
    data = mixed_table(np.random.default_rng(0), 1500)
    return pa.concat_tables([data, data.slice(0, 300)])  # Equal rows, in different partitions.


@pytest.fixture(scope="module")
def path(table, tmp_path_factory):
    path = tmp_path_factory.mktemp("cluster") / "data.parquet"
    parquet.write_table(table, path, row_group_size=900)
    return path


def parent_of(process):
    return int(Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[1])


def executors(spark):
    """By Spark's id for each, the executor processes that our own Java process has started."""
    found = {}
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # It may have just ended.
            if parent_of(entry.name) == spark.sparkContext._gateway.proc.pid:
                words = (entry / "cmdline").read_text().split("\0")
                if "--executor-id" in words:
                    found[words[words.index("--executor-id") + 1]] = int(entry.name)
    return found


def holder(spark, shards):
    """Spark's id for the executor that has the first of some shards in its cache."""
    places = spark.sparkContext._jsc.sc().getPreferredLocs(shards.rdd._jrdd.rdd(), 0)
    return places.head().executorId()


def test_findings_and_counts_equal_the_local_engines(spark, path):
    report = same(parborist.scan, path, SEED, **OPTIONS)
    assert max(len(each.columns) for each in report.seeds[0].findings) > 1
    assert not spark.sparkContext._jsc.getPersistentRDDs()


def test_dataframes(spark, table):
    frame = spark.createDataFrame(table)
    report = parborist.scan(frame, SEED, **OPTIONS)
    assert plain(report) == plain(parborist.scan(frame.toArrow(), SEED, **OPTIONS))
    labelled = parborist.label(frame, report)
    assert labelled.schema.fields[:-1] == frame.schema.fields
    wanted = parborist.label(table, report)["_privacy"].to_pylist()
    assert labelled.toArrow()["_privacy"].to_pylist() == wanted


def test_addresses_are_read_and_written_by_executors(spark, path, tmp_path):
    found = same(find_identifiers, path, depth=1)
    out = tmp_path / "labelled"
    result = parborist.label(path.as_uri(), found, out=out.as_uri(), engine="spark")
    wanted = parborist.label(path, found)["_privacy"].to_pylist()
    assert parquet.read_table(out)["_privacy"].to_pylist() == wanted
    assert result.tables[0].labelled == sum(map(bool, wanted)) > 0
    assert stat.S_IMODE(out.stat().st_mode) == 0o700
    with pytest.raises(ParboristError, match="nothing at an address is replaced"):
        parborist.label(path, found, out=out.as_uri(), force=True, engine="spark")


def test_tables_are_joined_by_the_executors(spark, monkeypatch):
    monkeypatch.setattr(tables, "SAMPLE_ROWS", 400)  # The driver has all guests, but few visits.
    data = linked_tables()
    del data["places"]
    options = {"link": "visits.guest = guests.id", "depth": 1, "functions": "exists"}
    assert same(parborist.scan, data, "ill = true", **options).seeds[0].findings


def test_errors_come_back_as_one_message(spark, tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n" + "1,2\n" * 50_000 + "1,2,3\n")
    with pytest.raises(ParboristError, match=r"^Line 50002 of .* has 3 cells[^\n]*$"):
        parborist.scan(tmp_path / "t.csv", "a = 1", engine="spark")
    with pytest.raises(ParboristError, match=r"^Spark failed.*does not exist[^\n]*$"):
        parborist.scan((tmp_path / "absent").as_uri(), "a = 1", engine="spark")
    with pytest.raises(ParboristError, match="only one"):
        parborist.scan(tmp_path / "t.csv", "a = 1", engine="spark", master="local[1]")
    with pytest.raises(ParboristError, match="Only scan, label and find_identifiers"):
        parborist.protect(spark.range(3), "id = 1")


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="executors are found in /proc")
def test_an_executor_is_killed_midway(spark, path, monkeypatch):
    rounds, killed, count = [], [], SparkTally.count

    def counting(tally, nodes, *, seed_only):
        rounds.append(seed_only)
        if rounds.count(False) == 2 and not killed:
            assert len(executors(spark)) == 2
            killed.append(executors(spark)[holder(spark, tally.shards)])
            os.kill(killed[0], signal.SIGKILL)
        return count(tally, nodes, seed_only=seed_only)

    monkeypatch.setattr(SparkTally, "count", counting)
    assert same(parborist.scan, path, SEED, **OPTIONS).seeds[0].findings
    assert killed and killed[0] not in executors(spark).values()
