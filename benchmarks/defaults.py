"""Scans with no seed: whether they cover what the data holds, and how long they take."""

import json

from benchmarks.measure import DATA, PARBORIST, run, target

WANTED = {
    "checkins.csv": {"location", "health", "religion", "sexuality"},
    "okcupid.csv.gz": {"sexuality", "religion", "ethnicity", "health", "finance"},
    "synthea": {"health"},
}

if __name__ == "__main__":
    # The first scan after an installation compiles the search, which is not what is timed.
    run(*PARBORIST, "scan", DATA / "checkins.csv", repeats=1)
    for source, wanted in WANTED.items():
        scan = run(*PARBORIST, "scan", DATA / source, "--format", "json", repeats=1)
        seeds = json.loads(scan.output)["seeds"]
        missing = wanted - {seed["category"] for seed in seeds}
        target(f"{source}: wanted categories with no seed", len(missing), at_most=0)
        target(f"{source}: seconds for {len(seeds)} seeds", scan.seconds, at_most=30)
        print(f"       {scan.cpu_seconds:.1f} CPU seconds, {scan.megabytes:.0f} MB")
