"""Pairs: an attribute with a function and its parameters.

Each kind says the same thing three ways, which tests hold to each other: as SQL, as English,
and as a test on an Arrow array. A missing value matches only where `missing` says so.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.query.attribute import Attribute
from parborist.query.text import HIDDEN, listed, spell
from parborist.query.types import Value, literal

SEPARATOR = r"[\t-/:-@\[-`{-~、，]"
"""What ends a word: ASCII punctuation and white space, and the CJK commas.

It is spelled out because named classes differ between regular expression engines.
"""

MOST_SPELLED = 5
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
PartName = Literal["hour", "weekday", "month"]


@dataclass(frozen=True)
class Pair(ABC):
    """A condition on one attribute, which also holds for a missing value if `missing`."""

    attribute: Attribute

    @property
    @abstractmethod
    def function(self) -> str:
        """Its name in `--functions`."""

    @abstractmethod
    def condition(self) -> exp.Expression:
        """As DuckDB SQL."""

    @abstractmethod
    def english(self, redact: bool = False) -> str:
        """As a statement."""

    @abstractmethod
    def match(self, values: pa.Array) -> pa.BooleanArray:
        """Whether it holds for each of the attribute's `values`; never null."""


@dataclass(frozen=True)
class Values(Pair):
    """The value is one of `values`, or with `negated` none of them: `eq`, `ne`, `null`, `in`."""

    values: tuple[Value, ...] = ()
    negated: bool = False
    missing: bool = False

    @property
    def function(self) -> str:
        if not self.values:
            return "null"
        if len(self.values) > 1 or self.missing:
            return "in"
        return "ne" if self.negated else "eq"

    def condition(self) -> exp.Expression:
        subject = self.attribute.expression()
        if not self.values:
            return exp.Is(this=subject, expression=exp.Null(), negate=self.negated or None)
        test: exp.Expression
        if self.attribute.claim and len(self.values) == 1:
            test = subject if self.values[0] != self.negated else exp.Not(this=subject)
        elif len(self.values) == 1:
            compare = exp.NEQ if self.negated else exp.EQ
            test = compare(this=subject, expression=literal(self.values[0]))
        else:
            test = exp.In(this=subject, expressions=[literal(value) for value in self.values])
            test = exp.Not(this=test) if self.negated else test
        return _or_null(test, self.attribute, self.missing)

    def english(self, redact: bool = False) -> str:
        name = self.attribute.english(redact)
        if not self.values:
            return f"{name} is {'given' if self.negated else 'missing'}"
        if self.attribute.claim and len(self.values) == 1:
            return name if self.values[0] != self.negated else f"it is not so that {name}"
        choice = _choice(self.values, "values", self.negated, redact)
        return f"{name} is {choice}{_or_missing(self.missing)}"

    def match(self, values: pa.Array) -> pa.BooleanArray:
        wanted = pa.array(self.values, values.type)
        if pa.types.is_floating(values.type):  # -0.0 becomes 0.0, which SQL holds equal to it
            values, wanted = pc.add(values, 0.0), pc.add(wanted, 0.0)
        if len(wanted) == 1:
            found = pc.equal(values, wanted[0])
        else:
            found = pc.if_else(pc.is_valid(values), pc.is_in(values, wanted), None)
        return _settled(found, self.negated, self.missing)


@dataclass(frozen=True)
class Within(Pair):
    """The value lies between bounds, of which one may be None. Open bounds leave themselves out."""

    low: Value | None = None
    high: Value | None = None
    missing: bool = False
    low_open: bool = False
    high_open: bool = False

    @property
    def function(self) -> str:
        return "within"

    @property
    def _closed_range(self) -> bool:
        return None not in (self.low, self.high) and not (self.low_open or self.high_open)

    def condition(self) -> exp.Expression:
        subject = self.attribute.expression
        sides = [
            (exp.GT if self.low_open else exp.GTE, self.low),
            (exp.LT if self.high_open else exp.LTE, self.high),
        ]
        tests = [
            compare(this=subject(), expression=literal(bound))
            for compare, bound in sides
            if bound is not None
        ]
        test: exp.Expression = tests[0]
        if self._closed_range:
            test = exp.Between(this=subject(), low=tests[0].expression, high=tests[1].expression)
        elif len(tests) == 2:
            test = exp.Paren(this=exp.And(this=tests[0], expression=tests[1]))
        return _or_null(test, self.attribute, self.missing)

    def english(self, redact: bool = False) -> str:
        low, high = (HIDDEN if redact else spell(bound) for bound in (self.low, self.high))
        if self.attribute.type in ("date", "timestamp"):
            above = f"after {low}" if self.low_open else f"{low} or later"
            below = f"before {high}" if self.high_open else f"{high} or earlier"
        else:
            above = f"over {low}" if self.low_open else f"at least {low}"
            below = f"under {high}" if self.high_open else f"at most {high}"
        sides = [above] * (self.low is not None) + [below] * (self.high is not None)
        span = f"between {low} and {high}" if self._closed_range else " and ".join(sides)
        return f"{self.attribute.english(redact)} is {span}{_or_missing(self.missing)}"

    def match(self, values: pa.Array) -> pa.BooleanArray:
        sides = [
            (pc.greater if self.low_open else pc.greater_equal, self.low),
            (pc.less if self.high_open else pc.less_equal, self.high),
        ]
        tests = [
            compare(values, pa.scalar(bound, values.type))
            for compare, bound in sides
            if bound is not None
        ]
        return _settled(pc.and_(*tests) if len(tests) == 2 else tests[0], False, self.missing)


