"""Keys: the values by which rows are joined and grouped, as SQL and as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from sqlglot import exp

from parborist.query.types import column, literal

Numbers: TypeAlias = NDArray[np.int64]
"""Places of rows, or codes of values. -1 stands for none."""

DAY = 86_400
_UNITS = {"DAY": DAY, "HOUR": 3600, "MINUTE": 60, "SECOND": 1}


@dataclass(frozen=True)
class Term:
    """A column of the table called `alias`, or the start of its window of `seconds`."""

    alias: str
    column: str
    seconds: int | None = None
    is_date: bool = False

    def sql(self) -> exp.Expr:
        value: exp.Expr = column(self.column, self.alias)
        if self.seconds is None:
            return value
        unit, size = next(each for each in _UNITS.items() if self.seconds % each[1] == 0)
        width = exp.Interval(this=literal(str(self.seconds // size)), unit=exp.var(unit))
        value = exp.cast(value, "TIMESTAMP") if self.is_date else value
        # DuckDB counts from a midnight of its own, which is as good for widths that divide a day.
        origin = literal(datetime(1970, 1, 1)) if DAY % self.seconds else None
        return exp.DateBin(this=width, expression=value, unit=origin)

    def values(self, data: pa.Table) -> pa.Array:
        values = whole(data[self.column])
        return values if self.seconds is None else window_starts(values, self.seconds)


def whole(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values


def window_starts(times: pa.Array, seconds: int) -> pa.Array:
    """Where the window of each time starts. Windows tumble from the Unix epoch."""
    ticks = times.cast(pa.timestamp("us")).cast(pa.int64())
    width = seconds * 1_000_000
    starts = pc.fill_null(ticks, 0).to_numpy() // width * width
    return pa.array(starts, pa.timestamp("us"), mask=ticks.is_null().to_numpy(zero_copy_only=False))


def alike(arrays: Sequence[pa.Array]) -> list[pa.Array]:
    """Arrays in the one type in which SQL compares them."""
    kinds = {each.type for each in arrays}
    if any(map(pa.types.is_floating, kinds)):
        return [pc.add(each.cast(pa.float64(), safe=False), 0.0) for each in arrays]
    wide = pa.timestamp("us") if any(map(pa.types.is_temporal, kinds)) else pa.large_string()
    return [each.cast(wide) if len(kinds) > 1 else each for each in arrays]


def coded(values: pa.Array) -> tuple[Numbers, pa.Array]:
    """Each value's place among the sorted distinct values, and those."""
    found = pc.dictionary_encode(alike([values])[0])
    order = pc.array_sort_indices(found.dictionary).to_numpy()
    ranks = np.full(len(order) + 1, -1)
    ranks[order] = np.arange(len(order))
    return ranks[pc.fill_null(found.indices, -1).to_numpy()], found.dictionary.take(order)


def shared_codes(arrays: Sequence[pa.Array]) -> list[Numbers]:
    """Codes that are equal where values are, across several arrays."""
    found = pc.dictionary_encode(pa.concat_arrays(alike(arrays)))
    codes = pc.fill_null(found.indices, -1).to_numpy().astype(np.int64)
    return np.split(codes, np.cumsum([len(each) for each in arrays])[:-1])


def combined(parts: Sequence[Numbers], *, missing_counts: bool = False) -> Numbers:
    """One code for each combination, in their order. None where a part is, unless that counts."""
    codes = parts[0] + missing_counts
    for part in parts[1:]:
        both = codes * (int(part.max(initial=0)) + 2) + part + missing_counts
        given = (codes >= 0) & ((part >= 0) | missing_counts)
        codes = np.full(len(both), -1)
        codes[given] = np.unique(both[given], return_inverse=True)[1]
    return codes


def at(values: Numbers, places: Numbers) -> Numbers:
    """The values at these places, and none at none."""
    return np.append(values, -1)[places]


def taken(values: pa.Array | pa.ChunkedArray, places: Numbers) -> pa.Array:
    """The values at these places, and null at none."""
    return whole(values.take(pa.array(places, mask=places < 0)))


def stretches(starts: Numbers, sizes: Numbers) -> tuple[Numbers, Numbers]:
    """Every place in some stretches, and the stretch that it is in; the latter first.

    >>> [each.tolist() for each in stretches(np.array([5, 0]), np.array([2, 1]))]
    [[0, 0, 1], [5, 6, 0]]
    """
    owners = np.repeat(np.arange(len(starts)), sizes)
    return owners, np.arange(len(owners)) + (starts - (np.cumsum(sizes) - sizes))[owners]


class Lookup:
    """The rows that have each code."""

    def __init__(self, codes: Numbers, size: int) -> None:
        self._sizes = np.append(np.bincount(codes[codes >= 0], minlength=size), 0)
        self._starts = np.cumsum(self._sizes) - self._sizes + np.count_nonzero(codes < 0)
        self._rows = np.argsort(codes, kind="stable")

    def count(self, codes: Numbers) -> int:
        return int(self._sizes[codes].sum())

    def one(self, codes: Numbers) -> Numbers:
        return at(self._rows, np.where(self._sizes[codes] > 0, self._starts[codes], -1))

    def every(self, codes: Numbers) -> tuple[Numbers, Numbers]:
        """Each match, as a place in `codes` and a row."""
        places, found = stretches(self._starts[codes], self._sizes[codes])
        return places, self._rows[found]
