"""Marked shards as a DataFrame, as Parquet parts at an address, or through the local writers."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import Any
from urllib.parse import quote

import numpy as np
import pyarrow as pa

from parborist.data.frame import ones, pack, unpack
from parborist.data.raw import Raw
from parborist.protection import labelling
from parborist.protection.applying import MOST_LABELS, Labeller
from parborist.protection.copies import Chunk, raw_of
from parborist.protection.destination import Destination
from parborist.protection.labels import labels_of
from parborist.protection.on_spark.marking import Found, Marked, raw_rows
from parborist.spark.choice import refusal
from parborist.spark.frames import as_frame, private_folder, write_parts
from parborist.spark.shards import Shards, packed, unpacked
from parborist.spark.sources import FrameRaw
from parborist.spark.tables import Spread


def delivered(
    data: Any, spread: Spread, texts: dict[str, str], found: Found, out: str | Destination | None
) -> Any:
    dataset, labellers = spread.dataset, []
    for entry in dataset.entries.values():
        ids, shards = found.get(entry.name) or ([], raw_rows(spread, entry).map(_unmarked))
        labellers.append(_SparkLabeller(entry, ids, lambda *_: [], shards=shards))
    if isinstance(out, str):
        with private_folder(spread.cluster, out):
            for each in labellers:
                name = quote(each.entry.name, safe="").replace(".", "%2E")
                write_parts(each.frame(), out.rstrip("/") + f"/{name}" * (len(labellers) > 1))
        return labelling.summary(out, dataset, texts, labellers, [])
    frames = [each for each in labellers if isinstance(raw_of(each.entry), FrameRaw)]
    if out is not None or not frames:
        return labelling.delivered(data, dataset, texts, labellers, out)
    if spread.cluster.own:
        raise refusal("return a DataFrame of a session that it stops", "Give `out`")
    labelled = {each.entry.name: each.frame(lasting=True) for each in labellers}
    for note in dict.fromkeys(dataset.warnings):
        warnings.warn(note, stacklevel=4)
    several = len(labelled) > 1 or isinstance(data, dict)
    return labelled if several else labelled[dataset.names[0]]


def _unmarked(blob: bytes) -> Marked:
    return blob, []


@dataclass(eq=False, kw_only=True)
class _SparkLabeller(Labeller):
    shards: Shards[Marked]

    def frame(self, *, lasting: bool = False) -> Any:
        """The labelled DataFrame. It is worked out now, so that faults show here."""
        raw, schema = raw_of(self.entry), self.copy().arrow_schema
        shards = self.shards.kept(lasting=lasting)
        self._note(shards.map(_counts).reduce(np.add))
        labelled = shards.map(partial(_with_labels, self.ids, schema))
        return as_frame(labelled, schema, raw.frame if isinstance(raw, FrameRaw) else None)

    def _chunks(self, originals: bool) -> Iterator[Chunk]:
        raw: Raw = raw_of(self.entry)
        records = chain.from_iterable(raw.originals()) if originals and raw.originals else None
        counts = np.zeros(len(self.ids) + 2, np.int64)
        for shard in self.shards.one_by_one():
            counts += _counts(shard)
            for chunk in _chunks_of(self.ids, shard):
                own = None if records is None else list(islice(records, len(chunk.batch)))
                yield replace(chunk, originals=own)
        self._note(counts)

    def _note(self, counts: Any) -> None:
        self.rows, self.labelled, *each = counts.tolist()
        self.counts = dict(zip(self.ids, each, strict=True))


def _counts(shard: Marked) -> Any:
    """The rows, those with any label, and those with each."""
    blob, marked = shard
    labelled = ones(np.bitwise_or.reduce(marked)) if marked else 0
    return np.array([unpacked(blob).num_rows, labelled, *map(ones, marked)], np.int64)


def _chunks_of(ids: Sequence[str], shard: Marked) -> Iterator[Chunk]:
    blob, marked = shard
    start = 0
    for batch in unpacked(blob).to_batches(max(MOST_LABELS // (len(ids) + 1), 1024)):
        word, skipped = divmod(start, 64)
        own = [pack(unpack(bits[word:], skipped + len(batch))[skipped:]) for bits in marked]
        start += len(batch)
        if len(batch):
            yield Chunk(batch, None, labels_of(ids, own, len(batch)))


def _with_labels(ids: Sequence[str], schema: pa.Schema, shard: Marked) -> bytes:
    batches = [chunk.arrow(schema) for chunk in _chunks_of(ids, shard)]
    return packed(pa.Table.from_batches(batches, schema))
