"""Marking the units of a large frame for which pairs hold: a column is read once for all pairs."""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numba
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from parborist.data.frame import Bits, Frame, pack
from parborist.derive.bitsets import Sums
from parborist.derive.native import in_parallel, kernel, spans
from parborist.query.pairs import Pair, Values, Within

LARGE = 150_000
"""Up to this many units the frame's own tests are as quick, and it remembers their results."""
BLOCK = 32  # words at a time, so that their values stay in the first-level cache
LEAST, MOST = -(2**63), 2**63 - 1


class Marker:
    """Gives the same bits as `Frame.pair_bits`."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.words = -(-frame.units // 64)
        self._every = pack(np.ones(frame.units, np.bool_))
        self._ranked: dict[str, tuple[Sums, Bits]] = {}
        self._locks = {name: threading.Lock() for name in frame.data.column_names}

    def bitsets(self, pairs: Sequence[Pair]) -> Bits:
        """A row of bits for each pair."""
        bitsets = np.empty((len(pairs), self.words), np.uint64)
        ranges: dict[str, dict[int, Within]] = defaultdict(dict)
        lookups: list[Callable[[], None]] = []
        for row, pair in enumerate(pairs):
            name = pair.attribute.name
            kind = self.frame.data.schema.field(name).type
            if self.frame.units <= LARGE or pa.types.is_nested(kind) or pa.types.is_boolean(kind):
                bitsets[row] = self.frame.pair_bits(pair)
            elif isinstance(pair, Within) and pa.types.is_primitive(kind):
                ranges[name][row] = pair
            elif isinstance(pair, Values) and pa.types.is_primitive(kind) and pair.function == "eq":
                ranges[name][row] = Within(pair.attribute, pair.values[0], pair.values[0])
            elif isinstance(pair, Values) and pa.types.is_primitive(kind):
                lookups.append(partial(self._mark_set, pair, kind, bitsets[row]))
            else:
                lookups.append(partial(self._look_up, pair, bitsets[row]))
        in_parallel(lambda job: job(), lookups)
        for name, rows in ranges.items():
            self._mark_ranges(name, rows, bitsets)
        return bitsets

    def _look_up(self, pair: Pair, bits: Bits) -> None:
        with self._locks[pair.attribute.name]:
            codes, distinct = self.frame.dictionary(pair.attribute.name)
        _gather(codes, pair.match(distinct).to_numpy(zero_copy_only=False).astype(np.uint8), bits)

    def _mark_set(self, pair: Values, kind: pa.DataType, bits: Bits) -> None:
        ranks, given = self._ranks_of(pair.attribute.name)
        _among(ranks, _ranks(pa.array(pair.values, kind)).copy(), bits)
        bits[:] = (~bits if pair.negated else bits) & given
        if pair.missing:
            bits |= self._every & ~given

    def _ranks_of(self, name: str) -> tuple[Sums, Bits]:
        """A column's ranks, filled up to whole words, and the units that have a value."""
        with self._locks[name]:
            if name not in self._ranked:
                values, ranks = self.frame.data[name], np.zeros(64 * self.words, np.int64)
                np.concatenate([_ranks(each) for each in values.chunks], out=ranks[: len(values)])
                given = pack(pc.is_valid(values).to_numpy()) if values.null_count else self._every
                self._ranked[name] = ranks, given
            return self._ranked[name]

    def _mark_ranges(self, name: str, pairs: dict[int, Within], bitsets: Bits) -> None:
        (ranks, given), kind = self._ranks_of(name), self.frame.data[name].type
        plan = np.array([(row, *_limits(p, kind), p.missing) for row, p in pairs.items()])
        absent = self._every & ~given
        parts = spans(self.words, len(pairs) * 64)
        in_parallel(
            lambda at: _ranges(ranks, given, absent, plan, at.start, at.stop, bitsets), parts
        )


