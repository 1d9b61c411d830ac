"""Columns as text and as JSON, and lines made of them."""

import json
import math
from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from parborist.data import arrays

_SPELLED_BY_ARROW = (types.is_integer, types.is_floating, types.is_boolean, types.is_date)


def constant(text: str) -> pa.Scalar:
    return arrays.texts([text])[0]


def content(text: pa.Array) -> pa.Buffer:
    """The bytes of all strings, one after another."""
    offsets = arrays.view(text, np.int32, 1)
    start, end = int(offsets[0]), int(offsets[-1])
    return text.buffers()[2].slice(start, end - start) if end > start else pa.py_buffer(b"")


def glued(*parts: pa.Array | str, between: str = "") -> pa.Array:
    """The parts of each row as one text."""
    given = [constant(part) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*given, constant(between))


def decoded(values: pa.Array) -> pa.Array:
    if types.is_dictionary(values.type):
        known = values.dictionary
        return (known.cast(pa.string()) if is_text(known.type) else known).take(values.indices)
    return pc.run_end_decode(values) if types.is_run_end_encoded(values.type) else values


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view(), pa.null())


def is_number(kind: pa.DataType) -> bool:
    return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))


def as_text(values: pa.Array, missing: str = "") -> pa.Array:
    """Each value as a CSV file would spell it."""
    kind = (values := decoded(values)).type
    if types.is_timestamp(kind) or types.is_time(kind):
        zeros = r"\.0+(Z|[-+]\d+)?$"
        text = pc.replace_substring_regex(values.cast(pa.string()), zeros, r"\1")
    elif is_text(kind) or any(test(kind) for test in _SPELLED_BY_ARROW):
        text = values.cast(pa.string())
    else:
        spelled = arrays.texts([_spelled(value) for value in values.to_pylist()])
        text = arrays.without(spelled, ~arrays.true(values.is_valid()))
    return pc.fill_null(text, constant(missing)) if text.null_count else text


def as_json(values: pa.Array) -> pa.Array:
    """Each value as JSON. Numbers that JSON lacks, such as NaN, become strings."""
    kind = (values := decoded(values)).type
    finite = not types.is_floating(kind) or pc.all(pc.is_finite(values.cast(pa.float64()))).as_py()
    if types.is_boolean(kind) or (is_number(kind) and finite):
        return as_text(values, "null")
    if types.is_nested(kind) or is_number(kind):
        return arrays.texts(list(map(_json, values.to_pylist())))
    text = as_text(values)
    raw = np.frombuffer(content(text), np.uint8)
    if ((raw < 32) | (raw == ord('"')) | (raw == ord("\\"))).any():
        text = arrays.texts(list(map(_json, text.to_pylist())))
    else:
        text = glued('"', text, '"')
    return pc.if_else(values.is_valid(), text, constant("null")) if values.null_count else text


def _spelled(value: Any) -> str:
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.hex().upper()
    if isinstance(value, list | tuple | dict):
        return _json(value)
    if isinstance(value, Decimal):
        return format(value, "f")
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _json(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_json(k)}: {_json(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_json, value)) + "]"
    if isinstance(value, Decimal):
        return _spelled(value)
    plain = isinstance(value, str | int | None) or (type(value) is float and math.isfinite(value))
    return json.dumps(value if plain else _spelled(value), ensure_ascii=False)


def one_row(cells: Sequence[str]) -> list[pa.Array]:
    return [arrays.texts([cell]) for cell in cells]
