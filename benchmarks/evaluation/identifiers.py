"""Quasi-identifiers, beside a search that names only columns, as FQID does.

That search is granted the best case, which is exactly the true sets. It can't say which rows a
set singles out, so it labels them all.
"""

from dataclasses import dataclass
from itertools import combinations

import pyarrow as pa
from duckdb import DuckDBPyConnection

import parborist
from benchmarks.evaluation.rows import TABLE, load, name
from benchmarks.evaluation.scoring import Share

DEPTH = 3
MIN_SHARE = 0.05
FILES = {"Check-ins": "checkins.csv", "OkCupid": "okcupid.csv.gz", "Adult": "adult.csv"}


@dataclass(frozen=True)
class Compared:
    """`rows` are counted once for each set that singles them out."""

    set_recall: Share
    set_precision: Share
    row_recall: Share
    row_precision: Share
    column_only_row_precision: Share


def compare(table: pa.Table) -> Compared:
    found = parborist.find_identifiers({TABLE: table}, depth=DEPTH).quasi_identifiers
    with load(table) as rows:
        truth = _minimal_sets(rows, table.column_names, len(table))
        right_sets = right_rows = labelled = 0
        for each in found:
            columns = frozenset(column.partition(".")[2] for column in each.columns)
            labelled += _count(rows, each.sql)
            if columns in truth:
                right_sets += 1
                alone = f"SELECT {_listed(columns)} FROM ({each.sql}) INTERSECT {_alone(columns)}"
                right_rows += _count(rows, alone)
    singled_out = sum(truth.values())
    return Compared(
        (right_sets, len(truth)),
        (right_sets, len(found)),
        (right_rows, singled_out),
        (right_rows, labelled),
        (singled_out, len(truth) * len(table)),
    )


def _minimal_sets(
    rows: DuckDBPyConnection, columns: list[str], units: int
) -> dict[frozenset[str], int]:
    """Each minimal set that leaves enough rows alone in their group, with the number of those."""
    sets: dict[frozenset[str], int] = {}
    for size in range(1, DEPTH + 1):
        for chosen in map(frozenset, combinations(columns, size)):
            if not any(each < chosen for each in sets):
                alone = _count(rows, _alone(chosen))
                if alone >= MIN_SHARE * units:
                    sets[chosen] = alone
    return sets


def _listed(columns: frozenset[str]) -> str:
    return ", ".join(map(name, sorted(columns)))


def _alone(columns: frozenset[str]) -> str:
    return f"SELECT {_listed(columns)} FROM {TABLE} GROUP BY ALL HAVING count(*) = 1"


def _count(rows: DuckDBPyConnection, select: str) -> int:
    return rows.execute(f"SELECT count(*) FROM ({select})").fetchall()[0][0]
