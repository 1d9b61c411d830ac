"""Numbers written as text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data import arrays
from parborist.data.typing.cells import Misfit, cast
from parborist.query.types import ColumnType, literal

EXACT = 2**53
"""Doubles tell all integers apart below this."""

LONG = 19
"""Cells longer than this may differ only in digits that a double drops."""

_GAP = "[ \xa0\u202f]?"
_CURRENCY = "(?:R\\$|US\\$|CHF|EUR|USD|GBP|[$€£¥₹₩₽])"
_SHAPE = re.compile(
    rf"[-+−]?(?P<prefix>{_CURRENCY}{_GAP})?[-+−]?"
    r"(?:[.,]?[0-9](?:[0-9.,'’ \xa0\u202f]{0,400}[0-9])?\.?(?:[eE][-+]?[0-9]+)?|(?i:inf|infinity))"
    rf"(?P<suffix>{_GAP}(?:%|kr|zł|{_CURRENCY}))?"
)
_GROUPS = {".": (",", " ", "\xa0", "\u202f", "'", "’"), ",": (".", " ", "\xa0", "\u202f")}


@dataclass(frozen=True)
class Number:
    """Digits, with a decimal mark, a mark between thousands and a unit before or after.

    Codes are not numbers: a leading zero, a phone's plus sign, or more digits than the type can
    tell apart is a misfit, unless the user `declared` the type.
    """

    type: ColumnType = "number"
    decimal: str = "."
    group: str = ""
    prefix: str = ""
    suffix: str = ""
    minus: str = "-"
    declared: bool = False

    @property
    def _edits(self) -> list[tuple[str, str]]:
        edits = [(self.prefix, ""), (self.suffix, ""), (self.group, "")]
        edits += [(self.decimal, "."), (self.minus, "-")]
        return [(old, new) for old, new in edits if old != new]

    @property
    def _pattern(self) -> str:
        sign, digits = f"[-+{self.minus[self.minus == '-' :]}]?", "[0-9]*"
        if self.group:
            mark = f"[{self.group}]"
            lakhs = "(?:,[0-9]{2})*" if self.group == "," else ""
            digits = f"(?:[0-9]*|[1-9][0-9]{{0,2}}{lakhs}(?:{mark}[0-9]{{3}})+)"
        number = f"(?:{digits}(?:[{self.decimal}][0-9]+)?(?:[eE][-+]?[0-9]+)?|(?i:inf|infinity))"
        return f"{sign}(?:\\Q{self.prefix}\\E)?{sign}{number}(?:\\Q{self.suffix}\\E)?"

    def read(self, text: pa.Array) -> pa.Array:
        if self._edits:
            for part in (text.slice(0, 32), text):
                if (arrays.present(part) & ~arrays.matches(part, self._pattern)).any():
                    raise Misfit
            for old, new in self._edits:
                text = pc.replace_substring(text, old, new)
        values = cast(text, pa.int64() if self.type == "integer" else pa.float64())
        if not self.declared and _has_codes(text):
            raise Misfit
        if self.type == "integer":
            return values
        if pc.any(pc.is_nan(values)).as_py() or (not self.declared and _rounded(text, values)):
            raise Misfit
        return values

    def sql(self, text: exp.Expression) -> exp.Expression:
        for old, new in self._edits:
            text = exp.Replace(this=text, expression=literal(old), replacement=literal(new))
        return exp.cast(text, "BIGINT" if self.type == "integer" else "DOUBLE")


def looks_like_number(cell: str) -> bool:
    return _SHAPE.fullmatch(cell) is not None


def number_spellings(
    text: pa.Array, marks: str, before: object, declared: bool
) -> Iterator[Number]:
    """The spellings that may fit `text`, likeliest first, with the decimal `marks` in order."""
    if not looks_like_number(arrays.first_value(text)):
        return
    yield Number("integer", declared=declared)
    if marks[0] == ".":
        yield Number(declared=declared)
    unusual = arrays.only(text, arrays.present(text) & ~arrays.matches(text, "[-+0-9.,]*"))
    shape = _SHAPE.fullmatch(unusual[0].as_py() if len(unusual) else "0")
    if shape is None:
        return
    minus = "−" if pc.any(pc.match_substring(unusual, "−")).as_py() else "-"
    unit = Number("number", ".", "", shape["prefix"] or "", shape["suffix"] or "", minus, declared)
    if isinstance(before, Number):
        prefix, suffix = unit.prefix or before.prefix, unit.suffix or before.suffix
        unit = replace(unit, prefix=prefix, suffix=suffix, minus=max(minus, before.minus))
        yield replace(unit, decimal=before.decimal, group=before.group)
    for decimal in marks:
        yield replace(unit, decimal=decimal)
        for group in _GROUPS[decimal]:
            if declared or shape["prefix"] or shape["suffix"] or _amounts(text, decimal, group):
                yield replace(unit, decimal=decimal, group=group)


def _amounts(text: pa.Array, decimal: str, group: str) -> bool:
    """Whether marks group thousands. Cells all like 123 456 789 are phones, ids or addresses."""
    if not pc.any(pc.match_substring(text, group)).as_py():
        return False
    code = f"[0-9]{{3}}(?:[{group}][0-9]{{3}}){{2,}}"
    return group == "," or bool((arrays.present(text) & ~arrays.matches(text, code)).any())


def _has_codes(text: pa.Array) -> bool:
    """Whether some cell starts like 007, 0x1f or +4712345678."""
    first, sizes, present = arrays.byte_at(text, 0), arrays.lengths(text), arrays.present(text)
    plus = (first == ord("+")) & present
    signed = plus | (first == ord("-"))
    start = signed.astype(np.int32) if signed.any() else 0
    zero = (arrays.byte_at(text, start) == ord("0")) & (sizes > start + 1) & present
    if zero.any() and (zero & (arrays.byte_at(text, start + 1) != ord("."))).any():
        return bool(arrays.matches(text, "[-+]?0[0-9xX].*").any())  # 0e0 is a number
    return bool(plus.any() and arrays.matches(text, r"\+[0-9]{7,}").any())


def _rounded(text: pa.Array, values: pa.Array) -> bool:
    """Whether doubles lose a whole number's digits, overflow, or merge two different cells."""
    present, size = arrays.present(text), np.abs(arrays.view(values, np.float64))
    if (huge := present & (size >= EXACT)).any():
        if arrays.matches(arrays.only(text, huge), r"[-+]?[0-9]+(?:\.[0-9]*)?").any():
            return True
        if arrays.matches(arrays.only(text, huge & np.isinf(size)), ".*[0-9]").any():
            return True
    if not (present & (arrays.lengths(text) > LONG)).any():
        return False
    cells, distinct = pc.unique(text).drop_null(), pc.count_distinct(values).as_py()
    return bool(len(cells) > distinct and len(set(map(Decimal, cells.to_pylist()))) > distinct)
