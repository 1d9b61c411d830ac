"""The rules that PostgreSQL, MySQL and SQLite share for comparisons, numbers and text."""

import math
from abc import abstractmethod
from datetime import UTC, datetime

from sqlglot import exp

from parborist.query.dialects import patterns
from parborist.query.dialects.clock import Clock
from parborist.query.dialects.matching import Matching, grouped, is_folded, written
from parborist.query.dialects.nodes import (
    TEXT,
    TIME,
    Inexpressible,
    Kind,
    Node,
    atom,
    binary,
    call,
    case,
    cast,
    chain,
    inexpressible,
    kind,
    kind_of_type,
    typed,
)
from parborist.query.dialects.others import filtered
from parborist.query.types import literal

_ALIKE = frozenset(
    {
        *(exp.Select, exp.From, exp.Where, exp.Join, exp.Group, exp.Having, exp.Order, exp.Limit),
        *(exp.Offset, exp.Distinct, exp.Union, exp.Intersect, exp.Except, exp.With, exp.CTE),
        *(exp.Subquery, exp.Exists, exp.Table, exp.TableAlias, exp.Alias, exp.Column, exp.Paren),
        *(exp.Star, exp.Null, exp.Boolean, exp.Var, exp.DataType, exp.DataTypeParam, exp.Tuple),
        *(exp.Placeholder, exp.Not, exp.Is, exp.Neg, exp.Abs, exp.Case, exp.If, exp.Nullif),
        *(exp.Coalesce, exp.Count, exp.Min, exp.Max, exp.Ordered, exp.LogicalOr, exp.LogicalAnd),
        *(exp.Window, exp.WindowSpec, exp.RowNumber, exp.Rank, exp.DenseRank, exp.Lag, exp.Lead),
        *(exp.FirstValue, exp.LastValue, exp.Length, exp.Replace, exp.Trim, exp.DPipe, exp.Mul),
        *(exp.Sqrt, exp.Pow, exp.Ln, exp.Exp, exp.Sin, exp.Cos, exp.Asin, exp.Acos, exp.Radians),
        *(exp.Floor, exp.Ceil, exp.Sign, exp.StrPosition, exp.Pi),
    }
)
_DUCKDB_ONLY: dict[type, tuple[str, ...]] = {
    exp.Star: ("except_", "replace", "rename"),
    exp.Group: ("all",),
    exp.Distinct: ("on",),
    exp.Union: ("by_name",),
}
_TRUE, _FALSE = ("true", "t", "yes", "y", "1"), ("false", "f", "no", "n", "0")


