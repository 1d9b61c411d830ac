"""How each column is typed, as a value that applies to any batch of the same raw columns."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parborist.data import arrays
from parborist.data.typing.cells import Misfit, Spelling, cast, trim
from parborist.data.typing.numbers import EXACT, Number
from parborist.data.typing.stored import ARROW_TYPES, Leaf
from parborist.data.typing.times import Iso
from parborist.errors import ParboristError
from parborist.query.types import ColumnType

_DAY = 86_400 * 10**6


@dataclass(frozen=True)
class ColumnPlan:
    """How the column `name` comes from the raw column at `index`.

    `spelling` reads its text, and is None where the source's own type is kept. `markers` are the
    cells that mean missing. Numbers that are all whole have the type integer, and times that are
    all midnight the type date.
    """

    name: str
    type: ColumnType
    index: int
    leaf: Leaf
    spelling: Spelling | None
    markers: tuple[str, ...] = ()

    def apply(self, raw: pa.Array) -> pa.Array:
        """The typed values of a raw column. Raises `Misfit` unless all of them fit."""
        values = self.leaf.read(raw)
        if self.spelling is not None:
            values = self.spelling.read(cells(values, self.markers))
        elif self.leaf.type == "number":
            values = arrays.without(values, arrays.true(pc.is_nan(values)))
        if values.type != ARROW_TYPES[self.type] and not fits(values, self.type):
            raise Misfit
        return cast(values, ARROW_TYPES[self.type])

    def apply_leniently(self, raw: pa.Array) -> pa.Array:
        """The same, with null for each value that doesn't fit."""
        try:
            return self.apply(raw)
        except Misfit:
            if len(raw) <= 1:
                return pa.nulls(len(raw), ARROW_TYPES[self.type])
            halves = raw.slice(0, len(raw) // 2), raw.slice(len(raw) // 2)
            return pa.concat_arrays([self.apply_leniently(half) for half in halves])

    def widened(self) -> "ColumnPlan":
        """This plan with number for integer and timestamp for date, as later rows may need."""
        spelling = self.spelling
        if self.type == "integer":
            spelling = (
                replace(spelling, type="number") if isinstance(spelling, Number) else spelling
            )
            return replace(self, type="number", spelling=spelling)
        if self.type == "date":
            spelling = (
                replace(spelling, type="timestamp") if isinstance(spelling, Iso) else spelling
            )
            return replace(self, type="timestamp", spelling=spelling)
        return self


@dataclass(frozen=True)
class Plan:
    """How a table is typed: one entry for each of its columns. It can be pickled."""

    columns: tuple[ColumnPlan, ...]

    def apply(self, raw: pa.RecordBatch | pa.Table, *, lenient: bool = False) -> pa.Table:
        """Type raw rows. A value that doesn't fit is an error, or missing if `lenient`."""
        typed = []
        for column in self.columns:
            values = raw.column(column.index)
            chunks = values.chunks if isinstance(values, pa.ChunkedArray) else [values]
            try:
                chunks = list(map(column.apply_leniently if lenient else column.apply, chunks))
            except Misfit:
                raise ParboristError(
                    f"Column {column.name!r} holds a value that doesn't fit its type, "
                    f"{column.type}. Correct it, or choose another type with --type."
                ) from None
            typed.append(pa.chunked_array(chunks, ARROW_TYPES[column.type]))
        return pa.Table.from_arrays(typed, [column.name for column in self.columns])


def cells(text: pa.Array, markers: tuple[str, ...] = ()) -> pa.Array:
    """Trimmed text, with null for empty cells and `markers`."""
    text = trim(text)
    missing = arrays.lengths(text) == 0
    return arrays.without(text, missing | arrays.among(text, markers) if markers else missing)


def fits(values: pa.Array, to: ColumnType) -> bool:
    """Whether numbers or times lose nothing as the type `to`."""
    if values.type == pa.float64() and to == "integer":
        numbers = arrays.view(values, np.float64)
        with np.errstate(invalid="ignore"):
            lost = (numbers != np.trunc(numbers)) | ~(np.abs(numbers) < EXACT)
    elif values.type == pa.timestamp("us") and to == "date":
        lost = arrays.view(values, np.int64) % _DAY != 0
    else:
        return True
    return not (lost & arrays.present(values)).any()
