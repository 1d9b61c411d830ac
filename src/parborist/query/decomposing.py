"""The pairs that a condition is an AND of."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime

from sqlglot import exp

from parborist.query.attribute import Attribute
from parborist.query.pairs import Pair, Values, Within
from parborist.query.scopes import conjuncts
from parborist.query.types import Value


def pairs_of(condition: exp.Expr, attributes: Iterable[Attribute]) -> list[Pair]:
    """The parts that are pairs, one for each attribute at most. Two bounds make one range."""
    known = {each.expression().unnest().sql("duckdb"): each for each in attributes}
    found: dict[Attribute, Pair] = {}
    for part in conjuncts(condition):
        if (pair := as_pair(part, known)) is not None:
            other = found.setdefault(pair.attribute, pair)
            if isinstance(pair, Within) and isinstance(other, Within):
                if other.low is None:
                    other = replace(other, low=pair.low, low_open=pair.low_open)
                if other.high is None:
                    other = replace(other, high=pair.high, high_open=pair.high_open)
                found[pair.attribute] = other
    return list(found.values())


def as_pair(test: exp.Expr, known: dict[str, Attribute]) -> Pair | None:
    """A comparison with constants as a pair. `known` maps each attribute's SQL to it."""
    negated = isinstance(test, exp.Not)
    test = test.this.unnest() if negated else test
    negated = negated != bool(test.args.get("negate"))
    if (flag := known.get(test.sql("duckdb"))) and flag.type == "boolean":
        return Values(flag, (not negated,))
    subject = test.this.unnest().sql("duckdb") if isinstance(test.this, exp.Expr) else ""
    if (attribute := known.get(subject)) is None:
        return None
    try:
        return _pair(test, attribute, negated)
    except ValueError:
        return None


def _pair(test: exp.Expr, attribute: Attribute, negated: bool) -> Pair | None:
    def value(node: exp.Expr) -> Value:
        return _constant(node, attribute)

    if isinstance(test, exp.Is) and isinstance(test.expression, exp.Null):
        return Values(attribute, negated=negated, missing=not negated)
    if isinstance(test, exp.EQ | exp.NEQ):
        return Values(attribute, (value(test.expression),), negated != isinstance(test, exp.NEQ))
    if isinstance(test, exp.In) and test.expressions:
        return Values(attribute, tuple(map(value, test.expressions)), negated)
    if negated or attribute.type in ("text", "boolean"):
        return None
    if isinstance(test, exp.Between):
        return Within(attribute, value(test.args["low"]), value(test.args["high"]))
    if isinstance(test, exp.GT | exp.GTE):
        return Within(attribute, low=value(test.expression), low_open=isinstance(test, exp.GT))
    if isinstance(test, exp.LT | exp.LTE):
        return Within(attribute, high=value(test.expression), high_open=isinstance(test, exp.LT))
    return None


def _constant(node: exp.Expr, attribute: Attribute) -> Value:
    """The constant as a value of the attribute's type; a ValueError if it is no such thing."""
    node = node.this if isinstance(node, exp.Cast) else node
    if isinstance(node, exp.Boolean) and attribute.type == "boolean":
        return bool(node.this)
    sign, node = ("-", node.this) if isinstance(node, exp.Neg) else ("", node)
    if not isinstance(node, exp.Literal):
        raise ValueError("not a constant")
    text = sign + node.name
    if attribute.type == "integer" and abs(int(text)) < 2**63:
        return int(text)
    if attribute.type == "number":
        return float(text) + 0.0
    if attribute.type == "date":
        return date.fromisoformat(text)
    if attribute.type == "timestamp" and not datetime.fromisoformat(text).tzinfo:
        return datetime.fromisoformat(text)
    if attribute.type == "text" and node.is_string:
        return text
    raise ValueError("another type")
