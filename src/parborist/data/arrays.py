"""Arrow arrays made from and seen as buffers.

`pa.array`, `pa.scalar` and `to_numpy` import pandas where it is installed, which takes longer than
reading most files. These helpers don't.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Mask = NDArray[np.bool_]


def texts(values: Sequence[str]) -> pa.Array:
    """A string array of `values`."""
    joined = "".join(values)
    if joined.isascii():
        data, lengths = joined.encode(), map(len, values)
    else:
        encoded = [value.encode(errors="backslashreplace") for value in values]
        data, lengths = b"".join(encoded), map(len, encoded)
    offsets = np.zeros(len(values) + 1, np.int32)
    np.cumsum(np.fromiter(lengths, np.int32, len(values)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(values), buffers)


def from_numpy(values: NDArray[Any]) -> pa.Array:
    """An array of NumPy's numbers or booleans."""
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values
    buffers = [None, pa.py_buffer(np.ascontiguousarray(data))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def view(array: pa.Array, dtype: type, extra: int = 0) -> NDArray[Any]:
    """The values of a fixed-width array, or a string array's offsets. Nulls hold anything."""
    if not len(array):
        return np.zeros(extra, dtype)
    count = array.offset + len(array) + extra
    return np.frombuffer(array.buffers()[1], dtype, count)[array.offset :]


def present(array: pa.Array) -> Mask:
    """Which values are not null."""
    if array.null_count in (0, len(array)):
        return np.full(len(array), not array.null_count)
    return _bits(array, 0)


def true(array: pa.Array) -> Mask:
    """Which values of a boolean array are true."""
    return _bits(array, 1) & present(array) if len(array) else np.zeros(0, bool)


def _bits(array: pa.Array, buffer: int) -> Mask:
    packed = np.frombuffer(array.buffers()[buffer], np.uint8)
    first, skipped = divmod(array.offset, 8)
    bits = np.unpackbits(packed[first:], count=skipped + len(array), bitorder="little")
    return bits[skipped:].view(bool)


def without(array: pa.Array, dropped: Mask) -> pa.Array:
    """A flat array with nulls in the places of `dropped`."""
    if not dropped.any():
        return array
    array = pa.concat_arrays([array]) if array.offset else array
    kept = pa.py_buffer(np.packbits(present(array) & ~dropped, bitorder="little"))
    return pa.Array.from_buffers(array.type, len(array), [kept, *array.buffers()[1:]])


def lengths(text: pa.Array) -> NDArray[np.int32]:
    """The size in bytes of each string. Nulls may have any."""
    return np.diff(view(text, np.int32, 1))


def byte_at(text: pa.Array, place: int | NDArray[Any]) -> NDArray[np.uint8]:
    """One byte of each string, from the end if `place` is -1. Short strings give any."""
    offsets, data = view(text, np.int32, 1), text.buffers()[2]
    if data is None or not data.size:
        return np.zeros(len(text), np.uint8)
    start = offsets[1:] if isinstance(place, int) and place < 0 else offsets[:-1]
    return np.asarray(np.frombuffer(data, np.uint8).take(start + place, mode="clip"))


def matches(text: pa.Array, pattern: str) -> Mask:
    """Which strings match the whole of a pattern (in RE2's syntax)."""
    return true(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def among(text: pa.Array, values: Sequence[str]) -> Mask:
    """Which strings are one of `values`."""
    return true(pc.is_in(text, value_set=texts(values)))


def only(array: pa.Array, kept: Mask) -> pa.Array:
    """The values, or the rows of a batch, in the places of `kept`."""
    return array.filter(from_numpy(kept))


def first_value(array: pa.Array) -> Any:
    """The first value that is not null. There must be one."""
    return array[int(present(array).argmax())].as_py()
