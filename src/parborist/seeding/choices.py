"""Building a seed with no SQL: a column, a function and values, each picked from a list."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Literal, cast

import pyarrow as pa
import pyarrow.compute as pc

from parborist.errors import ParboristError, unknown
from parborist.query.attribute import Attribute
from parborist.query.pairs import (
    MONTHS,
    SEPARATOR,
    WEEKDAYS,
    Pair,
    Part,
    PartName,
    Values,
    Within,
    Words,
    part_of,
)
from parborist.query.text import spell
from parborist.query.types import ColumnType, Value

WHOLE = "whole"


@dataclass(frozen=True)
class Function:
    """A way to test a column. `text` follows the column's name; `takes` is what must be picked."""

    name: str
    text: str
    takes: Literal["nothing", "value", "values", "bound", "bounds"]


@dataclass(frozen=True)
class Choice:
    """A column as `table.column`, a function's name, and the values as they were shown or typed."""

    column: str
    function: str
    values: Sequence[str] = ()


@dataclass(frozen=True)
class Counted:
    value: str
    rows: int


@dataclass(frozen=True)
class Listing:
    """The commonest of `total` values. `low` and `high` are the ends of an ordered column."""

    values: list[Counted]
    total: int
    low: str | None = None
    high: str | None = None


_PARTS: dict[str, Sequence[str]] = {
    "hour": [f"{hour:02}:00" for hour in range(24)],
    "weekday": WEEKDAYS,
    "month": MONTHS,
}
_EXAMPLES = {
    "integer": "a whole number",
    "number": "a number, such as 2.5",
    "boolean": "true or false",
    "date": "a date, such as 2024-03-31",
    "timestamp": "a time, such as 2024-03-31 or 2024-03-31 18:30",
}


def functions(kind: ColumnType) -> list[Function]:
    """The functions that suit a type of column, the usual ones first."""
    timed = kind in ("date", "timestamp")
    found = [Function("eq", "is", "value")]
    if kind not in ("text", "boolean"):
        found += [
            Function("within", "is between", "bounds"),
            Function("at_least", "is on or after" if timed else "is at least", "bound"),
            Function("at_most", "is on or before" if timed else "is at most", "bound"),
        ]
    if kind != "boolean":
        found += [Function("in", "is one of", "values"), Function("ne", "is not", "value")]
    if kind == "text":
        found.append(Function("word", "contains the word", "value"))
    if kind == "timestamp":
        found.append(Function("hour", "is in the hours", "values"))
    if timed:
        found.append(Function("weekday", "is on the weekdays", "values"))
        found.append(Function("month", "is in the months", "values"))
    return [
        *found,
        Function("null", "is missing", "nothing"),
        Function("given", "is given", "nothing"),
        Function(WHOLE, "is secret, whatever it holds", "nothing"),
    ]


def function_named(name: str, kind: ColumnType) -> Function:
    known = {each.name: each for each in functions(kind)}
    if name not in known:
        raise unknown(f"function for {kind} columns called", name, known)
    return known[name]


def listing(values: pa.ChunkedArray, function: str, search: str, limit: int) -> Listing:
    """What a function can take from a column: values, words or parts of times, with their rows."""
    values = values.drop_null()
    if function in _PARTS:
        found = pc.value_counts(part_of(values, cast(PartName, function))).to_pylist()
        names, first = _PARTS[function], int(function != "hour")
        rows = {names[each["values"] - first]: each["counts"] for each in found}
        parts = [Counted(n, rows[n]) for n in names if n in rows and search.lower() in n.lower()]
        return Listing(parts[:limit], len(parts))
    counts = pa.Table.from_struct_array(pc.value_counts(values)) if len(values) else None
    if counts is None:
        return Listing([], 0)
    best, total = commonest(_words(counts) if function == "word" else counts, search, limit)
    shown = [Counted(spell(value), rows) for value, rows in best]
    if pa.types.is_string(values.type) or pa.types.is_boolean(values.type):
        return Listing(shown, total)
    return Listing(shown, total, *map(spell, pc.min_max(values).as_py().values()))