@dataclass(frozen=True)
class Words(Pair):
    """The text holds one of `words`, or with `negated` none. Words are in lower case."""

    words: tuple[str, ...]
    negated: bool = False
    missing: bool = False

    @property
    def function(self) -> str:
        return "word"

    @property
    def pattern(self) -> str:
        # A word holds no ASCII punctuation, so it needs no escaping.
        choice = self.words[0] if len(self.words) == 1 else f"({'|'.join(self.words)})"
        return f"(^|{SEPARATOR}){choice}({SEPARATOR}|$)"

    def condition(self) -> exp.Expression:
        text = exp.Lower(this=self.attribute.expression())
        test = exp.RegexpLike(this=text, expression=literal(self.pattern))
        return _or_null(exp.Not(this=test) if self.negated else test, self.attribute, self.missing)

    def english(self, redact: bool = False) -> str:
        many = len(self.words) > 1
        words = listed([HIDDEN if redact else f'"{word}"' for word in self.words], "or")
        if len(self.words) > MOST_SPELLED or (redact and many):
            words = f"{'all' if self.negated else 'one'} of {len(self.words):,} words"
        elif many and self.negated:
            words = listed([f'"{word}"' for word in self.words])
        elif not many:
            words = f"the word {words}"
        verb = "lacks" if self.negated else "contains"
        return f"{self.attribute.english(redact)} {verb} {words}{_or_missing(self.missing)}"

    def match(self, values: pa.Array) -> pa.BooleanArray:
        found = pc.match_substring_regex(pc.utf8_lower(values), self.pattern)
        return _settled(found, self.negated, self.missing)


@dataclass(frozen=True)
class Part(Pair):
    """The hour (0-23), weekday (Monday is 1) or month of a time is one of `values`."""

    part: PartName
    values: tuple[int, ...]
    missing: bool = False

    @property
    def function(self) -> str:
        return "part"

    def condition(self) -> exp.Expression:
        unit = exp.var("ISODOW" if self.part == "weekday" else self.part.upper())
        part = exp.Extract(this=unit, expression=self.attribute.expression())
        numbers = [literal(value) for value in self.values]
        test: exp.Expression = exp.In(this=part, expressions=numbers)
        if len(numbers) == 1:
            test = exp.EQ(this=part, expression=numbers[0])
        return _or_null(test, self.attribute, self.missing)

    def english(self, redact: bool = False) -> str:
        runs = [HIDDEN] if redact else [self._spell_run(*run) for run in _runs(self.values)]
        name = self.attribute.english(redact)
        return f"the {self.part} of {name} is {listed(runs, 'or')}{_or_missing(self.missing)}"

    def _spell_run(self, first: int, last: int) -> str:
        if self.part == "hour":
            return f"{first:02}:00 to {last:02}:59"
        names = WEEKDAYS if self.part == "weekday" else MONTHS
        return names[first - 1] if first == last else f"{names[first - 1]} to {names[last - 1]}"

    def match(self, values: pa.Array) -> pa.BooleanArray:
        return Values(self.attribute, self.values, missing=self.missing).match(
            part_of(values, self.part)
        )


def part_of(times: pa.Array, part: PartName) -> pa.Array:
    """The hour, weekday or month of each time."""
    if part == "weekday":
        return pc.day_of_week(times, count_from_zero=False)
    return pc.hour(times) if part == "hour" else pc.month(times)


def _runs(numbers: Sequence[int]) -> list[tuple[int, int]]:
    firsts = [number for number in numbers if number - 1 not in numbers]
    lasts = [number for number in numbers if number + 1 not in numbers]
    return list(zip(sorted(firsts), sorted(lasts), strict=True))


def _choice(values: Sequence[Value], plural: str, negated: bool, redact: bool) -> str:
    if len(values) > MOST_SPELLED or (redact and len(values) > 1):
        return f"{'none' if negated else 'one'} of {len(values):,} {plural}"
    words = [HIDDEN if redact else spell(value) for value in values]
    if len(words) > 1:
        words = [f'"{w}"' if "," in w or " and " in w or " or " in w else w for w in words]
    return ("not " if negated else "") + listed(words, "or")


def _or_missing(missing: bool) -> str:
    return " (or is missing)" if missing else ""


def _or_null(test: exp.Expression, attribute: Attribute, missing: bool) -> exp.Expression:
    if not missing:
        return test
    null = exp.Is(this=attribute.expression(), expression=exp.Null())
    return exp.Paren(this=exp.Or(this=test, expression=null))


def _settled(found: pa.BooleanArray, negated: bool, missing: bool) -> pa.BooleanArray:
    found = pc.invert(found) if negated else found
    return pc.fill_null(found, missing) if found.null_count else found
