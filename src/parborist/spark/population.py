"""Facts about keys that a sample can't give."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import add, and_

import numpy as np
import pyarrow as pa

from parborist.data.related.links import is_unique
from parborist.data.table import Table
from parborist.spark.keys import HASHES_AT_ONCE, split, value_hashes
from parborist.spark.shards import Shards, packed, unpacked


@dataclass(frozen=True, eq=False)
class SpreadPopulation:
    """A `Population` of so many rows."""

    shards: Shards[pa.Table]
    rows: int

    def is_unique(self, columns: tuple[str, ...]) -> bool:
        targets = max(self.shards.cluster.cores, self.rows // HASHES_AT_ONCE)
        gathered = self.shards.exchange(partial(_keys, columns, targets), targets)
        return gathered.map(partial(_all_differ, columns)).reduce(and_)

    def missing(self, column: str) -> int:
        return self.shards.map(lambda data: int(data[column].null_count)).reduce(add)


def _keys(
    columns: Sequence[str], targets: int, _: int, data: pa.Table
) -> Iterator[tuple[int, bytes]]:
    keys = data.select(columns).drop_null()
    for target, places in split(value_hashes(keys) % np.uint64(targets)):
        yield target, packed(keys.take(places))


def _all_differ(columns: tuple[str, ...], blobs: Sequence[bytes]) -> bool:
    return not blobs or is_unique(Table("", (), pa.concat_tables(map(unpacked, blobs))), columns)
