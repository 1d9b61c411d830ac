"""What all text cells share: outer spaces, missing markers, and the two simplest spellings."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data import arrays
from parborist.query.types import ColumnType

SPACES = " \t\r\n\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))

NOT_A_NUMBER = ("NaN", "nan", "NAN", "-nan")
PLAIN_MARKERS = (
    *NOT_A_NUMBER,
    *("NA", "na", "N/A", "n/a", "N/a", "N.A.", "n.a.", "<NA>", "NaT", "\\N"),
    *("NULL", "null", "Null", "(null)", "missing"),
)
"""Markers that can mean nothing else among numbers or times, unlike a dash that may mean zero."""
MARKERS = (
    *PLAIN_MARKERS,
    *("?", "-", "--", ".", "None", "none", "NONE", "nil", "–", "—"),
    *("#N/A", "#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NV"),
)
"""Cells that mean missing in a column whose other cells are numbers, times or booleans."""


def _byte_table(places: int) -> arrays.Mask:
    table = np.zeros(256, bool)
    table[[space.encode()[places] for space in SPACES]] = True
    return table


_STARTS_SPACE, _ENDS_SPACE = _byte_table(0), _byte_table(-1)


class Misfit(Exception):
    """Some value can't be read that way without loss."""


class Spelling(Protocol):
    """One way to write the values of a type as text."""

    @property
    def type(self) -> ColumnType: ...

    def read(self, text: pa.Array) -> pa.Array:
        """The values of trimmed cells. Raises `Misfit` unless all of them fit."""

    def sql(self, text: exp.Expression) -> exp.Expression:
        """The same in DuckDB's SQL."""


@dataclass(frozen=True)
class Text:
    type: ColumnType = "text"

    def read(self, text: pa.Array) -> pa.Array:
        return text

    def sql(self, text: exp.Expression) -> exp.Expression:
        return text


@dataclass(frozen=True)
class Boolean:
    """True and false in any letter case. Other pairs of words stay text unless declared."""

    true: tuple[str, ...] = ("true",)
    false: tuple[str, ...] = ("false",)
    type: ColumnType = "boolean"

    def read(self, text: pa.Array) -> pa.Array:
        lower = pc.ascii_lower(text)
        yes, present = arrays.among(lower, self.true), arrays.present(text)
        if (present & ~yes & ~arrays.among(lower, self.false)).any():
            raise Misfit
        return arrays.without(arrays.from_numpy(yes), ~present)

    def sql(self, text: exp.Expression) -> exp.Expression:
        return exp.cast(text, "BOOLEAN")


DECLARED_BOOLEAN = Boolean(("true", "t", "yes", "y", "1"), ("false", "f", "no", "n", "0"))


def trim(text: pa.Array) -> pa.Array:
    """`text` without outer spaces: the same object if it has none."""
    suspect = _STARTS_SPACE.take(arrays.byte_at(text, 0))
    suspect |= _ENDS_SPACE.take(arrays.byte_at(text, -1))
    if not (suspect & (arrays.lengths(text) > 0)).any():
        return text
    trimmed = pc.utf8_trim(text, SPACES)
    return text if trimmed.equals(text) else trimmed


def cast(values: pa.Array, to: pa.DataType) -> pa.Array:
    """Arrow's checked cast. It is slow to fail, so the first values are tried first."""
    try:
        values.slice(0, 32).cast(to)
        return values.cast(to)
    except pa.ArrowInvalid:
        raise Misfit from None
