"""The keys that one machine would give the units, worked out without moving a row.

A key depends on how many equal units came before. Shards send each hash, with its count, to the
executor that looks after that hash, and are told how many the earlier shards hold.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from parborist.data.dataset import ROW
from parborist.derive.keys import Keys, keys_from, row_hashes
from parborist.spark.shards import Shards

HASHES_AT_ONCE = 10_000_000

Counted: TypeAlias = tuple[Keys, NDArray[np.int64]]
"""Distinct hashes, and a number of units for each."""


def keyed(shards: Shards[pa.Table], units: int) -> Shards[tuple[pa.Table, Keys]]:
    """Each shard of at most so many units in all, with its keys. Their `ROW` has no bearing."""
    targets = max(shards.cluster.cores, units // HASHES_AT_ONCE)
    gathered = shards.exchange(partial(_counts, targets), targets)
    return shards.beside(gathered.exchange(_earlier, len(shards))).map(_with_keys)


def value_hashes(data: pa.Table) -> Keys:
    """The same for rows that SQL holds to be equal, as it does -0.0 and 0.0."""
    plain = [pc.add(c, 0.0) if pa.types.is_floating(c.type) else c for c in data.columns]
    return row_hashes(pa.table(plain, data.column_names))


def split(targets: NDArray[Any]) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Each target that occurs, with its places in rising order."""
    order = np.argsort(targets, kind="stable")
    for places in (
        np.split(order, np.flatnonzero(np.diff(targets[order])) + 1) if len(order) else ()
    ):
        yield int(targets[places[0]]), places


def _counts(targets: int, number: int, data: pa.Table) -> Iterator[tuple[int, tuple[int, Counted]]]:
    hashes, counts = np.unique(row_hashes(data.drop_columns(ROW)), return_counts=True)
    for target, places in split(hashes % np.uint64(targets)):
        yield target, (number, (hashes[places], counts[places]))


def _earlier(_: int, messages: Sequence[tuple[int, Counted]]) -> Iterator[tuple[int, Counted]]:
    """To each shard, those of its hashes that earlier shards have too, and how often."""
    if not messages:
        return
    hashes, counts = map(np.concatenate, zip(*(each for _, each in messages), strict=True))
    senders = np.concatenate([np.full(len(each[0]), number) for number, each in messages])
    before = _sums_before(hashes, counts)
    again = np.flatnonzero(before)
    for sender, places in split(senders[again]):
        yield sender, (hashes[again[places]], before[again[places]])


def _with_keys(both: tuple[pa.Table, Sequence[Counted]]) -> tuple[pa.Table, Keys]:
    data, earlier = both
    own = row_hashes(data.drop_columns(ROW))
    hashes = np.concatenate([*(each for each, _ in earlier), own])
    counts = np.concatenate([*(each for _, each in earlier), np.ones(len(own), np.int64)])
    repeats = _sums_before(hashes, counts)[len(hashes) - len(own) :]
    return data, keys_from(own, repeats.astype(np.uint32))


def _sums_before(hashes: Keys, counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each place, the sum of the counts at earlier places with the same hash."""
    order = np.argsort(hashes, kind="stable")
    running = np.cumsum(counts[order]) - counts[order]
    first = np.ones(len(order), np.bool_)
    first[1:] = np.diff(hashes[order]) != 0
    before = np.empty(len(order), np.int64)
    before[order] = running - np.maximum.accumulate(np.where(first, running, 0))
    return before
