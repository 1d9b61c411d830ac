"""The `_privacy` column of some rows, from the rows that each id marks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parborist.data import arrays
from parborist.data.frame import Bits, unpack

TYPE = pa.list_(pa.string())
_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Labels:
    """Each row has a code, which stands for one of the `distinct` lists of ids."""

    codes: pa.Array
    distinct: pa.Array

    def lists(self) -> pa.Array:
        return self.distinct.take(self.codes)

    def joined(self, separator: str = ";") -> pa.Array:
        """Each of `distinct` as one text."""
        return pc.binary_join(self.distinct, arrays.texts([separator])[0])


def labels_of(ids: Sequence[str], marked: Sequence[Bits], rows: int) -> Labels:
    """The labels of so many rows, given for each id the rows that it marks."""
    present = [place for place, bits in enumerate(marked) if bits.any()]
    codes, count = np.zeros(rows, np.int32), min(rows, 1)
    for start in range(0, len(present), _AT_ONCE):
        key = np.zeros((8, rows), np.uint8)
        for bit, place in enumerate(present[start : start + _AT_ONCE]):
            key[bit // 8] += key[bit // 8] + unpack(marked[place], rows)
        keys = codes.astype(np.int64)
        for byte in key[: bit // 8 + 1]:
            keys <<= 8
            keys |= byte
        coded = pc.dictionary_encode(arrays.from_numpy(keys))
        codes, count = arrays.view(coded.indices, np.int32), len(coded.dictionary)
    example = np.zeros(count, np.intp)
    example[codes] = np.arange(rows)
    held = np.zeros((count, len(ids)), np.bool_)
    for place in present:
        held[:, place] = unpack(marked[place], rows)[example]
    offsets = np.zeros(count + 1, np.int32)
    np.cumsum(held.sum(axis=1), out=offsets[1:])
    members = arrays.texts(ids).take(arrays.from_numpy(held.nonzero()[1]))
    distinct = pa.ListArray.from_arrays(arrays.from_numpy(offsets), members)
    return Labels(arrays.from_numpy(codes), distinct)
