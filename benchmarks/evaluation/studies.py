"""The tables of the evaluation, each with its seeds and their truth."""

from dataclasses import dataclass, field
from itertools import islice

import pyarrow as pa
from duckdb import DuckDBPyConnection

from benchmarks.evaluation import planted, seeds
from benchmarks.evaluation.rows import TABLE, load, measured, read
from benchmarks.evaluation.truth import BruteForce, Seed, Truth


@dataclass(frozen=True)
class Size:
    """How much is run. `rows` caps each table."""

    seeds: int = 6
    samples: int = 3
    truth_depth: int = 4
    timed_depths: tuple[int, ...] = (1, 2, 3, 4, 5, 6, 7, 8)
    rows: int = 60_000


FULL = Size()
QUICK = Size(seeds=2, samples=1, truth_depth=3, timed_depths=(1, 2), rows=4_000)
FILES = {"Check-ins": "checkins.csv", "OkCupid": "okcupid.csv.gz"}
GENERATED = "Generated"
RARE = "Check-ins, rare seeds"


@dataclass(frozen=True, eq=False)
class Study:
    """parborist sees `table`, or part of it. Truth is taken from `judge`, and findings run there.

    planted: for each seed of generated data, the one query that was planted.
    """

    name: str
    table: pa.Table
    judge: DuckDBPyConnection
    seeds: list[Seed]
    truths: list[Truth]
    exclude: list[str] = field(default_factory=list)
    planted: list[Truth] = field(default_factory=list)


def study_of(name: str, size: Size) -> Study:
    return _generated(size) if name == GENERATED else _real(name, size)


def _real(name: str, size: Size) -> Study:
    table = read(FILES["Check-ins" if name == RARE else name])
    table = table.take(list(range(0, len(table), -(-len(table) // size.rows))))
    rows = load(table)
    brute = BruteForce(rows)
    drawn = list(islice(seeds.drawn(rows, brute, rare=name == RARE), size.seeds))
    return Study(name, table, rows, drawn, [brute.truth(each, size.truth_depth) for each in drawn])


def _generated(size: Size) -> Study:
    """Judged on fresh rows, where nothing that was memorised is of any use."""
    table, fresh = planted.generate(min(20_000, size.rows), 1), load(planted.generate(size.rows, 2))
    secrets = [each.secret for each in planted.LEAKS]
    brute, asked, truths, known = BruteForce(fresh, secrets), [], [], []
    for leak in planted.LEAKS[: size.seeds]:
        seed = Seed(f"{leak.secret} = true", (leak.secret,))
        strength = measured(fresh, seed.where, f"FROM {TABLE} WHERE {leak.where}")
        asked.append(seed)
        truths.append(brute.truth(seed, size.truth_depth).plus(leak.columns, strength))
        known.append(Truth({}).plus(leak.columns, strength))
    return Study(GENERATED, table, fresh, asked, truths, secrets, known)
