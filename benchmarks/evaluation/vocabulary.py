"""The vocabulary that docs/method.md states, written again in SQL, with no code of parborist's."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from duckdb import DuckDBPyConnection

from benchmarks.evaluation.rows import TABLE, literal, name, types

QUANTILES = np.arange(1, 32) / 32
FEW_VALUES = 48
FEW_SEED_VALUES = 5
SPANS = (1.0, 0.95, 0.8, 0.6, 0.4)
COMMON = 0.02
SEPARATOR = r"[\t-/:-@\[-`{-~、，]"
PARTS = {"DATE": ("isodow", "month"), "TIMESTAMP": ("hour", "isodow", "month")}


def conditions(rows: DuckDBPyConnection, column: str, seed: str) -> Iterator[str]:
    """The pairs on a column, less the values and words that are too rare to reveal this seed."""
    field, kind = name(column), types(rows)[column]
    found = rows.sql(
        f"SELECT {field}, count(*), count(*) FILTER ({seed}) FROM {TABLE} GROUP BY 1 ORDER BY 1"
    ).fetchall()
    units, matches = sum(each[1] for each in found), sum(each[2] for each in found)
    given = [each for each in found if each[0] is not None]
    # Kappa beyond 0.5, on either side, needs over a third of the seed's rows or of the others.
    least = min(matches, units - matches) / 3
    if len(given) < len(found):
        yield from (f"{field} IS NULL", f"{field} IS NOT NULL")
    for value, count, _ in given:
        if count >= least:
            yield f"{field} = {literal(value)}"
        if count >= COMMON * units:
            yield f"{field} <> {literal(value)}"
    if kind == "VARCHAR":
        words = Counter[str]()
        for value, count, _ in given:
            words.update(dict.fromkeys(re.split(SEPARATOR, value.lower()), count))
        for word in sorted(word for word, count in words.items() if word and count >= least):
            pattern = literal(f"(^|{SEPARATOR}){word}({SEPARATOR}|$)")
            yield f"regexp_matches(lower({field}), {pattern})"
    elif kind != "BOOLEAN" and len(given) > 1:
        values, counts, hits = zip(*given, strict=True)
        for cut in _cuts(np.array(counts)):
            yield from (f"{field} {sign} {literal(values[cut])}" for sign in ("<=", ">"))
        for first, last in _spans(np.array(counts), np.array(hits)):
            yield f"{field} BETWEEN {literal(values[first])} AND {literal(values[last])}"
    for part in PARTS.get(kind, ()):
        yield from (f"{part}({field}) = {value}" for value in range(24))


def _cuts(counts: np.ndarray) -> np.ndarray:
    """Every value if they are few, else the quantiles, and just below a very common value."""
    cuts = np.arange(len(counts) - 1)
    if len(counts) <= FEW_VALUES:
        return cuts
    places, repeats = np.unique(
        np.searchsorted(np.cumsum(counts), counts.sum() * QUANTILES), return_counts=True
    )
    return np.intersect1d(cuts, np.append(places, places[repeats > 1] - 1))


def _spans(counts: np.ndarray, hits: np.ndarray) -> Iterator[tuple[int, int]]:
    """Ranges between the seed's own values: all if these are few, else the purest few."""
    if np.count_nonzero(hits) <= FEW_SEED_VALUES:
        yield from combinations(np.flatnonzero(hits), 2)
        return
    own, others = np.repeat(np.arange(len(hits)), hits), np.append(0, np.cumsum(counts - hits))
    for share in SPANS:
        width = int(np.ceil(share * len(own)))
        firsts, lasts = own[: len(own) - width + 1], own[width - 1 :]
        best = np.argmin(others[lasts + 1] - others[firsts])
        yield firsts[best], lasts[best]
