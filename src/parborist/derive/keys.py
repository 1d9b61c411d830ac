"""A random-looking key for each unit, from which its fold and its place in a sample follow.

A key comes from the unit's values and from how many equal units came before it. So folds and
samples don't depend on the order of rows or on how they are partitioned, and equal rows still
spread over all folds.
"""

from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from parborist.derive.native import in_parallel, kernel

Keys: TypeAlias = NDArray[np.uint64]

FOLDS = 20
BATCH = 1 << 17


def unit_keys(data: pa.Table) -> Keys:
    hashes = row_hashes(data)
    return keys_from(hashes, _repeats(hashes))


def row_hashes(data: pa.Table) -> Keys:
    """A hash of each row's values."""
    parts = in_parallel(_batch_hashes, data.to_batches(BATCH))
    return np.concatenate([np.zeros(0, np.uint64), *parts])


def keys_from(hashes: Keys, repeats: NDArray[np.uint32]) -> Keys:
    """The keys of rows with these hashes, each the `repeats`-th of its kind, counting from 0."""
    keys = hashes.copy()
    _stir(keys, repeats.astype(np.uint64))
    return keys


def folds_of(keys: Keys) -> NDArray[np.uint8]:
    return (keys.astype(np.uint32) % np.uint32(FOLDS)).astype(np.uint8)


def drawn(keys: Keys, rate: float) -> NDArray[np.bool_]:
    """Which units are in the sample of this rate. A smaller sample lies within a larger one."""
    return keys <= np.uint64(min(int(rate * 2**64), 2**64 - 1))


def _batch_hashes(batch: pa.RecordBatch) -> Keys:
    hashes = np.zeros(batch.num_rows, np.uint64)
    for values in batch.columns:
        if not pa.types.is_nested(values.type):
            _stir(hashes, _words(values))
    return hashes


def _words(values: pa.Array) -> Keys:
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        text = (pc.fill_null(values, "") if values.null_count else values).cast(pa.large_string())
        _, offsets, letters = text.buffers()
        ends = np.frombuffer(offsets, np.int64, len(text) + 1, 8 * text.offset)
        return _hash_texts(_frozen(ends), _frozen(np.frombuffer(letters or b"", np.uint8)))
    if values.type.bit_width < 64:
        values = values.cast(pa.int32()).cast(pa.int64())
    numbers = values.view(pa.int64())
    numbers = pc.fill_null(numbers, -(2**63)) if numbers.null_count else numbers
    words: Keys = numbers.to_numpy().astype(np.uint64)
    return words


def _frozen(array: NDArray[np.generic]) -> NDArray[np.generic]:
    """Kernels are compiled once for writable arrays and once for others: give them one kind."""
    array.flags.writeable = False
    return array


@kernel
def _stir(hashes: Keys, words: Keys) -> None:
    for row in range(len(hashes)):  # the SplitMix64 finaliser
        mixed = (hashes[row] ^ words[row]) + np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        hashes[row] = mixed ^ (mixed >> np.uint64(31))


@kernel
def _hash_texts(ends: NDArray[np.generic], letters: NDArray[np.generic]) -> Keys:
    hashes = np.empty(len(ends) - 1, np.uint64)
    for row in range(len(hashes)):
        value = np.uint64(5381)
        for place in range(ends[row], ends[row + 1]):
            value = value * np.uint64(257) + np.uint64(letters[np.uint64(place)])
        hashes[row] = value
    return hashes


@kernel
def _repeats(hashes: Keys) -> NDArray[np.uint32]:
    size = 2
    while 2 * size < 3 * len(hashes):
        size *= 2
    latest = np.zeros(size, np.uint32)  # open addressing; holds a row's number plus one
    repeats = np.zeros(len(hashes), np.uint32)
    for row in range(len(hashes)):
        slot = np.int64(hashes[row] >> np.uint64(8)) & (size - 1)
        while latest[slot] and hashes[latest[slot] - 1] != hashes[row]:
            slot = (slot + 1) & (size - 1)
        if latest[slot]:
            repeats[row] = repeats[latest[slot] - 1] + 1
        latest[slot] = row + 1
    return repeats
