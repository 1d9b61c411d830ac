"""Labelling made-up check-ins with a saved report, beside DuckDB's plain copy of the file.

The report comes from a scan of the first rows. Memory is bounded if it hardly grows from a third
of the rows to all of them.
"""

import json
import sys
from pathlib import Path

from benchmarks.measure import PARBORIST, SCRATCH, Run, run, target

SEED = "kind = 'Clinic'"
MAKE = """
import sys, duckdb
duckdb.execute("SET enable_progress_bar = false")
duckdb.execute(f'''COPY (
  SELECT md5(place::TEXT)[:24] AS venue, hash(i, 1) % 200000 AS guest,
         round(30 + hash(place, 2) % 20000000 / 1e6, 6) AS latitude,
         round(-120 + hash(place, 3) % 40000000 / 1e6, 6) AS longitude,
         CASE WHEN place < 20 THEN 'Clinic'
              ELSE ['Hotel', 'Bar', 'Gym', 'Cafe, small'][1 + (place % 4)::INT] END AS kind,
         CASE WHEN place < 16 THEN 'health_guest' ELSE 'net' || place % 50 END AS wifi,
         ['US', 'NO', 'JP'][1 + (hash(i, 5) % 3)::INT] AS country,
         TIMESTAMP '2024-01-01' + to_seconds((hash(i, 6) % 30000000)::INT) AS time
  FROM (SELECT i, hash(i) % 500 AS place FROM range({sys.argv[1]}) AS rows(i))
) TO '{sys.argv[2]}' ''')
"""
COPY = """
import sys, duckdb
duckdb.execute("SET enable_progress_bar = false")
duckdb.execute(f"COPY (FROM '{sys.argv[1]}') TO '{sys.argv[2]}'")
"""


def checkins(rows: int, suffix: str) -> Path:
    path = SCRATCH / f"labelling-{rows}.{suffix}"
    if not path.exists():
        SCRATCH.mkdir(parents=True, exist_ok=True)
        run(sys.executable, "-c", MAKE, rows, path, repeats=1)
    return path


def labelled(rows: int, suffix: str, report: Path, repeats: int) -> Run:
    flags = "--report", report, "--out", SCRATCH / f"copy.{suffix}", "--force", "--format", "json"
    done = run(*PARBORIST, "label", checkins(rows, suffix), *flags, repeats=repeats)
    result = json.loads(done.output)
    if result["tables"][0]["rows"] != rows or not all(mark["rows"] for mark in result["marks"]):
        raise SystemExit(f"Not all of {rows:,} rows were labelled: {done.output}")
    return done


def main(rows: int = 3_000_000, repeats: int = 3) -> None:
    report = SCRATCH / "labelling.json"
    run(*PARBORIST, "scan", checkins(30_000, "csv"), "--seed", SEED, "--out", report, repeats=1)
    print(f"findings: {len(json.loads(report.read_text())['seeds'][0]['findings'])}")
    for suffix in ("csv", "parquet"):
        source, copy = checkins(rows, suffix), SCRATCH / f"copy.{suffix}"
        ours = labelled(rows, suffix, report, repeats)
        theirs = run(sys.executable, "-c", COPY, source, copy, repeats=repeats)
        for name, each in [("parborist", ours), ("DuckDB", theirs)]:
            spent = f"{each.seconds:.2f} s, {each.cpu_seconds:.2f} CPU s, {each.megabytes:.0f} MB"
            print(f"{suffix}, {name}: {spent}")
        target(f"{suffix}: time over DuckDB's", ours.seconds / theirs.seconds, at_most=3)
        growth = ours.megabytes / labelled(rows // 3, suffix, report, 1).megabytes
        target(f"{suffix}: memory over that for a third of the rows", growth, at_most=1.25)
        copy.unlink()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
