"""Reading and typing a clean CSV of made-up check-ins, beside DuckDB's own load of it."""

import sys
from pathlib import Path

import duckdb

from benchmarks.measure import SCRATCH, run, target

OURS = """
import sys
from parborist.data.sources import open_data
with open_data(sys.argv[1]) as dataset:
    print(dataset.table(dataset.names[0]).rows)
"""
DUCKDB = """
import sys, duckdb
duckdb.execute("SET enable_progress_bar = false")
duckdb.execute(f"CREATE TABLE t AS FROM '{sys.argv[1]}'")
print(duckdb.sql("SELECT count(*) FROM t").fetchall()[0][0])
"""
CHECKINS = """
SELECT md5((hash(i) % 50000)::TEXT)[:24] AS venue, hash(i, 1) % 200000 AS guest,
       round(30 + hash(i, 2) % 20000000 / 1e6, 6) AS latitude,
       round(-120 + hash(i, 3) % 40000000 / 1e6, 6) AS longitude,
       ['Hotel', 'Clinic', 'Bar', 'Gym', 'Cafe, small'][1 + (hash(i, 4) % 5)::INT] AS kind,
       ['US', 'NO', 'JP'][1 + (hash(i, 5) % 3)::INT] AS country,
       TIMESTAMP '2024-01-01' + to_seconds((hash(i, 6) % 30000000)::INT) AS time
FROM range($rows) AS rows(i)
"""


def checkins(rows: int) -> Path:
    path = SCRATCH / f"reading-{rows}.csv"
    if not path.exists():
        SCRATCH.mkdir(parents=True, exist_ok=True)
        duckdb.sql(CHECKINS, params={"rows": rows}).write_csv(str(path))
    return path


def main(rows: int = 3_000_000) -> None:
    path = checkins(rows)
    ours, theirs = (run(sys.executable, "-c", code, path) for code in (OURS, DUCKDB))
    if not int(ours.output) == int(theirs.output) == rows:
        raise SystemExit(f"Read {ours.output.strip()} rows of {rows}")
    for name, each in [("parborist", ours), ("DuckDB", theirs)]:
        print(
            f"{name}: {each.seconds:.2f} s, {each.cpu_seconds:.2f} CPU s, {each.megabytes:.0f} MB"
        )
    target(f"time for {rows:,} rows over DuckDB's", ours.seconds / theirs.seconds, at_most=3)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
