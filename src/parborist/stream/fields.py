"""Fields: the columns of a stream, and how each reads a JSON value.

Labelling and scanning both read events through these, so they cannot disagree on a value. Typed
values are text, integers, floats, booleans and datetimes (a date is its midnight), or None.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, date, datetime, time
from itertools import repeat
from operator import attrgetter
from types import NoneType
from typing import Any

import pyarrow as pa

from parborist.data import arrays
from parborist.data.typing.cells import SPACES, Boolean, Misfit, Spelling
from parborist.data.typing.numbers import Number
from parborist.data.typing.stored import ARROW_TYPES
from parborist.data.typing.times import Formats
from parborist.query.types import ColumnType

KINDS = {str: "string", int: "number", float: "number", bool: "boolean"}
KINDS |= {list: "array", dict: "object"}
NATURAL = {"integer": "number", "number": "number", "boolean": "boolean"}
MOST_REMEMBERED = 20_000
MISFIT: Any = object()
"""Stands for a value that a field cannot read."""

_SPELLINGS: dict[str, Any] = {"number": Number, "boolean": Boolean, "formats": Formats}


@dataclass(frozen=True)
class Field:
    """A column, with the keys that lead to it.

    kinds: the kinds of JSON value that it takes. With none, only nulls have been seen.
    markers: the strings that mean missing.
    spelling: how its strings are read, where that isn't as JSON and ISO 8601 write them.
    root: for text gathered from arrays, how many of the keys lead to the outermost.
    awaited: a seed reads it, but no scan has seen a value of it yet.
    """

    name: str
    keys: list[str]
    type: ColumnType
    kinds: list[str]
    markers: list[str]
    spelling: dict[str, Any] | None = None
    root: int = 0
    awaited: bool = False


def declared_kinds(kind: ColumnType) -> list[str]:
    """The kinds of JSON value that can spell a type."""
    others = ["number", "boolean"] if kind == "text" else [NATURAL.get(kind, "string")]
    return sorted({"string", *others})


def stored_spelling(spelling: Spelling | None) -> dict[str, Any] | None:
    if (
        isinstance(spelling, Number)
        and replace(spelling, type="number", declared=False) == Number()
    ):
        return None
    name = next((n for n, kind in _SPELLINGS.items() if isinstance(spelling, kind)), None)
    return {"kind": name, **asdict(spelling)} if name else None  # type: ignore[call-overload]


class FieldReader:
    """Turns the JSON values of one field into typed values."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.allowed: set[type] = {NoneType, *(t for t, k in KINDS.items() if k in field.kinds)}
        self._markers = frozenset(["", *field.markers])
        self._known: dict[Any, Any] = {}
        self._spelling: Spelling | None = None
        if field.spelling is not None:
            given = {name: _tuples(value) for name, value in field.spelling.items()}
            spelling = _SPELLINGS[given.pop("kind")](**given)
            wide = isinstance(spelling, Number)
            self._spelling = replace(spelling, type="number", declared=True) if wide else spelling

    def read(self, values: list[Any], types: set[type]) -> tuple[list[Any], bool]:
        """The typed values, given the set of their types, and whether some is `MISFIT`."""
        if self.field.type == "text":
            return self._texts(values, types), False
        if self.field.type not in ("integer", "number") and types & {int, float}:
            values, types = list(map(text_of, values)), {str}
        if str not in types:
            if self.field.markers and self.field.type != "boolean" and (codes := self._codes()):
                values = [None if each in codes else each for each in values]
            return values, False
        if self.field.type in ("date", "timestamp") and self._spelling is None:
            with suppress(ValueError, TypeError, OverflowError):
                times = list(map(datetime.fromisoformat, values))
                zoned = any(map(attrgetter("tzinfo"), times))
                return (list(map(_in_utc, times)) if zoned else times), False
        return self._parsed(values, types)

    def _codes(self) -> set[float]:
        """The numbers that the user declared missing, such as -1."""
        if None not in self._known:
            numbers = (_number(each) for each in self._markers if each[-1:].isdigit())
            self._known[None] = {each for each in numbers if each is not MISFIT}
        return self._known[None]  # type: ignore[no-any-return]

    def _texts(self, values: list[Any], types: set[type]) -> list[Any]:
        if types != {str}:
            values = [each if type(each) is str else text_of(each) for each in values]
        joined = "\0".join(values)
        if not joined.isascii() or any(map(joined.__contains__, " \t\r\n")):
            values = list(map(str.strip, values, repeat(SPACES)))
        if all(values) if len(self._markers) == 1 else self._markers.isdisjoint(values):
            return values
        return [None if each in self._markers else each for each in values]

    def _parsed(self, values: list[Any], types: set[type]) -> tuple[list[Any], bool]:
        known = self._known
        if len(known) > MOST_REMEMBERED:
            known.clear()
        strings = set(values) if types == {str} else {e for e in values if type(e) is str}
        if new := list(strings.difference(known)):
            known.update(zip(new, self._parse([each.strip(SPACES) for each in new]), strict=True))
        if types == {str}:
            typed = list(map(known.__getitem__, values))
        else:
            typed = [known[each] if type(each) is str else each for each in values]
        return typed, MISFIT in typed

    def _parse(self, cells: list[str]) -> list[Any]:
        plain = _PLAIN[self.field.type]
        wanted = [each for each in cells if each not in self._markers]
        spelled = {}
        if self._spelling is not None and wanted:
            spelled = dict(zip(wanted, _spelled(self._spelling, wanted), strict=True))
        values = (None if each in self._markers else spelled.get(each, MISFIT) for each in cells)
        return [plain(c) if v is MISFIT else v for c, v in zip(cells, values, strict=True)]


