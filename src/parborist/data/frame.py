"""Testing pairs and queries on units that are held as Arrow columns."""

from collections import OrderedDict
from collections.abc import Mapping
from functools import reduce
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from parborist.query.attached import Lists, Some
from parborist.query.pairs import Pair
from parborist.query.query import Query

Bits: TypeAlias = NDArray[np.uint64]
"""One bit for each unit, lowest first; the bits past the last unit are 0."""
Mask: TypeAlias = NDArray[np.bool_]

CACHE_BYTES = 256 << 20


def pack(mask: Mask) -> Bits:
    bits = np.zeros(-(-len(mask) // 64), np.uint64)
    packed = np.packbits(mask, bitorder="little")
    bits.view(np.uint8)[: len(packed)] = packed
    return bits


def unpack(bits: Bits, units: int) -> Mask:
    return np.unpackbits(bits.view(np.uint8), count=units, bitorder="little").view(np.bool_)


def ones(bits: Bits) -> int:
    return int(np.bitwise_count(bits).sum())


def one_chunk(lists: pa.ChunkedArray) -> pa.ListViewArray:
    return lists.chunks[0] if lists.num_chunks == 1 else lists.combine_chunks()


class Frame:
    """A column for each attribute, under its name. Remembers what it worked out, for all seeds.

    A frame that adds columns to a `base` leaves the work on the other columns to that.
    """

    def __init__(self, data: pa.Table, base: "Frame | None" = None) -> None:
        self.data = data
        self._base = base
        self._inherited = frozenset(base.data.column_names if base else ())
        self.units = int(data.num_rows)
        self._dictionaries: dict[str, tuple[NDArray[np.int32], pa.Array]] = {}
        self._lists: dict[str, Lists] = {}
        self._bits: OrderedDict[Pair, Bits] = OrderedDict()

    def extended(self, columns: Mapping[str, pa.Array]) -> "Frame":
        """A frame with these columns too."""
        if not columns:
            return self
        own = dict(zip(self.data.column_names, self.data.columns, strict=True))
        return Frame(pa.table(own | dict(columns)), self)

    @property
    def root(self) -> "Frame":
        """The frame of the units' own columns."""
        return self._base.root if self._base else self

    def owner(self, name: str) -> "Frame":
        """The frame that first had this column."""
        return self._base.owner(name) if self._base and name in self._inherited else self

    def dictionary(self, name: str) -> tuple[NDArray[np.int32], pa.Array]:
        """A code for each unit, and the distinct values that they stand for, null among them."""
        if (owner := self.owner(name)) is not self:
            return owner.dictionary(name)
        if name not in self._dictionaries:
            values = self.data[name]
            if pa.types.is_floating(values.type):
                values = pc.add(values, 0.0)  # -0.0 and 0.0 are one value
            coded = pc.dictionary_encode(values, null_encoding="encode").chunks
            codes = [chunk.indices.to_numpy() for chunk in coded] or [np.zeros(0, np.int32)]
            distinct = coded[-1].dictionary if coded else pa.array([], values.type)
            self._dictionaries[name] = np.concatenate(codes), distinct
        return self._dictionaries[name]

    def pair_bits(self, pair: Pair) -> Bits:
        """The units for which a pair holds. Don't change the result."""
        if (owner := self.owner(pair.attribute.name)) is not self:
            return owner.pair_bits(pair)
        bits = self._bits.pop(pair, None)
        if bits is None:
            bits = self._test(pair)
        self._bits[pair] = bits
        if len(self._bits) * (bits.nbytes + 512) > CACHE_BYTES:
            self._bits.popitem(last=False)
        return bits

    def bits(self, query: Query) -> Bits:
        """The units for which a query holds. Don't change the result."""
        branches = (reduce(np.bitwise_and, map(self.pair_bits, b)) for b in query.branches)
        return reduce(np.bitwise_or, branches)

    def mask(self, query: Query) -> Mask:
        return unpack(self.bits(query), self.units)

    def _test(self, pair: Pair) -> Bits:
        if isinstance(pair, Some):
            name = pair.attribute.name
            if name not in self._lists:
                self._lists[name] = Lists(one_chunk(self.data[name]))
            return pack(pair.among(self._lists[name]))
        if pair.attribute.type == "text":
            codes, distinct = self.dictionary(pair.attribute.name)
            found = pair.match(distinct).to_numpy(zero_copy_only=False)
            hits = np.flatnonzero(found)
            return pack(codes == int(hits[0]) if len(hits) == 1 else found.take(codes))
        found = pair.match(self.data[pair.attribute.name]).combine_chunks()
        if found.offset or not self.units:
            return pack(found.to_numpy(zero_copy_only=False))
        bits = np.zeros(-(-self.units // 64), np.uint64)
        size = -(-self.units // 8)
        bits.view(np.uint8)[:size] = np.frombuffer(found.buffers()[1], np.uint8, size)
        bits[-1] &= np.uint64((1 << ((self.units - 1) % 64 + 1)) - 1)
        return bits
