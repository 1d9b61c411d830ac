"""The rule that draws seeds from a real table. It never sees what parborist finds."""

from collections.abc import Iterator

import numpy as np
from duckdb import DuckDBPyConnection

from benchmarks.evaluation.rows import TABLE, holds, literal, name, types
from benchmarks.evaluation.truth import BruteForce, Seed

CONDITIONS = (1, 2, 3, 1, 2, 3)
RARE = range(20, 100)
FEW_VALUES = 20
LEAK_DEPTH = 3


def drawn(rows: DuckDBPyConnection, brute: BruteForce, *, rare: bool) -> Iterator[Seed]:
    """Six seeds, each describing a random row by random columns.

    A draw is passed over if it holds for under 100 rows or for over half (a `rare` one: for under
    20 or over 99), if an earlier seed has the same columns, or if nothing on up to three columns
    reveals it: it would have no recall.
    """
    random, columns = np.random.default_rng(0), list(types(rows))
    units = len(holds(rows, "true"))
    sizes = RARE if rare else range(RARE.stop, units // 2 + 1)
    taken, tried = set(), set()
    for size in CONDITIONS:
        while True:
            row = int(random.integers(units))
            chosen = tuple(columns[i] for i in sorted(random.permutation(len(columns))[:size]))
            seed = Seed(" AND ".join(_like(rows, row, each) for each in chosen), chosen)
            if chosen in taken or seed in tried:
                continue
            tried.add(seed)
            sized = int(holds(rows, seed.where).sum()) in sizes
            if sized and brute.truth(seed, LEAK_DEPTH).strengths:
                taken.add(chosen)
                yield seed
                break


def _like(rows: DuckDBPyConnection, row: int, column: str) -> str:
    """The row's value; for a number with many values, the tenth of the table that it lies in."""
    field = name(column)
    ((value,),) = rows.sql(f"SELECT {field} FROM {TABLE} WHERE rowid = {row}").fetchall()
    if value is None:
        return f"{field} IS NULL"
    if not isinstance(value, str):
        values = np.sort(
            rows.sql(f"SELECT {field} AS v FROM {TABLE} WHERE v = v").fetchnumpy()["v"]
        )
        if len(np.unique(values)) > FEW_VALUES:
            tenth = next(each for each in np.array_split(values, 10) if value <= each[-1])
            return f"{field} BETWEEN {tenth[0]} AND {tenth[-1]}"
    return f"{field} = {literal(value)}"