def text_of(value: object) -> str:
    if value is None:
        return ""
    return str(value).lower() if isinstance(value, bool) else str(value)


def as_time(value: Any) -> Any:
    """A date as its midnight; any other value as it is."""
    return datetime.combine(value, time()) if type(value) is date else value


def array_of(kind: ColumnType, values: Sequence[Any]) -> tuple[ColumnType, pa.Array]:
    """Typed values for Arrow. Integers become numbers, and dates timestamps, if some must."""
    if kind == "integer":
        if float not in set(map(type, values)):
            with suppress(OverflowError, pa.ArrowInvalid):
                return kind, pa.array(values, pa.int64())
        kind = "number"
    if kind == "number" and int in set(map(type, values)):
        values = [None if each is None else float(each) for each in values]
    if kind == "date":
        times = pa.array(values, ARROW_TYPES["timestamp"])
        days = times.cast(pa.date32(), safe=False)
        return (kind, days) if days.cast(times.type).equals(times) else ("timestamp", times)
    return kind, pa.array(values, ARROW_TYPES[kind])


def _spelled(spelling: Spelling, cells: list[str]) -> list[Any]:
    try:
        return list(map(as_time, spelling.read(arrays.texts(cells)).to_pylist()))
    except (Misfit, OverflowError, ValueError):
        if len(cells) == 1:
            return [MISFIT]
        half = len(cells) // 2
        return _spelled(spelling, cells[:half]) + _spelled(spelling, cells[half:])


def _number(cell: str) -> Any:
    if cell.isascii() and "_" not in cell:
        with suppress(ValueError):
            if len(cell) < 20 and cell.lstrip("+-").isdigit():
                return int(cell)
            if not math.isnan(number := float(cell)):
                return number
    return MISFIT


def _time(cell: str) -> Any:
    try:
        return _in_utc(datetime.fromisoformat(cell))
    except (ValueError, OverflowError):
        return MISFIT


def _in_utc(moment: datetime) -> datetime:
    return (
        datetime.combine((utc := moment.astimezone(UTC)), utc.time()) if moment.tzinfo else moment
    )


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


_PLAIN: dict[ColumnType, Callable[[str], Any]] = {
    "integer": _number,
    "number": _number,
    "date": _time,
    "timestamp": _time,
    "boolean": lambda cell: {"true": True, "false": False}.get(cell.lower(), MISFIT),
}
