"""Whole scans: the start of the command, one seed on OkCupid, and six on millions of check-ins."""

import json
import sys
from pathlib import Path

import duckdb

from benchmarks.measure import DATA, PARBORIST, SCRATCH, Run, run, show, target
from benchmarks.reading import DUCKDB

SEEDS = [
    "brand = 'Hospital'",
    "brand = 'Gay Bar'",
    "brand = 'Church'",
    "country = 'JP'",
    "brand = 'Hotel' AND country = 'US'",
    "lati BETWEEN 35.69 AND 35.70 AND long BETWEEN 139.69 AND 139.71",
]
# Each copy of the real check-ins has people of its own and other days, so that rows stay distinct.
COPIES = """
SELECT venue, name + 3000017 * copy AS name, lati, long, brand, country,
       strftime(strptime(time::TEXT, '%Y%m%d') + to_days(copy::INT % 365), '%Y%m%d') AS time
FROM range($rows // 16000 + 1) AS copies(copy), read_csv($path) LIMIT $rows
"""


def checkins(rows: int) -> Path:
    path = SCRATCH / f"checkins-{rows}" / "checkins.csv"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        copies = duckdb.sql(COPIES, params={"rows": rows, "path": str(DATA / "checkins.csv")})
        copies.write_csv(str(path))
    return path


def scan(path: Path, seeds: list[str], repeats: int = 3) -> tuple[Run, int]:
    """The run, and the least depth to which a seed's search was exhaustive."""
    flags = [word for seed in seeds for word in ("--seed", seed)]
    seen = run(*PARBORIST, "scan", path, *flags, "--format", "json", repeats=repeats)
    depth = min(seed["search"]["exhaustive_depth"] for seed in json.loads(seen.output)["seeds"])
    show(f"{path.relative_to(path.parents[1])}, {' and '.join(seeds[:1])}"[:60], seen)
    return seen, depth


def small() -> None:
    target("seconds for --help", run(*PARBORIST, "--help", repeats=5).seconds, at_most=0.3)
    for seed in ("sex = 'f'", "orientation = 'gay'", "job = 'student'"):
        seen, depth = scan(DATA / "okcupid.csv.gz", [seed])
        target("  seconds", seen.seconds, at_most=3)
        target("  megabytes", seen.megabytes, at_most=1024)
        target("  exhaustive depth", depth, at_least=3)


def large() -> None:
    load = run(sys.executable, "-c", DUCKDB, checkins(3_000_000))
    show("DuckDB's load of 3 million rows", load)
    some, depth = scan(checkins(3_000_000), SEEDS)
    target(
        f"  six seeds to depth {depth}, over DuckDB's load", some.seconds / load.seconds, at_most=8
    )
    many, depth = scan(checkins(20_000_000), SEEDS, repeats=1)
    target(f"  megabytes at 20 million rows, to depth {depth}", many.megabytes, at_most=6 * 1024)
    target("  time, over that of 3 million rows", many.seconds / some.seconds, at_most=20 / 3)


if __name__ == "__main__":
    small()
    large()
