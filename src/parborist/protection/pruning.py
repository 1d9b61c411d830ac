"""Taking values out of nested data, so that no trace of them stays."""

import json
from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parborist.data import arrays
from parborist.data.typing.stored import is_list

_GONE = object()


class _Digits(str):
    """A number as it is written."""


_DECODER = json.JSONDecoder(
    parse_int=_Digits, parse_float=_Digits, parse_constant=_Digits, strict=False
)


def without_keys(record: str, dropped: Collection[str]) -> str:
    """A JSON record on one line, without the values whose dotted names are `dropped`.

    An object or array that held nothing else goes too: that it is there would tell of them.

    >>> without_keys('{"a": {"b": 1}, "c": [{"d": 1.50, "e": 2}, {"e": 3}]}', ["a.b", "c.e"])
    '{"c": [{"d": 1.50}]}'
    """

    def pruned(value: Any, name: str) -> Any:
        if isinstance(value, dict) and value:
            members = ((key, pruned(each, f"{name}{key}.")) for key, each in value.items())
            return {key: each for key, each in members if each is not _GONE} or _GONE
        if isinstance(value, list) and value:
            return [kept for each in value if (kept := pruned(each, name)) is not _GONE] or _GONE
        if value in (None, {}, []) and any(each.startswith(name) for each in dropped):
            return _GONE
        return _GONE if name[:-1] in dropped else value

    kept = pruned(_DECODER.decode(record), "")
    return "{}" if kept is _GONE else _dumped(kept)


def _dumped(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_dumped(k)}: {_dumped(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_dumped, value)) + "]"
    return value if isinstance(value, _Digits) else json.dumps(value, ensure_ascii=False)


def only_paths(values: pa.Array, paths: Collection[tuple[str, ...]]) -> pa.Array:
    """A nested column with only the struct fields along `paths`."""
    if () in paths:
        return values
    if isinstance(values, pa.ExtensionArray):
        return only_paths(values.storage, paths)
    if is_list(values.type):
        offsets = np.zeros(len(values) + 1, np.int64)
        lengths = pc.list_value_length(values).cast(pa.int64())
        np.cumsum(arrays.view(lengths, np.int64) * arrays.present(lengths), out=offsets[1:])
        members = only_paths(pc.list_flatten(values), paths)
        starts = arrays.from_numpy(offsets)
        return pa.LargeListArray.from_arrays(starts, members, mask=values.is_null())
    names = [field.name for field in values.type if any(p[0] == field.name for p in paths)]
    fields = [
        only_paths(pc.struct_field(values, [name]), {p[1:] for p in paths if p[0] == name})
        for name in names
    ]
    # A struct that is missing says so of its dropped fields too, so none is left missing.
    return pa.StructArray.from_arrays(fields, names)


def only_rows(values: pa.Array, kept: pa.Array) -> pa.Array:
    """Some rows of a column. Dictionaries forget the values that only other rows held."""
    if values.type in (pa.string_view(), pa.binary_view()):
        return values.cast(pa.large_binary()).filter(kept).cast(values.type)
    values = values.filter(kept)
    if isinstance(values, pa.DictionaryArray):
        used = pc.unique(values.indices).drop_null().sort()
        codes = pc.index_in(values.indices, used).cast(values.indices.type)
        known = values.dictionary.take(used)
        return pa.DictionaryArray.from_arrays(codes, known, ordered=values.type.ordered)
    if "dictionary<" in str(values.type):
        return pa.array(values.to_pylist(), values.type)
    return values
