"""The rounds and bytes of a scan on Spark, as Spark itself counts them, at two sizes."""

import os
import sys
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import duckdb

import parborist
from benchmarks.measure import target
from benchmarks.scanning import SEEDS, checkins
from parborist.spark.choice import Spark
from parborist.spark.session import connected

SIZES = 500_000, 2_000_000
PARTITIONS = 4


def as_parquet(rows: int) -> Path:
    path = checkins(rows).with_suffix(".parquet")
    if not path.exists():
        duckdb.read_csv(str(checkins(rows))).write_parquet(str(path), row_group_size=rows // 16)
    return path


def cpu_seconds() -> float:
    """Of this process and all below it: Java, and Python's workers. Linux only."""
    parents, ticks = {}, {}
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            fields = (entry / "stat").read_text().rpartition(")")[2].split()
            parents[int(entry.name)] = int(fields[1])
            ticks[int(entry.name)] = sum(map(int, fields[11:15]))
    ours = [os.getpid()]
    for process in ours:
        ours += [child for child, parent in parents.items() if parent == process]
    return sum(ticks[process] for process in ours) / os.sysconf("SC_CLK_TCK")


def totals(context: Any) -> Counter[str]:
    """What the session has done so far."""
    own, jvm = context._jsc.sc(), context._jvm
    own.listenerBus().waitUntilEmpty()
    nothing = context._gateway.new_array(jvm.double, 0)
    stages = own.statusStore().stageList(None, False, False, nothing, jvm.java.util.ArrayList())
    found = Counter({"rounds": own.dagScheduler().numTotalJobs(), "CPU seconds": cpu_seconds()})
    for stage in map(stages.apply, range(stages.size())):
        found["MB shuffled"] += stage.shuffleWriteBytes() / 1e6
        found["MB to the driver"] += stage.resultSize() / 1e6
    return found


def measured(context: Any, path: Path, seeds: list[str]) -> Counter[str]:
    """The cost of one scan. What is cached, and sent to the driver, is noted at each step."""
    before, cached = totals(context), [0]

    def note(step: str) -> None:
        held = context._jsc.sc().getRDDStorageInfo()
        cached.append(sum(each.memSize() + each.diskSize() for each in held))

    report = parborist.scan(path, seeds, engine="spark", progress=note)
    cost = totals(context) - before
    cost["MB cached"] = max(cached) / 1e6
    print(f"{report.data.units:,} rows, {len(seeds)} seeds, {path.stat().st_size / 1e6:.1f} MB:")
    print("  " + ", ".join(f"{value:,.1f} {name}" for name, value in cost.items()))
    target(
        "  reports that differ from the local one", report != parborist.scan(path, seeds), at_most=0
    )
    return cost


def main() -> None:
    warnings.filterwarnings("ignore", "PySpark does not yet")
    os.environ["PYSPARK_SUBMIT_ARGS"] = (
        f"--conf spark.default.parallelism={PARTITIONS} --driver-memory 2g pyspark-shell"
    )
    with connected(Spark(sys.argv[1] if sys.argv[1:] else "local[2]")) as cluster:
        context = cluster.session.sparkContext
        parborist.scan(as_parquet(20_000), SEEDS[0], engine="spark")  # Workers load their code.
        small, large = (measured(context, as_parquet(rows), SEEDS[:1]) for rows in SIZES)
        measured(context, as_parquet(SIZES[0]), SEEDS)
    more = (SIZES[1] - SIZES[0]) / 1e6
    print("For each further million rows:")
    print("  " + ", ".join(f"{(large[name] - small[name]) / more:,.2f} {name}" for name in large))


if __name__ == "__main__":
    main()
