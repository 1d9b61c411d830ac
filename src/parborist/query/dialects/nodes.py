"""Small helpers for building trees, and for knowing what type of value a node has."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

from sqlglot import exp

from parborist.query.types import ColumnType, Value, literal

Node: TypeAlias = Any
"""A SQLGlot expression. Its class hierarchy is too loosely typed to say more."""

Kind: TypeAlias = ColumnType | Literal["ascii", "interval"] | None
"""A node's type, if known. `ascii` is text of nothing else, which engines fold alike."""

TEXT = ("text", "ascii")
TIME = ("date", "timestamp")
_T = exp.DataType.Type


class Inexpressible(Exception):
    """The dialect has no way to say this. The message names it, and holds none of the data."""


def inexpressible(node: Node) -> Inexpressible:
    if isinstance(node, exp.Anonymous):
        return Inexpressible(node.name.upper())
    return Inexpressible(node.sql_name() if isinstance(node, exp.Func) else node.key.upper())


def node_of(value: Node | Value) -> Node:
    return value if isinstance(value, exp.Expression) else literal(value)


def call(name: str, *arguments: Node | Value) -> Node:
    """A function of the target dialect, printed as it is named."""
    return exp.Anonymous(this=name, expressions=[_bare(node_of(each)) for each in arguments])


def binary(operator: type[exp.Expression], left: Node | Value, right: Node | Value) -> Node:
    return operator(this=atom(node_of(left)), expression=atom(node_of(right)))


def cast(value: Node, to: str) -> Node:
    """A cast to a type of the target dialect, printed as it is named."""
    return exp.Cast(this=_bare(value), to=exp.DataType(this=_T.USERDEFINED, kind=to))


def case(condition: Node, then: Node | Value, otherwise: Node = None) -> Node:
    return exp.Case(ifs=[exp.If(this=condition, true=node_of(then))], default=otherwise)


def chain(operator: type[exp.Expression], parts: list[Node]) -> Node:
    joined = parts[0]
    for part in parts[1:]:
        joined = operator(this=joined, expression=part)
    return joined


def is_loose(node: Node) -> bool:
    """Whether it needs brackets to be an operand."""
    if isinstance(node, exp.Collate | exp.Dot | exp.Exists | exp.Any | exp.All):
        return False
    return isinstance(node, exp.Binary | exp.Predicate | exp.Not | exp.AtTimeZone)


def atom(node: Node) -> Node:
    return typed(exp.Paren(this=node), kind(node)) if is_loose(node) else node


def _bare(node: Node) -> Node:
    return node.this if isinstance(node, exp.Paren) else node


def rebuilt(node: Node, visit: Callable[[Node], Node]) -> Node:
    """A node like this one, whose children are what `visit` makes of its own."""

    def each(value: Any) -> Any:
        if isinstance(value, list):
            return [each(member) for member in value]
        return visit(value) if isinstance(value, exp.Expression) else value

    return type(node)(**{key: each(v) for key, v in node.args.items() if v is not None})


def typed(node: Node, known: Kind) -> Node:
    if known:
        node.meta["kind"] = known
    return node


def kind(node: Node) -> Kind:
    """The type of a node that has been translated."""
    if type(node) is exp.Literal and "kind" not in node.meta:
        if node.is_string:
            return "ascii" if node.this.isascii() else "text"
        return "integer" if node.this.lstrip("-").isdigit() else "number"
    found: Kind = node.meta.get("kind") if isinstance(node, exp.Expression) else None
    return found


def kind_of_type(to: exp.DataType) -> Kind:
    if to.is_type(*exp.DataType.INTEGER_TYPES):
        return "integer"
    if to.is_type(*exp.DataType.REAL_TYPES):
        return "number"
    if to.is_type(*exp.DataType.TEXT_TYPES):
        return "text"
    if to.is_type(_T.TIMESTAMP, _T.TIMESTAMPNTZ, _T.DATETIME):
        return "timestamp"
    return "date" if to.is_type(_T.DATE) else "boolean" if to.is_type(_T.BOOLEAN) else None


_SAME = (
    *(exp.Paren, exp.Alias, exp.Neg, exp.Abs, exp.Min, exp.Max, exp.Sum, exp.Filter, exp.Window),
    *(exp.Lower, exp.Upper, exp.Trim, exp.Substring, exp.Left, exp.Right, exp.Nullif, exp.Round),
    *(exp.Floor, exp.Ceil, exp.Lag, exp.Lead, exp.FirstValue, exp.LastValue, exp.Ordered),
)
_WIDEST = (
    *(exp.Coalesce, exp.Greatest, exp.Least, exp.Mul, exp.Mod, exp.IntDiv),
    *(exp.DPipe, exp.Concat, exp.Replace),
)
_FIXED: dict[type, Kind] = {
    **dict.fromkeys((exp.Count, exp.CountIf, exp.Length, exp.Extract, exp.DateDiff), "integer"),
    **dict.fromkeys((exp.Div, exp.Avg, exp.Pow, exp.Sqrt, exp.TimeToUnix), "number"),
    **dict.fromkeys((exp.Boolean, exp.Not, exp.And, exp.Or, exp.LogicalOr), "boolean"),
    **dict.fromkeys((exp.DateBin, exp.TimestampTrunc, exp.DateTrunc), "timestamp"),
    exp.Date: "date",
    exp.Interval: "interval",
}


def infer(node: Node) -> Kind:
    """The type that DuckDB gives a node whose children have been translated."""
    if isinstance(node, exp.Predicate):
        return "boolean"
    if type(node) in _FIXED:
        return _FIXED[type(node)]
    if isinstance(node, exp.Cast):
        to = kind_of_type(node.to)
        return "ascii" if to == "text" and kind(node.this) not in ("text", None) else to
    if isinstance(node, _SAME):
        return kind(node.this)
    if isinstance(node, exp.Add | exp.Sub):
        sides = kind(node.left), kind(node.right)
        if sides[0] in TIME and sides[1] in TIME:
            return "integer" if sides == ("date", "date") else "interval"
        if "interval" in sides:
            return "interval" if sides[0] == sides[1] else "timestamp"
        return _widest(list(sides))
    if isinstance(node, exp.Case):
        results = [each.args["true"] for each in node.args["ifs"]]
        return _widest([kind(each) for each in (*results, node.args.get("default"))])
    if isinstance(node, _WIDEST):
        return _widest([kind(each) for each in node.iter_expressions()])
    return None


def _widest(kinds: list[Kind]) -> Kind:
    order: tuple[Kind, ...] = ("timestamp", "date", "text", "ascii", "number", "integer", "boolean")
    return next((each for each in order if each in kinds), None)
