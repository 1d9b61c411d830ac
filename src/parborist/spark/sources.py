"""Sources as raw shards: read by the executors wherever they can be."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa
from pyspark.sql.pandas.types import to_arrow_schema

from parborist.data.entries import raw_entry
from parborist.data.formats.frames import is_spark_frame
from parborist.data.limits import MEGABYTE
from parborist.data.options import ReadOptions
from parborist.data.raw import BATCH_ROWS, Layout, Piece, Raw, Warn
from parborist.errors import ParboristError
from parborist.spark.choice import refusal
from parborist.spark.shards import Cluster, Shards, explained, packed, unpacked

SENT_BYTES = 512 * MEGABYTE
"""The most of one table that the driver reads itself and hands out."""
SENT_AT_ONCE = 32 * MEGABYTE
SHARD_BYTES = 1800 * MEGABYTE
"""Spark holds no single value of 2 GB."""

_ADDRESS = re.compile(r"(?i)(hdfs|viewfs|s3a?|gs|abfss?|wasbs?|dbfs|file):/")


@dataclass(frozen=True, eq=False)
class FrameRaw(Raw):
    """The rows of a Spark DataFrame, which only executors read."""

    frame: Any = None


@dataclass(frozen=True, eq=False)
class RawShards:
    """A table's raw rows, packed, and how many each shard has."""

    shards: Shards[bytes]
    rows: list[int]


def is_address(source: object) -> bool:
    """Whether it names files that Spark can reach, such as hdfs://host/folder."""
    if not isinstance(source, str) or not _ADDRESS.match(source):
        return False
    if re.match(r"\w+://[^/]*:.*@", source):
        raise ParboristError("An address holds a password. Give it in Spark's settings instead.")
    return True


def with_entries(data: Any, cluster: Cluster, options: ReadOptions) -> Any:
    """`data`, with an entry in place of each source that only Spark can read."""

    def entry(source: Any) -> Any:
        name = "data"
        if is_address(source):
            name = PurePosixPath(source).name.lstrip(".").split(".")[0] or name
            source = _parquet_at(source, cluster)
        if not is_spark_frame(source):
            return source
        return raw_entry(name, "the DataFrame", partial(_frame_raw, source), options)

    if isinstance(data, Mapping):
        return {name: entry(each) for name, each in data.items()}
    return list(map(entry, data)) if isinstance(data, list | tuple) else entry(data)


def raw_shards(cluster: Cluster, name: str, raw: Raw, warn: Warn) -> RawShards:
    """Read the rows once, and cache them: a second run of a DataFrame may give other rows."""
    if isinstance(raw, FrameRaw):
        read = _frame_shards(cluster, raw)
    elif raw.pieces:
        read = cluster.spread(raw.pieces(cluster.cores)).map(partial(_read_piece, raw.schema))
    else:
        read = sent(cluster, name, raw.schema, raw.batches()).map(_unnoted)
    read = read.kept()
    found = read.map(lambda each: each[1:]).collect()
    for note in dict.fromkeys(note for _, notes in found for note in notes):
        warn(note)
    return RawShards(read.map(lambda each: each[0]), [rows for rows, _ in found])


def sent(
    cluster: Cluster, name: str, schema: pa.Schema, batches: Iterable[pa.RecordBatch]
) -> Shards[bytes]:
    """Rows that only the driver can read, handed out in order."""
    held, size = [], 0
    for batch in batches:
        held.append(batch)
        if (size := size + batch.nbytes) > SENT_BYTES:
            raise refusal(
                f"read {name} in parts, and it is over {SENT_BYTES // MEGABYTE} MB",
                "Give it as Parquet, as uncompressed UTF-8 CSV or as a Spark DataFrame",
            )
    data = pa.Table.from_batches(held, schema)
    step = min(data.num_rows // cluster.cores, data.num_rows * SENT_AT_ONCE // max(size, 1)) + 1
    with explained():
        return cluster.spread([packed(data.slice(n, step)) for n in range(0, len(data) or 1, step)])


_Read = tuple[bytes, int, list[str]]
"""Packed rows, their number, and the warnings from reading them."""


def _unnoted(blob: bytes) -> _Read:
    return blob, unpacked(blob).num_rows, []


def _read_piece(schema: pa.Schema, piece: Piece) -> _Read:
    notes: list[str] = []
    try:
        data = pa.Table.from_batches(list(piece(notes.append)), schema)
    except OSError as error:
        raise ParboristError(
            f"Spark's executors cannot read {error.filename}: {error.strerror}. Put it where every "
            "worker finds it under that path, or give an address such as hdfs://."
        ) from None
    return _checked(packed(data)), data.num_rows, notes


def _checked(blob: bytes) -> bytes:
    if len(blob) > SHARD_BYTES:
        raise ParboristError(
            f"A partition holds more than {SHARD_BYTES // MEGABYTE} MB. Repartition the data, or "
            "write it with smaller row groups."
        )
    return blob


def _parquet_at(address: str, cluster: Cluster) -> Any:
    if re.search(r"(?i)\.(csv|tsv|txt|jsonl?|ndjson|xlsx?|orc|avro)(\.\w+)?/?$", address):
        raise ParboristError(
            "At an address, only Parquet is read. Name a CSV file by its path, or read it with "
            "Spark and pass the DataFrame to parborist in Python."
        )
    with explained():
        return cluster.session.read.option("mergeSchema", True).parquet(address)


def _frame_raw(frame: Any, _: Warn) -> Raw:
    if frame.isStreaming:
        raise refusal("read a streaming DataFrame", "Pass a batch of it")

    def batches() -> Iterator[pa.RecordBatch]:
        raise refusal("bring a DataFrame's rows to the driver for this")

    with explained():
        schema = to_arrow_schema(frame.schema, timezone="UTC")
    return FrameRaw(Layout("frame"), schema, batches, frame=frame)


def _frame_shards(cluster: Cluster, raw: FrameRaw) -> Shards[_Read]:
    schema = raw.schema

    def pack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        alike = [each.rename_columns(schema.names).cast(schema) for each in batches]
        data = pa.Table.from_batches(alike, schema).combine_chunks()
        blob = _checked(packed(pa.Table.from_batches(data.to_batches(BATCH_ROWS), schema)))
        yield pa.record_batch({"blob": pa.array([blob], pa.binary()), "rows": [data.num_rows]})

    def only(own: Iterable[Any]) -> list[_Read]:
        found = [(bytes(row.blob), row.rows, list[str]()) for row in own]
        return found or [(packed(schema.empty_table()), 0, [])]

    with explained():
        # Spark would take a dot in a name for a field of a struct.
        plain = raw.frame.toDF(*(f"c{place}" for place in range(len(schema))))
        rdd = plain.mapInArrow(pack, "blob binary, rows long").rdd
        if not rdd.getNumPartitions():
            return sent(cluster, "", schema, []).map(_unnoted)
        return Shards(cluster, rdd.mapPartitions(only))
