"""What the search asks of the data, and the answers for a table in memory."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parborist.data.table import Table
from parborist.derive.native import in_parallel, threads
from parborist.identifiers import partitions
from parborist.identifiers.model import RareValue
from parborist.identifiers.partitions import Array
from parborist.query.text import spell

Columns = tuple[int, ...]
"""A set of columns, as rising places in `Counter.columns`."""


class Counter(Protocol):
    """All that an engine supplies. `units` is the number of rows, or of people."""

    columns: list[str]
    rows: int
    units: int

    def singled_out(self, sets: Sequence[Columns]) -> list[int]:
        """For each set, the units that it puts in a group of fewer than k."""

    def differences(self, sets: Sequence[Columns]) -> Array:
        """For each set, the columns (as bits) that tell apart two rows that it can't; else -1."""

    def rare_values(self, found: dict[Columns, int]) -> dict[Columns, list[RareValue]]:
        """For each set and its count, the values most to blame."""


class LocalCounter:
    """Counts on stripped partitions. It also finds rows that a set confuses, and rare values."""

    def __init__(self, table: Table, columns: Sequence[str], k: int, per: Sequence[str]) -> None:
        encoded = {name: _encode(table.data[name]) for name in columns}
        # Columns with many values strip most rows, so they make the cheapest prefixes.
        self.columns = sorted(columns, key=lambda name: -len(encoded[name][1]))
        self.rows = self.units = table.rows
        self._table = table.name
        self._k = min(k, table.rows + 1)
        self._values = [encoded[name][1] for name in self.columns]
        self._codes = np.array([encoded[name][0] for name in self.columns], np.uint32)
        self._person = np.empty(0, np.uint32)
        if per:
            person = np.zeros(table.rows, np.int64)
            for name in per:
                pairs = person * table.rows + _encode(table.data[name])[0]
                people, person = np.unique(pairs, return_inverse=True)
            order = np.argsort(person, kind="stable")
            self.units = len(people)
            self._codes = np.ascontiguousarray(self._codes[:, order])
            self._person = person[order].astype(np.uint32)
        self._offsets = np.cumsum([0, *map(len, self._values)])
        self._value_rows = np.concatenate([np.bincount(codes) for codes in self._codes])

    def singled_out(self, sets: Sequence[Columns]) -> list[int]:
        counts: list[int] = self._walk(sets, partitions.COUNT)[:, 0].tolist()
        return counts

    def differences(self, sets: Sequence[Columns]) -> Array:
        return self._walk(sets, partitions.DIFFER)[:, 0]

    def rare_values(self, found: dict[Columns, int]) -> dict[Columns, list[RareValue]]:
        """Where a set singles out every row, they are simply its columns' rarest values."""
        partial = sorted(each for each, count in found.items() if count < self.rows)
        blamed = {
            each: [
                self._value(*pair) for pair in zip(row[::2], row[1::2], strict=True) if pair[1] > 0
            ]
            for each, row in zip(
                partial, self._walk(partial, partitions.BLAME).tolist(), strict=True
            )
        }
        rarest = []
        for start, end in zip(self._offsets, self._offsets[1:], strict=False):
            place = start + self._value_rows[start:end].argmin()
            rarest.append(self._value(place, int(self._value_rows[place])))
        for each in found.keys() - blamed.keys():
            values = sorted((rarest[column] for column in each), key=lambda value: value.rows)
            blamed[each] = values[: partitions.BLAMED]
        return blamed

    def _value(self, place: int, singled_out: int) -> RareValue:
        column = int(self._offsets.searchsorted(place, side="right")) - 1
        value = self._values[column][int(place - self._offsets[column])].as_py()
        text = None if value is None else spell(value)
        return RareValue(
            f"{self._table}.{self.columns[column]}", text, int(self._value_rows[place]), singled_out
        )

    def _walk(self, sets: Sequence[Columns], task: int) -> Array:
        if not sets:
            return np.empty((0, 1), np.int64)
        depth = max(map(len, sets))
        padded = np.array([each + (-1,) * (depth - len(each)) for each in sets], np.int64)

        def walk(part: Array) -> Array:
            values = self._offsets, self._value_rows
            return partitions.walk(self._codes, self._person, self._k, part, task, *values)

        # Parts are small enough that an interrupt is felt soon.
        parts = max(min(2 * threads(), len(sets) // 16), len(sets) * self.rows // 200_000_000, 1)
        return np.concatenate(in_parallel(walk, np.array_split(padded, min(parts, len(sets)))))


def _encode(values: pa.ChunkedArray) -> tuple[Array, pa.Array]:
    """Each row's value as a number, and the values. Missing is a value like any other."""
    if pa.types.is_floating(values.type):
        values = pc.add(values, 0.0)  # -0.0 becomes 0.0, which SQL holds to be the same.
    encoded = pc.dictionary_encode(values, null_encoding="encode").combine_chunks()
    return encoded.indices.to_numpy(), encoded.dictionary
