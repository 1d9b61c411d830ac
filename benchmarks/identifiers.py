"""Minimal keys of 100,000 made-up rows of 20 columns, beside Desbordante's HPIValid.

Both run as whole processes, from the CSV file to the printed list, and must agree.
"""

import json
import subprocess
from pathlib import Path

import numpy as np

from benchmarks.measure import PARBORIST, SCRATCH, run, target

ROOT = Path(__file__).parents[1]
ROWS = 100_000
PEER = """
import json, sys, desbordante
search = desbordante.ucc.algorithms.HPIValid()
search.load_data(table=(sys.argv[1], ",", True))
search.execute()
print(json.dumps([list(key.indices) for key in search.get_uccs()]))
"""
# For each table: the number of values in each column, and how unevenly they are drawn.
TABLES = {
    "mixed": (
        [2, 2, 3, 4, 5, 7, 10, 12, 20, 30, 50, 80, 100, 200, 365, 500, 1000, 2000, 5000, 20000],
        1,
    ),
    "skewed": ([2, 3, 5, 8, 12, 20, 40, 80, 200, 1000] * 2, 2),
    "even": ([50] * 20, 1),
}


def peer_python() -> Path:
    """Desbordante in an environment of its own: it is no dependency of ours."""
    python = ROOT / "build" / "desbordante" / "bin" / "python"
    if not list(python.parents[1].glob("lib/*/site-packages/desbordante*")):
        uv = ROOT / ".tools" / "bin" / "uv"
        subprocess.run([uv, "venv", "--quiet", "--clear", python.parents[1]], check=True)
        install = [uv, "pip", "install", "--quiet", "--python", python, "desbordante==2.5.0"]
        subprocess.run(install, check=True)
    return python


def write_table(name: str) -> Path:
    sizes, skew = TABLES[name]
    values = (np.random.default_rng(0).random((ROWS, len(sizes))) ** skew * sizes).astype(int)
    SCRATCH.mkdir(parents=True, exist_ok=True)
    path = SCRATCH / f"{name}.csv"
    header = ",".join(f"c{place}" for place in range(len(sizes)))
    np.savetxt(path, values, fmt="%d", delimiter=",", header=header, comments="")
    return path


def compare(name: str, repeats: int = 2) -> None:
    path = write_table(name)
    peer = run(peer_python(), "-c", PEER, path, repeats=repeats)
    flags = ["--min-share", 1, "--exhaustive", "--format", "json"]
    ours = run(*PARBORIST, "identifiers", path, *flags, repeats=repeats)
    theirs = {frozenset(f"{name}.c{place}" for place in key) for key in json.loads(peer.output)}
    found = {frozenset(each["columns"]) for each in json.loads(ours.output)["quasi_identifiers"]}
    if found != theirs:
        raise SystemExit(f"{name}: {len(found ^ theirs)} keys differ from Desbordante's")
    for who, each in (("parborist", ours), ("Desbordante", peer)):
        used = f"{each.seconds:.1f} s, {each.cpu_seconds:.1f} CPU s, {each.megabytes:.0f} MB"
        print(f"{name}, {len(found):,} keys, {who}: {used}")
    target(f"{name}: time over Desbordante's", ours.seconds / peer.seconds, at_most=3)


if __name__ == "__main__":
    for table in TABLES:
        compare(table)
