"""Seeds as rules: unions of ANDs of tests that are quick to make on one event."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeAlias

from sqlglot import exp

from parborist.query.attribute import Attribute
from parborist.query.decomposing import as_pair
from parborist.query.pairs import Pair, Values, Within

MOST_BRANCHES = 256


@dataclass(frozen=True)
class Like:
    """SQL's LIKE, or with `folded` ILIKE, as a regular expression that must match all the text."""

    attribute: Attribute
    pattern: str
    folded: bool
    negated: bool


Test: TypeAlias = Pair | Like
Rule: TypeAlias = Sequence[Sequence[Test]]
"""Holds for an event if every test of some branch does."""


class _TooGeneralError(Exception):
    pass


def rule_of(condition: exp.Expr, columns: Sequence[Attribute]) -> Rule:
    """A rule for any condition on one row. One that is no union of quick tests goes to DuckDB."""
    known = {each.expression().sql("duckdb"): each for each in columns}
    try:
        return _branches(condition, False, known)
    except _TooGeneralError:
        read = {each.name for each in condition.find_all(exp.Column)}
        sources = tuple(name for each in columns if each.name in read for name in each.columns)
        sql = exp.cast(condition, "BOOLEAN").sql("duckdb")
        return [[Values(Attribute(sql, "boolean", sources, sql), (True,))]]


def lowered(text: str) -> str:
    """As SQL's `lower`, which maps each letter by itself."""
    return text.lower() if text.isascii() else text.replace("İ", "i").replace("Σ", "σ").lower()


def _branches(node: exp.Expr, negated: bool, known: dict[str, Attribute]) -> list[list[Test]]:
    """The rule for `node` being true, or with `negated` false. NULL is neither."""
    node = node.unnest()
    if isinstance(node, exp.Not):
        return _branches(node.this, not negated, known)
    if not isinstance(node, exp.And | exp.Or):
        return [[test] for test in _tests(node, negated, known)]
    sides = [_branches(side, negated, known) for side in node.flatten()]
    if isinstance(node, exp.Or) != negated:
        return [branch for side in sides for branch in side]
    branches: list[list[Test]] = [[]]
    for side in sides:
        if len(branches) * len(side) > MOST_BRANCHES:
            raise _TooGeneralError
        branches = [[*left, *right] for left, right in product(branches, side)]
    return branches


def _tests(node: exp.Expr, negated: bool, known: dict[str, Attribute]) -> list[Test]:
    """Tests of which one must hold."""
    if isinstance(node, exp.Like | exp.ILike):
        return [_like(node, negated != bool(node.args.get("negate")), known)]
    if node.args.get("symmetric") or not all(map(_keeps_value, node.find_all(exp.Cast))):
        raise _TooGeneralError
    wider = {sql: replace(a, type="number") for sql, a in known.items() if a.type == "integer"}
    pair = as_pair(node, known) or as_pair(node, wider)
    if isinstance(pair, Values):
        missing = not pair.values and not pair.missing
        return [replace(pair, negated=not pair.negated, missing=missing) if negated else pair]
    if not isinstance(pair, Within):
        raise _TooGeneralError
    if not negated:
        return [pair]
    below = Within(pair.attribute, high=pair.low, high_open=not pair.low_open)
    above = Within(pair.attribute, low=pair.high, low_open=not pair.high_open)
    return [side for side in (below, above) if (side.low, side.high) != (None, None)]


def _keeps_value(cast: exp.Cast) -> bool:
    """Whether it only says that a string is a date or a time."""
    day = cast.to.is_type("date") and len(cast.name) == len("2024-10-25")
    return bool(cast.this.is_string and (day or cast.to.is_type("timestamp", "timestampntz")))


def _like(node: exp.Like | exp.ILike, negated: bool, known: dict[str, Attribute]) -> Like:
    attribute, folded = known.get(node.this.sql("duckdb")), isinstance(node, exp.ILike)
    if attribute is None or attribute.type != "text" or not node.expression.is_string:
        raise _TooGeneralError
    written = lowered(node.expression.name) if folded else node.expression.name
    first, *rest = (".".join(map(re.escape, part.split("_"))) for part in written.split("%"))
    # Each middle part takes its first match for good, so no text makes the search backtrack.
    middle = "".join(f"(?>.*?{part})" for part in rest[:-1])
    return Like(attribute, first + middle + (f".*{rest[-1]}" if rest else ""), folded, negated)
