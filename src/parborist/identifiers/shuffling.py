"""Bringing the groups of column sets together on Spark's executors.

Rows that agree on a set of columns agree on its first. So one shuffle by that column puts whole
groups on each executor, for all the sets that start with it, and the local counts add up. Where a
value is too common for one executor, the shuffle goes by more of the set's columns.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from parborist.data.frame import Bits, Frame, pack, unpack
from parborist.identifiers.groups import in_small_groups
from parborist.spark.keys import split, value_hashes
from parborist.spark.shards import Shards, packed, unpacked

Names = tuple[str, ...]
Small = tuple[NDArray[np.int64], list[int], Bits]
"""Some of a shard's rows, the places of some sets, and which of those rows each singles out."""

ROWS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class _Route:
    """Rows are shuffled `by` some columns, with the columns `read`, for the sets at `places`."""

    by: Names
    read: Names
    places: list[int]
    sets: list[Names]


@dataclass(frozen=True, eq=False)
class Gathered:
    """Whole groups of a route's sets, and the shard and the row there that each row came from."""

    route: _Route
    data: pa.Table
    shards: NDArray[np.int64]
    rows: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Grouper:
    """Brings together the groups of a table of so many `rows`, of which `sample` has some."""

    shards: Shards[pa.Table]
    rows: int
    sample: pa.Table
    k: int
    per: Names

    def gathered(self, sets: Sequence[Names], also: Names = ()) -> Shards[list[Gathered]]:
        """Rows of groups that are large within one shard may be left out, but for k members."""
        places = defaultdict(list)
        fits: dict[Names, bool] = {}
        for place, each in enumerate(sets):
            starts = (each[:size] for size in range(1, len(each)))
            places[next((s for s in starts if self._fits(s, fits)), each)].append(place)
        routes = []
        for by, own in places.items():
            read = dict.fromkeys([*(name for p in own for name in sets[p]), *self.per, *also])
            routes.append(_Route(by, tuple(read), own, [sets[place] for place in own]))
        targets = max(self.shards.cluster.cores, len(routes) * self.rows // ROWS_AT_ONCE)
        sent = self.shards.exchange(partial(_routed, routes, self.k, self.per, targets), targets)
        return sent.map(partial(_gathered, routes))

    def small(self, sets: Sequence[Names]) -> Shards[list[Small]]:
        """For each shard, its rows that the sets single out."""
        send = partial(_small_rows, self.k, self.per)
        return self.gathered(sets).exchange(send, len(self.shards))

    def _fits(self, by: Names, known: dict[Names, bool]) -> bool:
        if self.rows > ROWS_AT_ONCE and by not in known:
            largest = np.unique(value_hashes(self.sample.select(by)), return_counts=True)[1].max()
            known[by] = largest * self.rows / self.sample.num_rows <= ROWS_AT_ONCE
        return known.get(by, True)


_Sent = tuple[int, int, NDArray[np.int64], bytes]
"""A route's number, the sender's, the numbers of some of its rows, and those rows."""


def _routed(
    routes: Sequence[_Route], k: int, per: Names, targets: int, shard: int, data: pa.Table
) -> Iterator[tuple[int, _Sent]]:
    for number, route in enumerate(routes if data.num_rows else ()):
        rows = np.arange(data.num_rows)
        if route.sets == [route.by]:
            rows = _enough(Frame(data), route.by, per, k)
        own = data.select(route.read).take(rows)
        hashes = value_hashes(own.select(route.by)) + np.uint64(number)
        for target, places in split(hashes % np.uint64(targets)):
            yield target, (number, shard, rows[places], packed(own.take(places)))


def _enough(frame: Frame, by: Names, per: Names, k: int) -> NDArray[np.int64]:
    """The rows of small groups, and of each other group one row for each of k members."""
    groups = group_codes(frame, by)
    members = np.arange(frame.units)
    if per:
        members = np.unique(group_codes(frame, (*by, *per)), return_index=True)[1]
    members = members[np.argsort(groups[members], kind="stable")]
    ranks = np.arange(len(members)) - np.searchsorted(groups[members], groups[members])
    chosen = np.bincount(groups[members])[groups] < k
    chosen[members[ranks < k]] = True
    return np.flatnonzero(chosen)


def group_codes(frame: Frame, names: Names) -> NDArray[np.int64]:
    codes = np.zeros(frame.units, np.int64)
    for name in names:
        pairs = pa.array(codes << 32 | frame.dictionary(name)[0])
        codes = pc.dictionary_encode(pairs).indices.to_numpy().astype(np.int64)
    return codes


def _gathered(routes: Sequence[_Route], messages: Sequence[_Sent]) -> list[Gathered]:
    by_route = defaultdict(list)
    for number, shard, rows, blob in messages:
        by_route[number].append((shard, rows, blob))
    return [
        Gathered(
            routes[number],
            pa.concat_tables(unpacked(blob) for _, _, blob in own),
            np.concatenate([np.full(len(rows), shard) for shard, rows, _ in own]),
            np.concatenate([rows for _, rows, _ in own]),
        )
        for number, own in by_route.items()
    ]


def _small_rows(
    k: int, per: Names, _: int, gathered: Sequence[Gathered]
) -> Iterator[tuple[int, Small]]:
    for each in gathered:
        found = in_small_groups(Frame(each.data), each.route.sets, per, k)
        for shard, places in split(each.shards):
            bits = np.array([pack(unpack(own, len(each.rows))[places]) for own in found])
            yield shard, (each.rows[places], each.route.places, bits)