def commonest(counts: pa.Table, search: str, limit: int) -> tuple[list[tuple[Value, int]], int]:
    """Of `values` with their `counts`, the commonest that hold `search`, and how many hold it.

    A value that equals `search` comes first, so that any value can be reached.
    """
    texts = pc.utf8_lower(counts["values"].cast(pa.string()))
    wanted = pc.utf8_lower(search.strip()).as_py()
    counts = counts.append_column("exact", pc.equal(texts, wanted))
    counts = counts.filter(pc.match_substring(texts, wanted))
    order = [("exact", "descending"), ("counts", "descending"), ("values", "ascending")]
    best = counts.sort_by(order)[:limit]
    return [(each["values"], each["counts"]) for each in best.to_pylist()], len(counts)


def _words(counts: pa.Table) -> pa.Table:
    split = pc.split_pattern_regex(pc.utf8_lower(counts["values"]), SEPARATOR).combine_chunks()
    held = pa.table({"values": split.flatten(), "place": pc.list_parent_indices(split)})
    held = held.filter(pc.not_equal(held["values"], "")).group_by(held.column_names).aggregate([])
    held = held.append_column("counts", counts["counts"].take(held["place"]))
    summed = held.group_by("values").aggregate([("counts", "sum")])
    return pa.table({"values": summed["values"], "counts": summed["counts_sum"]})


def pair_for(attribute: Attribute, choice: Choice) -> Pair:
    """The pair that was picked."""
    function = function_named(choice.function, attribute.type)
    name, texts = function.name, [str(each).strip() for each in choice.values]
    wanted = {"nothing": 0, "value": 1, "bound": 1, "bounds": 2}.get(function.takes)
    if len(texts) != (max(len(texts), 1) if wanted is None else wanted):
        needs = {0: "no value", 1: "one value", 2: "two bounds", None: "a value or more"}[wanted]
        raise ParboristError(f"'{attribute.name} {function.text}' takes {needs}.")
    if name in _PARTS:
        numbers = sorted({_part(name, text) for text in texts})
        return Part(attribute, cast(PartName, name), tuple(numbers))
    if name == "word":
        if not texts[0] or re.search(SEPARATOR, texts[0]):
            raise ParboristError("Give one word, with no spaces or punctuation.")
        return Words(attribute, (pc.utf8_lower(texts[0]).as_py(),))
    if function.takes in ("bound", "bounds"):
        low = None if name == "at_most" else read_value(texts[0], attribute.type)
        high = None if name == "at_least" else read_value(texts[-1], attribute.type, last=True)
        if name == "within" and low > high:  # type: ignore[operator]
            raise ParboristError(f"{texts[0]} is above {texts[1]}. Give the lower bound first.")
        return Within(attribute, low, high)
    values = tuple(dict.fromkeys(read_value(text, attribute.type) for text in texts))
    return Values(attribute, values, negated=name in ("ne", "given"), missing=name == "null")


def _part(part: str, text: str) -> int:
    names = [each.lower() for each in _PARTS[part]]
    if text.lower() not in names:
        raise unknown(part, text, _PARTS[part])
    return names.index(text.lower()) + (part != "hour")


def read_value(text: str, kind: ColumnType, *, last: bool = False) -> Value:
    """A typed value. With `last`, a day with no time stands for its end.

    >>> print(read_value("2024-03-31", "timestamp", last=True))
    2024-03-31 23:59:59.999999
    """
    try:
        if kind == "integer" and abs(int(text)) < 2**63:
            return int(text)
        if kind == "number" and not math.isnan(float(text)):
            return float(text)
        if kind == "boolean":
            return bool(("false", "true").index(text.lower()))
        if kind == "date":
            return date.fromisoformat(text)
        if kind == "timestamp" and not (moment := datetime.fromisoformat(text)).tzinfo:
            return datetime.combine(moment, time.max) if last and len(text) <= 10 else moment
    except ValueError:
        pass
    if kind != "text":
        raise ParboristError(f"Write {_EXAMPLES[kind]}, not {text!r}.")
    return text
