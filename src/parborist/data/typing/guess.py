"""The type of one column, revised as its batches come in."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data import arrays, limits
from parborist.data.spill import Kept, Store
from parborist.data.typing.cells import (
    DECLARED_BOOLEAN,
    MARKERS,
    SPACES,
    Boolean,
    Misfit,
    Spelling,
    Text,
    trim,
)
from parborist.data.typing.numbers import LONG, Number, looks_like_number, number_spellings
from parborist.data.typing.plan import ColumnPlan, fits
from parborist.data.typing.stored import ARROW_TYPES, Leaf, unless_nan
from parborist.data.typing.times import Formats, looks_like_time, time_spellings
from parborist.errors import ParboristError
from parborist.query.types import ColumnType, literal

_NARROWER: dict[ColumnType, ColumnType] = {"number": "integer", "timestamp": "date"}
_MOST_REVISIONS = 24


@dataclass(frozen=True)
class Habits:
    """What a source seems or is declared to do: decimal marks and date orders, likeliest first."""

    marks: str
    orders: tuple[bool, ...]
    markers: tuple[str, ...] | None
    points: bool = False
    """Some cells may be numbers that we spelled ourselves, so 1.234 is never a thousand."""


@dataclass
class Guess:
    """Call `see` with each batch, then `settle`. If it is `stale`, `restart` and repeat."""

    table: str
    name: str
    index: int
    leaf: Leaf
    habits: Habits
    declared: ColumnType | None = None

    spelling: Spelling | None = None
    stale: bool = False
    marked: dict[str, int] = field(default_factory=dict)
    """How many cells were read as missing, by marker."""
    days_above_12: bool = False
    days_unlike_months: bool = False
    stray: int | None = None
    """A row, from 1, that keeps a column of numbers or times from being one."""

    _rejected: set[Spelling] = field(default_factory=set)
    _chunks: list[Kept] = field(default_factory=list)
    _long: list[pa.Array] = field(default_factory=list)
    _needs: set[str] = field(default_factory=set)
    _rows: int = 0
    _values: int = 0
    _narrow: bool = True

    def __post_init__(self) -> None:
        if self.declared == "text" or (self.leaf.listed and not self.declared):
            self.spelling = Text()

    def restart(self) -> None:
        self.stale, self._narrow, self._rows, self._values = False, True, 0, 0
        self.days_above_12 = self.days_unlike_months = False
        self._chunks, self.marked = [], {}

    def fork(self, rows: int) -> "Guess":
        """A copy of a restarted guess, to see a part that comes after so many rows."""
        fork = deepcopy(self)
        fork._rows, fork._values = rows, int(self.spelling is not None)
        return fork

    def join(self, forks: Sequence["Guess"]) -> None:
        """Take in what forks saw, in the order of their parts. The first to move on leads."""
        if moved := next((f for f in forks if f.spelling not in (None, self.spelling)), None):
            self.spelling, self.stray, self._rejected = moved.spelling, moved.stray, moved._rejected
        for fork in forks:
            self.stale |= fork.stale or fork.spelling not in (None, self.spelling)
            self.days_above_12 |= fork.days_above_12
            self.days_unlike_months |= fork.days_unlike_months
            self._narrow &= fork._narrow
            self._needs |= fork._needs
            self._values += fork._values
            for marker, cells in fork.marked.items():
                self.marked[marker] = self.marked.get(marker, 0) + cells

    def forget_values(self) -> None:
        self._chunks = []

    def see(self, raw: pa.Array, store: Store) -> None:
        values = self.leaf.read(raw)
        if self.leaf.type == "text":
            values = self._spelled(text := self._cleaned(values))
            if self._wide == "number" and (long := arrays.lengths(text) > LONG).any():
                self._long.append(arrays.only(text, long))
        elif self.leaf.type == "number" and (nan := arrays.true(pc.is_nan(values))).any():
            self._needs.add("nan")
            values = arrays.without(values, nan)
        elif self.leaf.rounds(raw):
            self._needs.add("nanoseconds")
        if self._narrow and self._wide in _NARROWER:
            self._narrow = fits(values, _NARROWER[self._wide])
            if not self._narrow and self.declared == _NARROWER[self._wide]:
                raise self._refusal("")
        if isinstance(self.spelling, Formats) and not self.days_above_12:
            days = pc.day(values)
            self.days_above_12 = (pc.max(days).as_py() or 0) > 12
            self.days_unlike_months |= not days.equals(pc.month(values))
        self._rows += len(values)
        if self.spelling is not None or self.leaf.type != "text":
            self._values += len(values) - values.null_count
        if not self.stale:
            self._chunks.append(store.keep(values))

    def settle(self) -> None:
        """Fall back to text if long numbers of different batches became one."""
        long, self._long = self._long, []
        if self.spelling and len(long) > 1 and sum(each.nbytes for each in long) < 2**30:
            try:
                self.spelling.read(pa.concat_arrays(long))
            except Misfit:
                self.spelling, self.stale = Text(), True

    def _cleaned(self, text: pa.Array) -> pa.Array:
        limits.check_cell(arrays.lengths(text).max(initial=0), f"Column {self.name!r}")
        if (trimmed := trim(text)) is not text:
            plain = "spaces" not in self._needs and pc.ascii_trim(text, " ").equals(trimmed)
            self._needs.add("trim" if plain else "spaces")
        if (empty := (arrays.lengths(trimmed) == 0) & arrays.present(trimmed)).any():
            self._needs.add("empty")
        if self.leaf.exact and arrays.lengths(text).max(initial=0) > 15:
            self._needs.add("digits")
        text = arrays.without(trimmed, empty)
        return self._unmarked(text, self.habits.markers) if self.habits.markers else text

    def _unmarked(self, text: pa.Array, markers: tuple[str, ...]) -> pa.Array:
        if (found := arrays.among(text, markers)).any():
            for each in pc.value_counts(arrays.only(text, found)).to_pylist():
                self.marked[each["values"]] = self.marked.get(each["values"], 0) + each["counts"]
        return arrays.without(text, found)

    def _spelled(self, text: pa.Array) -> pa.Array:
        """The values of `text`, in the spelling so far or else the next that fits."""
        if self.spelling is not None and (not self.marked or self.spelling == Text()):
            try:
                return self.spelling.read(text)
            except Misfit:
                pass
        rest = self._unmarked(text, MARKERS) if self.habits.markers is None else text
        if self.spelling is None and rest.null_count == len(rest):
            return text
        before = self.spelling
        for spelling in self._spellings(rest):
            if spelling in self._rejected:
                continue
            try:
                values = spelling.read(text if spelling == Text() else rest)
            except Misfit:
                self._rejected.add(spelling)
                continue
            self.stale |= before is not None and spelling != before and self._values > 0
            self.spelling = spelling
            return values
        raise self._refusal(f" (first in row {self._first_misfit(rest):,})")

    def _spellings(self, text: pa.Array) -> Iterator[Spelling]:
        before, declared = self.spelling, self.declared
        if before is not None:
            yield before
        kind = declared or (before.type if before else None)
        revisions = sum(isinstance(each, Formats) for each in self._rejected)
        if kind in (None, "integer", "number"):
            if self.habits.points and looks_like_number(arrays.first_value(text)):
                yield Number("integer", declared=bool(declared))
                yield Number("number", declared=bool(declared))
            yield from number_spellings(text, self.habits.marks, before, bool(declared))
        if kind in (None, "date", "timestamp") and revisions < _MOST_REVISIONS:
            yield from time_spellings(text, self.habits.orders, before, bool(declared))
        if declared == "boolean":
            yield DECLARED_BOOLEAN
        elif kind is None and arrays.first_value(text).lower() in ("true", "false"):
            yield Boolean()
        if not declared:
            self.stray = None if kind == "boolean" else self._stray(text)
            yield Text()

    def _stray(self, text: pa.Array) -> int | None:
        """The first row that is no number or time, where nineteen in twenty are."""
        places = np.flatnonzero(arrays.present(text))
        spread = places[:: max(1, len(places) // 100)]
        sample = text.take(arrays.from_numpy(spread)).to_pylist()
        for looks in (looks_like_number, looks_like_time):
            if self._values or _nearly_all(looks, sample):
                distinct = pc.unique(text).drop_null().to_pylist()
                odd = next((cell for cell in distinct if not looks(cell)), None)
                if odd is None and looks is looks_like_number:
                    return None  # Codes, such as 01234.
                if odd is None:
                    return self._first_misfit(text)
                if self.spelling is None or self.spelling.type not in ("date", "timestamp"):
                    return self._rows + int(arrays.among(text, [odd]).argmax()) + 1
        return self._first_misfit(text) if self._values else None

    def _first_misfit(self, text: pa.Array) -> int:
        """The row, from 1, at which the spelling that gets furthest stops fitting."""
        good = 0
        for spelling in self._rejected or [Boolean()]:
            bad = len(text)
            while bad - good > 1:
                middle = (good + bad) // 2
                try:
                    spelling.read(text.slice(0, middle))
                    good = middle
                except Misfit:
                    bad = middle
        return self._rows + good + 1

    def _refusal(self, where: str) -> ParboristError:
        return ParboristError(
            f"Column {self.name!r} of {self.table} has a value that doesn't fit the type "
            f"{self.declared}{where}. Correct it, name it with --missing, or change --type."
        )

    @property
    def _wide(self) -> ColumnType:
        return self.spelling.type if self.spelling else self.leaf.type

    def plan(self) -> ColumnPlan:
        kind = self._wide if self._values else "text" if self.leaf.type == "text" else self._wide
        if self._narrow and self._values:
            kind = _NARROWER.get(kind, kind)
        kind = self.declared or kind
        spelling = (self.spelling or Text()) if self.leaf.type == "text" else None
        markers = self.habits.markers
        if markers is None:
            markers = MARKERS if spelling and kind != "text" else ()
        return ColumnPlan(self.name, kind, self.index, self.leaf, spelling, markers)

    def values(self) -> pa.ChunkedArray:
        """All values, once the store is sealed."""
        to = ARROW_TYPES[self.plan().type]
        chunks = [
            # Text in a column of another type is a batch that held only missing markers.
            pa.nulls(len(chunk), to) if chunk.type == pa.string() != to else chunk.cast(to)
            for chunk in (kept() for kept in self._chunks)
        ]
        return pa.chunked_array(chunks, to)

    def sql(self, root: exp.Expression) -> exp.Expression:
        """The values from the column as stored, with only the steps that they need."""
        plan, value = self.plan(), self.leaf.sql(root)
        if self.leaf.exact:
            if plan.type != "text" and not self.marked and "digits" not in self._needs:
                return value
            value = exp.cast(value, "TEXT")
        if "nan" in self._needs:
            value = unless_nan(value)
        if "nanoseconds" in self._needs:
            value = exp.cast(value, "TIMESTAMP")
        if plan.spelling is None:
            return value
        if "spaces" in self._needs:
            value = exp.Trim(this=value, expression=literal(SPACES))
        elif "trim" in self._needs:
            value = exp.Trim(this=value)
        missing = [""] * ("empty" in self._needs) + [m for m in plan.markers if m in self.marked]
        value = reduce(lambda v, m: exp.Nullif(this=v, expression=literal(m)), missing, value)
        return plan.spelling.sql(value)


def _nearly_all(test: Callable[[str], bool], cells: list[str]) -> bool:
    exceptions = max(len(cells) // 20, len(cells) >= 8)
    return not any(islice((True for cell in cells if not test(cell)), exceptions, None))
