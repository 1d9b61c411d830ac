"""From shards back to a Spark DataFrame, and to Parquet parts that the executors write."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema
from pyspark.sql.types import StructType

from parborist.errors import ParboristError
from parborist.spark.shards import Cluster, Shards, explained, unpacked


def as_frame(shards: Shards[bytes], schema: pa.Schema, like: Any = None) -> Any:
    """A DataFrame of packed rows. Its first columns are of the types of `like`, if given."""
    with explained():
        known = [] if like is None else like.schema.fields
        rest = pa.schema(list(schema)[len(known) :])
        kinds = StructType([*known, *from_arrow_schema(rest, prefer_timestamp_ntz=True).fields])
        wanted = to_arrow_schema(kinds, timezone="UTC")

        def unpack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for blob in (each for batch in batches for each in batch[0]):
                data = unpacked(blob.as_py()).rename_columns(wanted.names)
                yield from data.cast(wanted).to_batches()

        blobs = shards.map(lambda blob: (blob,)).rdd
        frame = shards.cluster.session.createDataFrame(blobs, "blob binary", verifySchema=False)
        return frame.mapInArrow(unpack, kinds)


def check_unused(cluster: Cluster, address: str) -> None:
    """Spark would replace a folder by first deleting all that is in it, so we never ask it to."""
    with explained():
        files, path = _place(cluster, address)
        if files.exists(path):
            raise ParboristError(
                f"{address} exists, and nothing at an address is replaced, even with --force. "
                "Remove it, or give --out another."
            )


@contextmanager
def private_folder(cluster: Cluster, address: str) -> Iterator[None]:
    """Make a new folder for its owner only, and remove it unless the block succeeds."""
    check_unused(cluster, address)
    with explained():
        files, path = _place(cluster, address)
        files.mkdirs(path)
        hadoop = cluster.session.sparkContext._jvm.org.apache.hadoop
        files.setPermission(path, hadoop.fs.permission.FsPermission("700"))
    try:
        yield
    except BaseException:
        with suppress(ParboristError), explained():
            files.delete(path, True)
        raise


def write_parts(frame: Any, address: str) -> None:
    with explained():
        frame.write.mode("append").parquet(address)


def _place(cluster: Cluster, address: str) -> tuple[Any, Any]:
    """Hadoop's file system and path for an address."""
    context = cluster.session.sparkContext
    path = context._jvm.org.apache.hadoop.fs.Path(address)
    return path.getFileSystem(context._jsc.hadoopConfiguration()), path
