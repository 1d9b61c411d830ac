"""MySQL and MariaDB, in the SQL that both take."""

import sys
from datetime import date, datetime

from sqlglot import exp

from parborist.query.dialects import patterns
from parborist.query.dialects.engine import Engine
from parborist.query.dialects.nodes import (
    TEXT,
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

_ESCAPED = str.maketrans("", "", "\t\n\r")
_FUNCTIONS = {"DOY": "DAYOFYEAR", "DAY": "DAYOFMONTH"}


def exact(text: Node, unicode: bool = False) -> Node:
    """Text that tells letter case and accents apart. `unicode` says that it is in utf8mb4."""
    if not unicode:
        text = cast(text, "CHAR CHARACTER SET utf8mb4")
    return exp.Collate(this=text, expression=exp.var("utf8mb4_bin"))


class MySQL(Engine):
    double = "DOUBLE"
    integer = "SIGNED"

    def column(self, value: Node, known: Kind, fraction: bool) -> Node:
        return exact(value) if known in TEXT else value

    def uncached(self, select: Node) -> Node:
        # MariaDB remembers a subquery's result by the outer value, in that column's own collation.
        return select.where(binary(exp.GTE, call("RAND"), 0), copy=False)

    def on_select(self, node: Node) -> Node:
        # MariaDB merges a subquery in FROM, and one in HAVING then reads its columns as NULL.
        having = node.args.get("having")
        if having and having.find(exp.Select):
            for clause in filter(None, (node.args.get("from_"), *node.args.get("joins", ()))):
                inner = clause.this.this
                if isinstance(inner, exp.Select) and not inner.args.get("limit"):
                    inner.limit(2**63 - 1, copy=False)
        return self.otherwise(node)

    def string(self, text: str) -> Node | None:
        if super().string(text.translate(_ESCAPED)) is None:
            return None
        return exp.Introducer(this="_utf8mb4", expression=exp.HexString(this=text.encode().hex()))

    def matches(self, text: Node, pattern: patterns.Pattern) -> Node:
        return self.infix(text, "REGEXP", literal(patterns.to_regex(pattern)))

    def _compared(self, node: Node) -> Node:
        # Even utf8mb4_bin ignores spaces at the end. Columns have none, but a constant may.
        if any(each.is_string and each.name.endswith(" ") for each in node.iter_expressions()):
            node.set("this", typed(cast(node.this, "BINARY"), kind(node.this)))
        return super()._compared(node)

    def as_text(self, value: Node) -> Node:
        known = kind(value)
        return exact(cast(value, "DATE" if known == "date" else "SIGNED") if known else value)

    def infinity(self, sign: int) -> Node:
        return literal(sign * sys.float_info.max)

    def on_trim(self, node: Node) -> Node:
        if node.expression is None:
            return node
        if not node.expression.is_string:
            raise Inexpressible("TRIM of characters that are not constant")
        members = f"[{patterns.to_regex(list(node.expression.name))}]+"
        ends = {"LEADING": f"^{members}", "TRAILING": f"{members}$"}
        regex = ends.get(node.text("position").upper(), "|".join(ends.values()))
        return call("REGEXP_REPLACE", node.this, regex, "")

    def on_avg(self, node: Node) -> Node:
        # The mean of integers or decimals would be rounded to four more places.
        for value in node.this.expressions if type(node.this) is exp.Distinct else [node.this]:
            value.replace(cast(value.copy(), "DOUBLE"))
        return node

    def on_round(self, node: Node) -> Node:
        # A double's halves would go to the even side.
        return call("ROUND", cast(node.this, "DECIMAL(65, 25)"), node.args.get("decimals") or 0)

    def on_join(self, node: Node) -> Node:
        if node.side == "FULL":
            raise Inexpressible("FULL JOIN")
        return super().on_join(node)

    def time(self, value: date | datetime) -> Node:
        if not isinstance(value, datetime):
            return cast(literal(str(value)), "DATE")
        return cast(literal(str(value)), "DATETIME(6)" if value.microsecond else "DATETIME")

    def as_time(self, value: Node, to: Kind) -> Node:
        return cast(value, "DATE" if to == "date" else "DATETIME(6)")

    def from_zoned(self, value: Node) -> Node:
        if kind(value) not in TEXT:
            return value
        local = self.as_time(call("REGEXP_SUBSTR", value.copy(), "^.{19}[.0-9]*"), "timestamp")
        zone = self.zone(call("REGEXP_REPLACE", value, "^.{19}[.0-9]*", ""))
        # CONVERT_TZ would leave a time before 1970 or after 2038 as it is.
        return self.shifted(
            local, exp.Neg(this=call("TIME_TO_SEC", call("REPLACE", zone, "+", "")))
        )

    def part(self, unit: str, time: Node) -> Node:
        if unit == "ISODOW":
            return binary(exp.Add, call("WEEKDAY", time), 1)
        if unit == "DOW":
            return binary(exp.Sub, call("DAYOFWEEK", time), 1)
        return call(_FUNCTIONS.get(unit, unit), time)

    def seconds(self, time: Node) -> Node:
        micros = call("TIMESTAMPDIFF", exp.var("MICROSECOND"), "1970-01-01", time)
        return exp.Mul(this=micros, expression=exp.Literal.number("0.000001"))

    def shifted(self, time: Node, seconds: Node) -> Node:
        return call("TIMESTAMPADD", exp.var("SECOND"), atom(seconds), time)

    def month_start(self, time: Node, unit: str) -> Node:
        first = "%Y-%m-01" if unit == "MONTH" else "%Y-01-01"
        return cast(call("DATE_FORMAT", time, first), "DATETIME")
