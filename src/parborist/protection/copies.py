"""A table on its way out: the rows as its source holds them, a chunk at a time."""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import compress, repeat
from typing import Any, TypeVar

import pyarrow as pa

from parborist.data import arrays
from parborist.data.dataset import Entry
from parborist.data.frame import Mask
from parborist.data.raw import Layout, Raw
from parborist.data.typing.infer import column_names
from parborist.data.typing.names import distinct_names
from parborist.data.typing.stored import leaves
from parborist.errors import ParboristError
from parborist.protection import labels, pruning
from parborist.protection.labels import Labels
from parborist.protection.model import PRIVACY

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Chunk:
    """Some rows. `originals` are those of `Raw`, if they were asked for."""

    batch: pa.RecordBatch
    originals: list[Any] | None = None
    labels: Labels | None = None

    def sliced(self, start: int, rows: int) -> "Chunk":
        originals = self.originals and self.originals[start : start + rows]
        return Chunk(self.batch.slice(start, rows), originals)

    def arrow(self, schema: pa.Schema) -> pa.RecordBatch:
        """The rows with their labels, under their copy's `arrow_schema`."""
        more = [self.labels.lists()] if self.labels else []
        return pa.RecordBatch.from_arrays([*self.batch.columns, *more], schema=schema)


@dataclass(frozen=True, eq=False)
class Copy:
    """What to write of one table. `chunks` takes whether the originals are wanted.

    places, rows: the columns of the source that are in it, and its rows; None for all.
    nested: the places of nested columns that lost some of their fields.
    """

    name: str
    layout: Layout
    schema: pa.Schema
    chunks: Callable[[bool], Iterator[Chunk]]
    labelled: bool = False
    places: list[int] | None = None
    rows: Mask | None = None
    nested: Collection[int] = ()

    @property
    def names(self) -> list[str]:
        """The names of its columns, for formats in which they must differ and not be empty."""
        given = list(self.schema.names)
        return given if "" not in given and len({*given}) == len(given) else distinct_names(given)

    @property
    def arrow_schema(self) -> pa.Schema:
        fields = [each.with_name(name) for each, name in zip(self.schema, self.names, strict=True)]
        more = [pa.field(PRIVACY, labels.TYPE)] * self.labelled
        return pa.schema([*fields, *more], self.schema.metadata)


def raw_of(entry: Entry) -> Raw:
    if entry.raw is None:
        raise ParboristError(f"The table {entry.name} cannot be copied. Export it to a file first.")
    return entry.raw()


def chunks_of(raw: Raw, originals: bool) -> Iterator[Chunk]:
    more = raw.originals() if originals and raw.originals else repeat(None)
    return (Chunk(batch, own) for batch, own in zip(raw.batches(), more, strict=False))


def ahead(items: Iterator[T]) -> Iterator[T]:
    """The same items, each made in another thread while the one before it is in use."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


def reduced(entry: Entry, dropped: Collection[str], rows: Mask | None = None) -> Copy:
    """A table without the columns `dropped`, and with only the `rows` given."""
    raw = raw_of(entry)
    found = [(at, leaf) for at, field in enumerate(raw.schema) for leaf in leaves(field.type, "")]
    paths: dict[int, set[tuple[str, ...]]] = {}
    cut = set()
    for name, (place, leaf) in zip(column_names(entry.name, raw), found, strict=True):
        if name in dropped:
            cut.add(place)
        else:
            paths.setdefault(place, set()).add(leaf.path)
    places, nested = list(paths), cut & set(paths)
    gone = {raw.header[place] for place in cut}

    def columns(batch: pa.RecordBatch) -> list[pa.Array]:
        return [pruning.only_paths(batch[p], paths[p]) if p in cut else batch[p] for p in places]

    nothing = pa.RecordBatch.from_arrays([pa.nulls(0, f.type) for f in raw.schema], raw.header)
    kinds = zip(places, columns(nothing), strict=True)
    schema = pa.schema([raw.schema.field(place).with_type(each.type) for place, each in kinds])

    def chunks(originals: bool) -> Iterator[Chunk]:
        start = 0
        for chunk in chunks_of(raw, originals):
            values, own = columns(chunk.batch), chunk.originals
            if rows is not None:
                kept = rows[start : start + len(chunk.batch)]
                values = [pruning.only_rows(each, arrays.from_numpy(kept)) for each in values]
                own = own and list(compress(own, kept))
                start += len(kept)
            if own and cut and raw.layout.format == "excel":
                own = [[row[place] for place in places] for row in own]
            elif own and cut:
                own = [pruning.without_keys(record, gone) for record in own]
            yield Chunk(pa.RecordBatch.from_arrays(values, schema=schema), own)

    return Copy(entry.name, raw.layout, schema, chunks, False, places, rows, nested)
