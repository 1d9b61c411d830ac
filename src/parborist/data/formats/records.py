"""JSON objects as text columns: nested objects become dotted columns, and arrays joined text."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import pyarrow as pa

from parborist.data import arrays, limits
from parborist.data.typing.infer import LISTED
from parborist.data.typing.stored import MEMBER_SEPARATOR

Keys = tuple[str, ...]
Columns = dict[Keys, tuple[list[str], bool]]
"""By the keys that lead to it: each column's cells, and whether they join members of arrays."""

_NOTHING: dict[str, Any] = {}


def flatten(
    records: Sequence[Mapping[str, Any]], like: pa.Schema | None = None, source: str = "The data"
) -> pa.Table:
    """Raw text columns, for `type_table(..., stored=False)`.

    With `like`, the schema of earlier records, the result has just those columns, ready for their
    `Plan.apply`.

    >>> flatten([{"a": {"b": 1}, "c": [{"d": "x"}, {"d": "y"}]}, {}]).to_pydict()
    {'a.b': ['1', ''], 'c.d': ['x, y', '']}
    """
    columns = columns_of(records, source)
    if like is None:
        like = schema_of({keys: listed for keys, (_, listed) in columns.items()})
    named: dict[str, list[list[str]]] = {}
    for keys, (cells, _) in reversed(columns.items()):
        named.setdefault(".".join(keys), []).append(cells)
    cells_by_field = [named[n].pop() if named.get(n) else [""] * len(records) for n in like.names]
    return pa.Table.from_arrays(list(map(arrays.texts, cells_by_field)), schema=like)


def schema_of(listed: Mapping[Keys, bool]) -> pa.Schema:
    return pa.schema(
        pa.field(".".join(keys), pa.string(), metadata=LISTED if joined else None)
        for keys, joined in listed.items()
    )


def columns_of(records: Sequence[Mapping[str, Any]], source: str) -> Columns:
    columns: Columns = {}
    for keys, cells, listed in _members(records, (), 1, source):
        columns[keys] = cells, listed
        limits.check_columns(len(columns), source)
    return columns


def _members(
    objects: Sequence[Mapping[str, Any]], keys: Keys, depth: int, source: str
) -> Iterator[tuple[Keys, list[str], bool]]:
    names = dict.fromkeys(chain.from_iterable(objects))
    limits.check_columns(len(names), source)
    if len(names) > limits.SPARSE_RATIO:
        limits.check_sparse(len(names) * len(objects), sum(map(len, objects)), source)
    for name in names:
        key = str(name).encode(errors="backslashreplace").decode()
        yield from _columns([each.get(name) for each in objects], (*keys, key), depth, source)


def _columns(
    values: list[Any], keys: Keys, depth: int, source: str
) -> Iterator[tuple[Keys, list[str], bool]]:
    kinds = set(map(type, values))
    if kinds <= {str}:
        yield keys, values, False
    elif not kinds & {list, tuple, dict}:
        yield keys, list(map(_text, values)), False
    elif depth >= limits.NESTING:
        raise limits.too_deep(source)
    elif kinds & {list, tuple}:
        lists = [each if type(each) in (list, tuple) else [each] for each in values]
        for inner, cells, _ in _columns(list(chain.from_iterable(lists)), keys, depth + 1, source):
            rest = iter(cells)
            joined = [MEMBER_SEPARATOR.join(filter(None, islice(rest, len(e)))) for e in lists]
            yield inner, joined, True
    else:
        objects = [each if type(each) is dict else _NOTHING for each in values]
        if kinds - {dict, type(None)} or not any(objects):
            yield keys, ["" if type(each) is dict else _text(each) for each in values], False
        yield from _members(objects, keys, depth + 1, source)


def _text(value: object) -> str:
    if value is None:
        return ""
    return "true" if value is True else "false" if value is False else str(value)
