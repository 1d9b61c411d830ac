"""Leaks over several tables: are the real ones found in time, and does the cost grow in step?"""

import json
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.measure import DATA, PARBORIST, SCRATCH, Run, run, show, target

ILL = "conditions.DESCRIPTION = '{} (disorder)'"
PATIENTS, WINDOWS = ("--table", "patients"), ("--window", "15m")
CASES = [
    ("synthea", ILL.format("Ischemic heart disease"), PATIENTS, "Nitroglycerin", 0.96),
    (
        "synthea",
        ILL.format("Essential hypertension"),
        PATIENTS,
        "medications has a row where DESC",
        0.78,
    ),
    ("home", "activity = 'Toileting'", WINDOWS, "sensor is Toilet", 0.98),
    ("home", "activity = 'Showering'", WINDOWS, "sensor is Shower", 0.95),
    ("nyc", "venues.category = 'Gay Bar'", ("--table", "checkins"), "venue", 0.5),
    ("nyc", "venues.category = 'Gay Bar'", ("--per", "user_id"), "venue", 0.5),
    ("sakila.db", "category.name = 'Horror'", ("--table", "film"), "category_id", 0.5),
]
EVENTS = 200_000


def scan(source: Path, *flags: str) -> Run:
    return run(*PARBORIST, "scan", source, *flags, "--format", "json", repeats=1)


def strongest(seen: Run, words: str) -> float:
    findings = json.loads(seen.output)["seeds"][0]["findings"]
    found = [f for f in findings if f["verdict"] == "confirmed" and words in f["text"]]
    return max((each["value"] for each in found), default=0.0)


def made_up(events: int) -> Path:
    """Twenty events a person. The ill go to the pharmacy more often."""
    random, people = np.random.default_rng(0), events // 20
    ill, person = random.random(people) < 0.1, random.integers(people, size=events)
    kinds = np.array(["pharmacy", *(f"kind {n}" for n in range(30))])
    kind = random.integers(1, len(kinds), size=events)
    kind[random.random(events) < np.where(ill[person], 0.4, 0.05)] = 0
    seconds = random.integers(365 * 86_400, size=events).astype("timedelta64[s]")
    tables = {
        "people": {"id": np.arange(people), "age": random.integers(18, 90, people), "ill": ill},
        "events": {
            "person_id": person,
            "kind": kinds[kind],
            "time": np.datetime64("2025-01-01T00:00:00") + seconds,
            "amount": random.exponential(30, events).round(2),
        },
    }
    folder = SCRATCH / f"events-{events}"
    folder.mkdir(parents=True, exist_ok=True)
    for name, columns in tables.items():
        pq.write_table(pa.table(columns), folder / f"{name}.parquet")
    return folder


def main() -> None:
    # A child's peak memory starts at its parent's, so the tables are made in another process.
    with ProcessPoolExecutor(1) as pool:
        small, large = pool.map(made_up, (EVENTS, 10 * EVENTS))
    scan(small, "--seed", "ill = true")  # The first scan compiles the kernels.
    for source, seed, flags, words, least in CASES:
        seen, name = (
            scan(DATA / source, "--seed", seed, *flags),
            f"{source} {' '.join(flags)}, {seed}",
        )
        show(name, seen)
        target(f"  kappa of {words!r}", strongest(seen, words), at_least=least)
        target("  seconds", seen.seconds, at_most=10)
    seen = scan(DATA / "synthea")
    show("synthea with no seed", seen)
    target("  seconds", seen.seconds, at_most=30)
    few, many = (scan(each, "--seed", "ill = true") for each in (small, large))
    show(f"{EVENTS:,} events", few)
    show(f"{10 * EVENTS:,} events", many)
    target("  kappa of the count", strongest(many, "where kind is pharmacy"), at_least=0.5)
    target("  ten times the events, time", many.seconds / few.seconds, at_most=12)
    target("  ten times the events, memory", many.megabytes / few.megabytes, at_most=12)


if __name__ == "__main__":
    main()
