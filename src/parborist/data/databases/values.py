"""Drivers' values as Arrow arrays, and the choices that wait until a whole column is known."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data import arrays
from parborist.data.databases.base import Settled
from parborist.query.dialects.nodes import Node, binary, case, cast
from parborist.query.types import literal

BATCH_CELLS = 250_000
FIRST, LAST = date(1, 1, 1), date(9999, 12, 31)


def array_of(values: Sequence[Any], kind: type[str | int | float]) -> pa.Array:
    """An array of values that are all of one `kind`, or None."""
    missing = None
    if None in values:
        missing = np.fromiter((value is None for value in values), bool, len(values))
        values = [kind() if value is None else value for value in values]
    if kind is str:
        array = arrays.texts(values)
    else:
        array = arrays.from_numpy(np.array(values, np.int64 if kind is int else np.float64))
    return array if missing is None else arrays.without(array, missing)


def recast(chunks: list[pa.Array], to: pa.DataType) -> list[pa.Array] | None:
    """The chunks in another type, if all of their values fit it."""
    try:
        return [chunk.cast(to) for chunk in chunks]
    except pa.ArrowInvalid:
        return None


def flags(chunks: list[pa.Array]) -> list[pa.Array]:
    """Integers that are declared boolean: as booleans, unless some are neither 0 nor 1."""
    ends = [end.as_py() for chunk in chunks for end in pc.min_max(chunk).values()]
    return [chunk.cast(pa.bool_()) for chunk in chunks] if set(ends) <= {0, 1, None} else chunks


def decimals(chunks: list[pa.Array], family: str, plain: Node, text: Node) -> Settled:
    """Digits of the family `decimal:SCALE` as decimals, or else as the text that they are."""
    scale = family.partition(":")[2]
    exact = scale.isdigit() and int(scale) <= 38 and recast(chunks, pa.decimal128(38, int(scale)))
    return Settled(exact, plain) if exact else Settled(chunks, text)


def binaries(chunks: list[pa.Array], as_text: Node, as_hex: Node) -> Settled:
    """Bytes, given in hexadecimal: as the text that they all hold, or else as they are given."""
    decoded = []
    for chunk in chunks:
        try:
            texts = [cell and bytes.fromhex(cell).decode() for cell in chunk.to_pylist()]
        except UnicodeDecodeError:
            return Settled(chunks, as_hex)
        if any(text and "\0" in text for text in texts):
            return Settled(chunks, as_hex)
        decoded.append(array_of(texts, str))
    return Settled(decoded, as_text)


def finite(time: Node, type_name: str) -> Node:
    """A time, with the first and last day of the calendar for the two infinities."""
    zone = " 00:00:00+00" if type_name.upper() == "TIMESTAMPTZ" else ""
    first, last = (cast(literal(f"{day}{zone}"), type_name.upper()) for day in (FIRST, LAST))
    value = case(binary(exp.LT, time.copy(), first.copy()), first, time.copy())
    value.append("ifs", exp.If(this=binary(exp.EQ, time.copy(), "infinity"), true=last))
    return value


def times(chunks: list[pa.Array], plain: Node, bounded: Node) -> Settled:
    """Times that were read through `finite`. SQL needs that only if some were infinite."""
    for chunk in chunks:
        if chunk.null_count < len(chunk):
            size = np.int32 if pa.types.is_date(chunk.type) else np.int64
            unit = "D" if size is np.int32 else chunk.type.unit
            counts = np.array([FIRST, LAST], f"datetime64[{unit}]").astype(np.int64)
            if (np.isin(arrays.view(chunk, size), counts) & arrays.present(chunk)).any():
                return Settled(chunks, bounded)
    return Settled(chunks, plain)
