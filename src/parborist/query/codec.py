"""Queries as JSON, for reports and stream state."""

import math
from dataclasses import MISSING, fields
from datetime import date, datetime
from typing import Any

from parborist.query.attached import Some
from parborist.query.attribute import Attribute
from parborist.query.pairs import Pair, Part, Values, Within, Words
from parborist.query.query import Query
from parborist.query.types import ColumnType

KINDS: dict[str, type[Pair]] = {
    "values": Values,
    "within": Within,
    "words": Words,
    "part": Part,
    "some": Some,
}
_NAMES = {kind: name for name, kind in KINDS.items()}
_TYPED = ("values", "low", "high")


def query_to_json(query: Query) -> list[list[dict[str, Any]]]:
    """A list of branches, each a list of pairs. Fields that have their default are left out."""
    return [
        [{"kind": _NAMES[type(pair)], **_fields(pair)} for pair in branch]
        for branch in query.branches
    ]


def query_from_json(branches: list[list[dict[str, Any]]]) -> Query:
    """The reverse of `query_to_json`. Raises KeyError, TypeError or ValueError if damaged."""
    if not branches or not all(branches):
        raise ValueError("a query has an empty branch")
    return Query(tuple(tuple(map(_pair, branch)) for branch in branches))


def _fields(record: Pair | Attribute) -> dict[str, Any]:
    values = ((field, getattr(record, field.name)) for field in fields(record))
    return {
        field.name: _plain(value)
        for field, value in values
        if field.default is MISSING or value is not field.default
    }


def _plain(value: Any) -> Any:
    if isinstance(value, Attribute):
        return _fields(value)
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    if isinstance(value, date):
        return value.isoformat()
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _pair(stored: dict[str, Any]) -> Pair:
    given = dict(stored)
    kind = KINDS[given.pop("kind")]
    about = given.pop("attribute")
    attribute = Attribute(**{**about, "columns": tuple(about["columns"])})
    for name, value in given.items():
        value_type = attribute.type if name in _TYPED and kind is not Part else "text"
        given[name] = _typed(value, value_type)
    return kind(attribute, **given)


def _typed(value: Any, value_type: ColumnType) -> Any:
    if isinstance(value, list):
        return tuple(_typed(each, value_type) for each in value)
    if value_type == "timestamp":
        return datetime.fromisoformat(value)
    if value_type == "date":
        return date.fromisoformat(value)
    return float(value) if value_type == "number" else value
