"""PostgreSQL."""

from datetime import date, datetime

from sqlglot import exp

from parborist.query.dialects import patterns
from parborist.query.dialects.engine import Engine
from parborist.query.dialects.nodes import (
    Inexpressible,
    Kind,
    Node,
    atom,
    binary,
    call,
    cast,
    kind,
    typed,
)
from parborist.query.types import literal


class Postgres(Engine):
    double = "DOUBLE PRECISION"
    integer = "BIGINT"

    def character(self, character: str) -> Node:
        if character == "\0":
            raise Inexpressible("text with a NUL character")
        return call("CHR", ord(character))

    def matches(self, text: Node, pattern: patterns.Pattern) -> Node:
        return binary(exp.RegexpLike, text, patterns.to_regex(pattern))

    def joined(self, bare: Node, exact: Node) -> Node:
        return bare  # Only types whose equality is that of their text are marked.

    def ordered(self, text: Node) -> Node:
        name = exp.to_identifier("C", quoted=True)
        return typed(exp.Collate(this=atom(text), expression=name), kind(text))

    def as_text(self, value: Node) -> Node:
        if kind(value) == "date":
            return call("TO_CHAR", value, "YYYY-MM-DD")
        return cast(cast(value, "BIGINT") if kind(value) else value, "TEXT")

    def infinity(self, sign: int) -> Node:
        return cast(literal("Infinity" if sign > 0 else "-Infinity"), self.double)

    def not_a_number(self) -> Node:
        return cast(literal("NaN"), self.double)

    def from_boolean(self, value: Node) -> Node:
        return cast(value, "INT")

    def on_filter(self, node: Node) -> Node:
        return node

    def on_round(self, node: Node) -> Node:
        places = node.args.get("decimals") or 0
        return call("ROUND", cast(node.this, "NUMERIC"), places)

    def on_mod(self, node: Node) -> Node:
        node = super().on_mod(node)
        node.set("this", cast(node.this, self.integer))  # Whole numbers may be stored as doubles.
        return node

    def on_intdiv(self, node: Node) -> Node:
        whole = kind(node.this) == kind(node.expression) == "integer"
        return call("TRUNC", self.on_div(node)) if whole else self.on_div(node)

    def time(self, value: date | datetime) -> Node:
        return cast(literal(str(value)), "TIMESTAMP" if isinstance(value, datetime) else "DATE")

    def as_time(self, value: Node, to: Kind) -> Node:
        return cast(value, str(to).upper())

    def from_zoned(self, value: Node) -> Node:
        zoned = cast(value, "TIMESTAMPTZ") if kind(value) else value
        return exp.AtTimeZone(this=zoned, zone=literal("UTC"))

    def part(self, unit: str, time: Node) -> Node:
        if kind(time) != "timestamp" and unit in ("HOUR", "MINUTE", "SECOND"):
            time = cast(time, "TIMESTAMP")
        part = exp.Extract(this=exp.var(unit), expression=time)
        return call("FLOOR", part) if unit == "SECOND" else part

    def seconds(self, time: Node) -> Node:
        return exp.Extract(this=exp.var("EPOCH"), expression=time)

    def shifted(self, time: Node, seconds: Node) -> Node:
        second = exp.Interval(this=literal("1"), unit=exp.var("SECOND"))
        return binary(exp.Add, time, exp.Mul(this=atom(seconds), expression=second))

    def month_start(self, time: Node, unit: str) -> Node:
        return call("DATE_TRUNC", unit.lower(), cast(time, "TIMESTAMP"))
