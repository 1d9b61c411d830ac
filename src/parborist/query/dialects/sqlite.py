"""SQLite.

It has no type for times, so a timestamp is text that sorts as the time does:
`2024-10-25 08:30:00`, then any fraction without its last zeros.
"""

import sqlite3
from contextlib import closing
from datetime import date, datetime
from functools import lru_cache

from sqlglot import exp

from parborist.query.dialects import patterns
from parborist.query.dialects.engine import Engine
from parborist.query.dialects.nodes import (
    TEXT,
    Kind,
    Node,
    atom,
    binary,
    call,
    cast,
    chain,
    kind,
    typed,
)
from parborist.query.types import literal

_FORMATS = {
    **{"YEAR": "%Y", "MONTH": "%m", "DAY": "%d", "DOY": "%j", "DOW": "%w"},
    **{"HOUR": "%H", "MINUTE": "%M", "SECOND": "%S"},
}


def timestamp(text: Node, fraction: bool, zone: Node = None) -> Node:
    """ISO text in our form. `zone` is its offset, where SQLite can't be left to find that."""
    if not fraction and zone is None:
        return call("DATETIME", text)
    whole, digits = call("SUBSTR", text.copy(), 1, 19), call("SUBSTR", text.copy(), 20, 7)
    if zone is not None:
        whole = binary(exp.DPipe, whole, zone)
        rest = call("LTRIM", digits.copy(), ".0123456789")
        digits = call("REPLACE", digits, rest, "")
    whole = call("DATETIME", whole)
    return binary(exp.DPipe, whole, call("RTRIM", digits, ".0")) if fraction else whole


class SQLite(Engine):
    double = "REAL"
    integer = "INTEGER"

    def column(self, value: Node, known: Kind, fraction: bool) -> Node:
        if known == "timestamp":
            return timestamp(value, fraction)
        return call("DATE", value) if known == "date" else value

    def character(self, character: str) -> Node:
        return call("CHAR", ord(character))

    def matches(self, text: Node, pattern: patterns.Pattern) -> Node:
        globs, padded = patterns.to_globs(pattern)
        if padded:
            text = chain(exp.DPipe, [literal(" "), atom(text), literal(" ")])
        return chain(exp.Or, [binary(exp.Glob, text.copy(), glob) for glob in globs])

    def like(self, text: Node, pattern: str) -> Node:
        return self.matches(text, patterns.from_like(pattern))  # Its LIKE ignores letter case.

    def _compared(self, node: Node) -> Node:
        node = super()._compared(node)
        if not node.this.meta.get("parsed"):
            for side in list(node.iter_expressions()):
                if kind(side) == "number" and side.is_number and _is_misread(side.sql()):
                    side.replace(_exactly(float(side.sql())))
        return node

    def as_text(self, value: Node) -> Node:
        return cast(cast(value, "INTEGER") if kind(value) == "integer" else value, "TEXT")

    def infinity(self, sign: int) -> Node:
        return exp.Literal(this="9e999" if sign > 0 else "-9e999", is_string=False)

    def on_floor(self, node: Node) -> Node:
        # FLOOR and CEIL are left out of some builds.
        down, whole = type(node) is exp.Floor, cast(node.this.copy(), "INTEGER")
        beyond = binary(exp.LT if down else exp.GT, node.this, whole.copy())
        return binary(exp.Sub if down else exp.Add, whole, beyond)

    on_ceil = on_floor

    def on_right(self, node: Node) -> Node:
        return call("SUBSTR", node.this, -int(super().on_right(node).expression.name))

    def on_greatest(self, node: Node) -> Node:
        values = super().on_greatest(node).iter_expressions()
        return call("MAX" if type(node) is exp.Greatest else "MIN", *values)

    on_least = on_greatest

    def floored(self, value: Node, width: int) -> Node:
        share = exp.Div(this=cast(value, "REAL"), expression=literal(width), typed=True)
        return self.on_floor(exp.Floor(this=share))

    def time(self, value: date | datetime) -> Node:
        text = str(value)
        return literal(text.rstrip("0") if "." in text else text)

    def as_time(self, value: Node, to: Kind) -> Node:
        if to == "date":
            return call("DATE", call("SUBSTR", value, 1, 10))
        return timestamp(value, kind(value) in TEXT)

    def from_zoned(self, value: Node) -> Node:
        written = call("LTRIM", call("SUBSTR", value.copy(), 20), ".0123456789")
        return timestamp(value, True, self.zone(written))

    def part(self, unit: str, time: Node) -> Node:
        if unit == "ISODOW":
            later = binary(exp.Add, self.part("DOW", time), 6)
            return exp.Add(this=binary(exp.Mod, later, 7), expression=literal(1))
        if unit == "QUARTER":
            later = atom(binary(exp.Add, self.part("MONTH", time), 2))
            return exp.Div(this=later, expression=literal(3), typed=True, safe=True)
        return cast(call("STRFTIME", _FORMATS[unit], _whole(time)), "INTEGER")

    def seconds(self, time: Node) -> Node:
        whole = cast(call("STRFTIME", "%s", _whole(time.copy())), "INTEGER")
        return binary(exp.Add, whole, call("SUBSTR", time, 20)) if _may_split(time) else whole

    def shifted(self, time: Node, seconds: Node) -> Node:
        step = f"{seconds.sql()} seconds" if seconds.is_number else None
        later = call(
            "DATETIME", _whole(time.copy()), step or binary(exp.DPipe, seconds, " seconds")
        )
        if _may_split(time):
            return binary(exp.DPipe, later, call("SUBSTR", time, 20))
        later.meta["whole"] = True
        return later

    def month_start(self, time: Node, unit: str) -> Node:
        return call("DATETIME", _whole(time), f"start of {unit.lower()}")


def _may_split(time: Node) -> bool:
    """Whether a time may have a fraction of a second."""
    if time.is_string:
        return "." in time.name
    return kind(time) != "date" and not time.meta.get("whole")


def _whole(time: Node) -> Node:
    # SQLite rounds to milliseconds, which takes 23:59:59.9996 into the next day.
    return typed(call("SUBSTR", time, 1, 19), "timestamp") if _may_split(time) else time


@lru_cache(maxsize=65_536)
def _is_misread(digits: str) -> bool:
    """Whether SQLite takes these digits for a neighbour of the nearest double."""
    with closing(sqlite3.connect(":memory:")) as connection:
        [(read,)] = connection.execute("SELECT CAST(? AS REAL)", [digits])
    return bool(read != float(digits))


def _exactly(number: float) -> Node:
    """A double as a whole number, multiplied or divided by powers of two."""
    whole, divisor = number.as_integer_ratio()
    power = max(0, abs(whole).bit_length() - 53) or 1 - divisor.bit_length()
    value = cast(literal(whole >> max(0, power)), "REAL")
    for start in range(0, abs(power), 62):
        factor = literal(2 ** min(62, abs(power) - start))
        if power > 0:
            value = exp.Mul(this=value, expression=factor)
        else:
            value = exp.Div(this=value, expression=factor, typed=True, safe=True)
    return exp.Paren(this=value)