class Engine(Clock, Matching):
    """A dialect that tests run. Whatever has no rule and is not alike in all is inexpressible."""

    double: str
    integer: str

    @abstractmethod
    def as_text(self, value: Node) -> Node:
        """An integer, a date, or a stored value of a type that is not ours, as text."""

    @abstractmethod
    def infinity(self, sign: int) -> Node:
        """A number that no other passes."""

    def not_a_number(self) -> Node:
        return exp.Null()

    def joined(self, bare: Node, exact: Node) -> Node:
        """Two columns are equal: `bare` lets an index find the rows, and `exact` checks them."""
        return exp.And(this=bare, expression=exact)

    def ordered(self, text: Node) -> Node:
        """Text that sorts by code point."""
        return text

    def otherwise(self, node: Node) -> Node:
        if type(node) not in _ALIKE:
            raise inexpressible(node)
        for option in _DUCKDB_ONLY.get(type(node), ()):
            if node.args.get(option):
                raise Inexpressible(f"this form of {node.key.upper()}")
        return node

    def apply(self, node: Node) -> Node:
        if not isinstance(node, exp.Predicate | exp.Contains | exp.StartsWith | exp.EndsWith):
            folded = not isinstance(node, exp.RegexpLike | exp.RegexpFullMatch | exp.Paren)
            if folded and any(map(is_folded, node.iter_expressions())):
                raise Inexpressible("LOWER of text that is not ASCII")
        return super().apply(node)

    def on_join(self, node: Node) -> Node:
        if node.kind in ("SEMI", "ANTI") or node.method in ("ASOF", "POSITIONAL"):
            raise Inexpressible(f"{node.method or node.kind} JOIN")
        return node

    def on_lower(self, node: Node) -> Node:
        return node

    def on_upper(self, node: Node) -> Node:
        if kind(node.this) != "ascii":
            raise Inexpressible("UPPER of text that is not ASCII")
        return node

    def on_eq(self, node: Node) -> Node:
        others = [node.expression] if node.expression else node.expressions
        if is_folded(node.this) and others and all(each.is_string for each in others):
            test = self.search(node.this, patterns.whole([list(each.name) for each in others]))
            return exp.Not(this=grouped(test)) if type(node) is exp.NEQ else test
        if type(node) is exp.EQ and (bare := _by_index(node)):
            return self.joined(bare, node)
        return self._compared(node)

    on_neq = on_in = on_eq

    def on_lt(self, node: Node) -> Node:
        node = self._compared(node)
        if kind(node.this) in TEXT:
            node.set("this", self.ordered(node.this))
        return node

    on_lte = on_gt = on_gte = on_between = on_nullsafeeq = on_nullsafeneq = on_lt

    def on_min(self, node: Node) -> Node:
        if kind(node.this) in TEXT:
            node.set("this", self.ordered(node.this))
        return node

    on_max = on_ordered = on_min

    def _compared(self, node: Node) -> Node:
        """Spell out the casts that DuckDB makes to compare values of different types."""
        sides = list(node.iter_expressions())
        kinds = {kind(side) for side in sides if not side.is_string}
        if any(map(is_folded, sides)):
            raise Inexpressible("LOWER of text that is not ASCII")
        wanted: Kind = None
        for each in ("timestamp", "date", "number", "integer", "boolean"):
            wanted = wanted or (each if each in kinds else None)
        for side in sides:
            given = kind(side)
            if wanted and given not in (wanted, None) and (given, wanted) != ("integer", "number"):
                place = side.replace(exp.Null())
                place.replace(atom(typed(self.converted(side, wanted), wanted)))
        return node

    def on_cast(self, node: Node) -> Node:
        if node.to.is_type("timestamptz"):  # All of our times are in UTC.
            if node.this.is_string:
                return typed(self._constant(node.this.name, "timestamp", zoned=True), "timestamp")
            value = self.from_zoned(node.this) if kind(node.this) in TEXT else node.this
            return typed(value, "timestamp")
        to = kind_of_type(node.to)
        rounds = node.to.is_type("float", "decimal")
        if to is None or (rounds and not node.this.is_number):
            raise Inexpressible(f"CAST to {node.to.sql('duckdb')}")
        return self.converted(node.this, to)

    def on_attimezone(self, node: Node) -> Node:
        if node.text("zone") != "UTC":
            raise Inexpressible("time zones")
        known = kind(node.this) == "timestamp"
        return typed(node.this if known else self.from_zoned(node.this), "timestamp")

    def on_regexpreplace(self, node: Node) -> Node:
        if written(node) != r"\.0$" or node.text("replacement"):
            raise inexpressible(node)
        text = node.this  # This is how typing spells a whole number that is stored as a double.
        shorter = call("SUBSTR", text.copy(), 1, binary(exp.Sub, call("LENGTH", text.copy()), 2))
        return typed(case(self.like(text.copy(), "%.0"), shorter, text), "ascii")

    def on_isnan(self, node: Node) -> Node:
        nan = self.not_a_number()
        return literal(False) if type(nan) is exp.Null else binary(exp.EQ, node.this, nan)

    def on_date(self, node: Node) -> Node:
        return self.converted(node.this, "date")

    def converted(self, value: Node, to: Kind) -> Node:
        """DuckDB's cast of a translated value."""
        given = kind(value)
        if isinstance(value, exp.Null | exp.Placeholder) or given == to:
            return value
        if value.is_string and to not in TEXT:
            return self._constant(value.name.strip(), to)
        if to in TIME and given in (*TIME, *TEXT, None):
            return self.as_time(value, to)
        if to == "number":
            return cast(value, self.double)
        if to == "integer":
            if given == "boolean":
                return self.from_boolean(value)
            return cast(call("ROUND", value) if given == "number" else value, self.integer)
        if to == "boolean" and given in TEXT:
            return exp.In(this=exp.Lower(this=value), expressions=[*map(literal, _TRUE)])
        if to == "boolean":
            return binary(exp.NEQ, value, 0)
        if to in TEXT and given in (*TEXT, "integer", "date", None):
            return value if given in TEXT else self.as_text(value)
        if to in TEXT and given == "boolean":
            return case(value.copy(), "true", case(exp.Not(this=value), "false"))
        raise Inexpressible(f"CAST from {given or 'that type'} to {to}")

    def from_boolean(self, value: Node) -> Node:
        return value

    def _constant(self, text: str, to: Kind, zoned: bool = False) -> Node:
        try:
            if to in TIME:
                time = datetime.fromisoformat(text)
                if zoned and time.tzinfo:
                    time = time.astimezone(UTC).replace(tzinfo=None)
                if time.tzinfo is None:
                    return self.time(time.date() if to == "date" else time)
            elif to == "boolean":
                return literal((*_TRUE, *_FALSE).index(text.lower()) < len(_TRUE))
            elif to == "integer":
                return literal(int(text))
            elif math.isinf(number := float(text)):
                return self.infinity(1 if number > 0 else -1)
            else:
                return self.not_a_number() if math.isnan(number) else literal(number)
        except ValueError:
            pass
        raise Inexpressible(f"this spelling of a {to}")

    def on_div(self, node: Node) -> Node:
        top, divisor = node.this, node.expression
        share = exp.Div(this=cast(top.copy(), self.double), expression=divisor.copy(), typed=True)
        if divisor.is_number or isinstance(divisor.unnest(), exp.Nullif):
            return share
        # Dividing by zero gives DuckDB an infinity, or a NaN that compares as the largest.
        below = case(binary(exp.LT, top.copy(), 0), self.infinity(-1))
        below.append("ifs", exp.If(this=binary(exp.GTE, top, 0), true=self.infinity(1)))
        return case(binary(exp.EQ, divisor, 0), below, share)

    def on_mod(self, node: Node) -> Node:
        if not kind(node.this) == kind(node.expression) == "integer":
            raise Inexpressible("a remainder of fractions")
        return node

    def on_intdiv(self, node: Node) -> Node:
        return node if kind(node.this) == kind(node.expression) == "integer" else self.on_div(node)

    def on_round(self, node: Node) -> Node:
        return node

    def on_sum(self, node: Node) -> Node:
        if kind(node.this) == "boolean":
            node.set("this", self.from_boolean(node.this))
        return node

    on_avg = on_sum

    def on_countif(self, node: Node) -> Node:
        return exp.Sum(this=self.from_boolean(node.this))

    def on_filter(self, node: Node) -> Node:
        return filtered(node)

    def on_substring(self, node: Node) -> Node:
        bounds = [node.args[key] for key in ("start", "length") if node.args.get(key)]
        if not all(each.is_int and int(each.to_py()) > 0 for each in bounds):
            raise inexpressible(node)
        return call("SUBSTR", node.this, *bounds)

    def on_left(self, node: Node) -> Node:
        whole = exp.Substring(this=node.this, start=literal(1), length=node.expression)
        return self.on_substring(whole)

    def on_right(self, node: Node) -> Node:
        if not node.expression.is_int or node.expression.to_py() < 1:
            raise inexpressible(node)
        return node

    def on_concat(self, node: Node) -> Node:
        parts = [self.converted(each, "text") for each in node.expressions]
        return chain(exp.DPipe, [p if p.is_string else call("COALESCE", p, "") for p in parts])

    def on_greatest(self, node: Node) -> Node:
        # DuckDB passes over missing values, where MySQL and SQLite give NULL.
        values = [self.ordered(v) if kind(v) in TEXT else v for v in node.iter_expressions()]
        known = [call("COALESCE", *(v.copy() for v in (first, *values))) for first in values]
        return type(node)(this=known[0], expressions=known[1:], ignore_nulls=False)

    on_least = on_greatest


def _by_index(equal: Node) -> Node | None:
    """The test on the bare columns, if both sides hide columns of one stored type."""
    left, right = (side.meta.get("index") for side in (equal.this, equal.expression))
    if not (left and right and left[0] == right[0]):
        return None
    return exp.EQ(this=exp.Var(this=left[1]), expression=exp.Var(this=right[1]))