def _ranks(values: pa.Array) -> Sums:
    """Whole numbers in the order of the values."""
    if pa.types.is_floating(values.type):
        bits: Sums = (values.to_numpy(zero_copy_only=False).astype(float) + 0.0).view(np.int64)
        return bits ^ ((bits >> 63) & MOST)
    if pa.types.is_date32(values.type):
        values = values.view(pa.int32())
    ranks: Sums = pc.fill_null(values.cast(pa.int64()), 0).to_numpy()
    return ranks


def _limits(pair: Within, kind: pa.DataType) -> tuple[int, int]:
    """The first and last rank inside a range. An empty range ends before it starts."""
    ends = (-np.inf, np.inf) if pa.types.is_floating(kind) else (None, None)
    low, high = (
        end if bound is None else bound
        for bound, end in zip((pair.low, pair.high), ends, strict=True)
    )
    first, last = _ranks(pa.array([low, high], kind)).tolist()
    first = LEAST if low is None else first + (pair.low_open and pair.low is not None)
    last = MOST if high is None else last - (pair.high_open and pair.high is not None)
    return (first, last) if first <= last else (1, 0)


def _inside(context: Any, ranks: Any, word: Any, first: Any, width: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = ir.IntType(64)
        vector, lanes = ir.VectorType(whole, 64), ir.VectorType(ir.IntType(32), 64)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        place = builder.gep(builder.bitcast(data, vector.as_pointer()), [arguments[1]])
        starts, widths = (
            builder.shuffle_vector(
                builder.insert_element(vector(None), each, whole(0)), vector(None), lanes(None)
            )
            for each in arguments[2:]
        )
        past = builder.sub(builder.load(place, align=8), starts)
        return builder.bitcast(builder.icmp_unsigned("<=", past, widths), whole)

    return numba.types.uint64(ranks, *[numba.types.int64] * 3), emit


inside: Callable[[Sums, int, int, int], int] = intrinsic(_inside)
"""A bit for each of a word's 64 ranks: is it at most `width` past `first`? One vector compare."""


@kernel
def _ranges(
    ranks: Sums, given: Bits, absent: Bits, plan: Sums, start: int, stop: int, bitsets: Bits
) -> None:
    for block in range(start, stop, BLOCK):
        for pair in range(len(plan)):
            row, first, last, missing = plan[pair, 0], plan[pair, 1], plan[pair, 2], plan[pair, 3]
            for word in range(block, min(block + BLOCK, stop)):
                found = inside(ranks, word, first, last - first) if first <= last else np.uint64(0)
                bitsets[row, word] = found & given[word] | absent[word] * np.uint64(missing)


@kernel
def _slot(rank: int, size: int) -> int:
    mixed = np.uint64(rank) * np.uint64(0x9E3779B97F4A7C15)
    return int(np.int64(mixed >> np.uint64(36)) & (size - 1))


@kernel
def _among(ranks: Sums, wanted: Sums, bits: Bits) -> None:
    size = 1024
    while size < 32 * len(wanted):  # so empty that most misses end at the first slot
        size *= 2
    places = np.zeros(size, np.uint32)  # open addressing; holds a place in `wanted` plus one
    for place in range(len(wanted)):
        slot = _slot(wanted[place], size)
        while places[slot]:
            slot = (slot + 1) & (size - 1)
        places[slot] = place + 1
    for word in range(len(bits)):
        packed = np.uint64(0)
        for bit in range(64):
            rank = ranks[64 * word + bit]
            slot = _slot(rank, size)
            while places[slot] and wanted[places[slot] - 1] != rank:
                slot = (slot + 1) & (size - 1)
            packed |= np.uint64(places[slot] != 0) << np.uint64(bit)
        bits[word] = packed


@kernel
def _gather(codes: NDArray[np.int32], found: NDArray[np.uint8], bits: Bits) -> None:
    for word in range(len(bits)):
        packed = np.uint64(0)
        some = codes[64 * word : 64 * word + 64]
        for bit in range(len(some)):
            packed |= np.uint64(found[np.uint32(some[bit])]) << np.uint64(bit)
        bits[word] = packed
