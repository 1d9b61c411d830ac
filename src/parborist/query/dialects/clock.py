"""Rules for times, from a few operations that each engine supplies.

An interval is translated to its number of seconds.
"""

import re
from abc import ABC, abstractmethod
from datetime import date, datetime

from sqlglot import exp

from parborist.query.dialects.base import Translator
from parborist.query.dialects.nodes import (
    TIME,
    Inexpressible,
    Kind,
    Node,
    atom,
    binary,
    call,
    chain,
    inexpressible,
    kind,
    typed,
)
from parborist.query.types import literal

DAY = 86_400
SECONDS = {"SECOND": 1, "MINUTE": 60, "HOUR": 3600, "DAY": DAY, "WEEK": 7 * DAY}
PARTS: dict[type, str] = {
    exp.Year: "YEAR",
    exp.Quarter: "QUARTER",
    exp.Month: "MONTH",
    exp.Day: "DAY",
    exp.DayOfMonth: "DAY",
    exp.DayOfYear: "DOY",
    exp.DayOfWeek: "DOW",
    exp.DayOfWeekIso: "ISODOW",
    exp.Hour: "HOUR",
    exp.Minute: "MINUTE",
    exp.Second: "SECOND",
    exp.TimeToUnix: "EPOCH",
}
_SYNONYMS = {"DAYOFWEEK": "DOW", "WEEKDAY": "DOW", "DAYOFYEAR": "DOY", "DAYOFWEEKISO": "ISODOW"}
_MONDAY = 946_857_600  # 2000-01-03, from which DuckDB counts buckets and weeks.


def unit_of(node: Node) -> str:
    name = str(node.name).upper().removesuffix("S")
    return _SYNONYMS.get(name, name)


class Clock(Translator, ABC):
    @abstractmethod
    def time(self, value: date | datetime) -> Node:
        """A constant."""

    @abstractmethod
    def as_time(self, value: Node, to: Kind) -> Node:
        """A date, a timestamp or ISO text as a date or a timestamp."""

    @abstractmethod
    def from_zoned(self, value: Node) -> Node:
        """A zoned time, or ISO text that ends in its zone, as a timestamp in UTC."""

    @abstractmethod
    def part(self, unit: str, time: Node) -> Node:
        """A whole number, for any of `PARTS` but the epoch."""

    @abstractmethod
    def seconds(self, time: Node) -> Node:
        """The seconds since 1970, with their fraction."""

    @abstractmethod
    def shifted(self, time: Node, seconds: Node) -> Node:
        """The timestamp that many seconds later."""

    @abstractmethod
    def month_start(self, time: Node, unit: str) -> Node:
        """The timestamp at which the MONTH or YEAR starts."""

    def floored(self, value: Node, width: int) -> Node:
        """How many whole widths fit, rounded down."""
        return call("FLOOR", exp.Div(this=atom(value), expression=literal(width), typed=True))

    def zone(self, written: Node) -> Node:
        """`Z`, `+02`, `+0200` or `+02:00` as the last of these."""
        digits = call("REPLACE", call("REPLACE", written, ":", ""), "Z", "+00")
        minutes = call("SUBSTR", binary(exp.DPipe, digits.copy(), "00"), 4, 2)
        return chain(exp.DPipe, [call("SUBSTR", digits, 1, 3), literal(":"), minutes])

    def apply(self, node: Node) -> Node:
        if type(node) in PARTS:
            node = exp.Extract(this=exp.var(PARTS[type(node)]), expression=node.this)
        elif type(node) is exp.Anonymous and node.name.upper() in ("DATE_PART", "DATEPART"):
            node = exp.Extract(this=node.expressions[0], expression=node.expressions[-1])
        if type(node) is exp.Extract and unit_of(node.this) == "EPOCH":
            value = node.expression
            return typed(value if kind(value) == "interval" else self.seconds(value), "number")
        return super().apply(node)

    def on_extract(self, node: Node) -> Node:
        unit = unit_of(node.this)
        if unit not in PARTS.values() or kind(node.expression) == "interval":
            raise Inexpressible(f"EXTRACT of {unit}")
        return self.part(unit, node.expression)

    def on_interval(self, node: Node) -> Node:
        written = f"{node.this.name} {node.text('unit')}".strip().upper()
        found = re.fullmatch(r"(-?[0-9]+) *([A-Z]+?)S?", written)
        if not isinstance(node.this, exp.Literal) or not found or found[2] not in SECONDS:
            raise Inexpressible("an interval that is not whole seconds, minutes, hours or days")
        return literal(int(found[1]) * SECONDS[found[2]])

    def on_add(self, node: Node) -> Node:
        left, right = node.this, node.expression
        if kind(right) in TIME and type(node) is exp.Add:
            left, right = right, left
        if kind(left) not in TIME:
            return node
        if kind(right) in TIME:
            gap = binary(exp.Sub, self.seconds(left), self.seconds(right))
            return self.floored(gap, DAY) if kind(left) == kind(right) == "date" else gap
        if kind(right) not in ("interval", "integer"):
            raise inexpressible(node)
        days = kind(right) == "integer"
        step = binary(exp.Mul, right, DAY) if days else right
        later = self.shifted(left, exp.Neg(this=atom(step)) if type(node) is exp.Sub else step)
        return self.as_time(typed(later, "timestamp"), "date") if days else later

    on_sub = on_add

    def on_datebin(self, node: Node) -> Node:
        width, origin = node.this, node.args.get("origin") or node.args.get("unit")
        if not width.is_int or node.args.get("zone"):
            raise inexpressible(node)
        start = _MONDAY
        if origin is not None:
            found = re.search("[0-9]{4}-[0-9-]{5}(?: [0-9:]{8})?", self.write(origin))
            if not found or origin.find(exp.Column):
                raise inexpressible(node)
            since = datetime.fromisoformat(found[0]) - datetime(1970, 1, 1)
            start = int(since.total_seconds())
        return self._bucket(node.expression, int(width.name), start)

    def on_timestamptrunc(self, node: Node) -> Node:
        unit = unit_of(node.args["unit"])
        if unit in ("MONTH", "YEAR"):
            return self.month_start(node.this, unit)
        if unit not in SECONDS:
            raise inexpressible(node)
        return self._bucket(node.this, SECONDS[unit], _MONDAY)

    on_datetrunc = on_timestamptrunc

    def _bucket(self, time: Node, width: int, origin: int) -> Node:
        seconds, offset = self.seconds(time), origin % width
        count = self.floored(binary(exp.Sub, seconds, offset) if offset else seconds, width)
        start = typed(self.time(datetime(1970, 1, 1)), "timestamp")
        since = binary(exp.Mul, count, width)
        return self.shifted(start, binary(exp.Add, since, offset) if offset else since)

    def on_datediff(self, node: Node) -> Node:
        unit = unit_of(node.args["unit"])

        def count(time: Node) -> Node:
            if kind(time) not in TIME or unit not in (*SECONDS, "YEAR", "MONTH") or unit == "WEEK":
                raise inexpressible(node)
            if unit in SECONDS:
                return self.floored(self.seconds(time), SECONDS[unit])
            years = self.part("YEAR", time.copy())
            months = binary(exp.Add, binary(exp.Mul, years.copy(), 12), self.part("MONTH", time))
            return years if unit == "YEAR" else months

        return binary(exp.Sub, count(node.this), count(node.expression))
