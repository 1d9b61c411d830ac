"""Shards: one value for each partition, held by the executors. All use of Spark's RDDs is here.

Every step is a pure function of a shard, so Spark can redo what a lost executor held.
"""

import gc
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, TypeVar

import pyarrow as pa
from py4j.protocol import Py4JError  # type: ignore[import-untyped]
from pyspark import StorageLevel
from pyspark.errors import PySparkException

from parborist.errors import ParboristError

T = TypeVar("T")
U = TypeVar("U")

FLAT_SUMS = 64
"""With more shards than this, sums are added up on the executors before the driver gets them."""


class Cluster:
    """A Spark session, and what has been cached in it. One of our `own` ends with its use."""

    def __init__(self, session: Any, *, own: bool) -> None:
        self.session, self.own = session, own
        self._kept: list[Any] = []

    @property
    def cores(self) -> int:
        return max(int(self.session.sparkContext.defaultParallelism), 2)

    def spread(self, values: Sequence[T]) -> "Shards[T]":
        return Shards(self, self.session.sparkContext.parallelize(values, len(values)))

    def keep(self, rdd: Any, lasting: bool) -> Any:
        self._kept += [] if lasting else [rdd]
        return rdd.persist(StorageLevel.MEMORY_AND_DISK)

    def release(self) -> None:
        with suppress(Py4JError, OSError):
            while self._kept:
                self._kept.pop().unpersist()


@dataclass(frozen=True, eq=False)
class Shards(Generic[T]):
    """Nothing is worked out until a result is asked for. Each such request is one round."""

    cluster: Cluster
    rdd: Any

    def __len__(self) -> int:
        return int(self.rdd.getNumPartitions())

    def map(self, function: Callable[[T], U]) -> "Shards[U]":
        return self.numbered(lambda _, each: function(each))

    def numbered(self, function: Callable[[int, T], U]) -> "Shards[U]":
        """`map` with a function that also takes the shard's number."""

        def mapped(number: int, own: Iterable[T]) -> list[U]:
            _settle(len(sys.modules))
            return [function(number, each) for each in own]

        return Shards(self.cluster, self.rdd.mapPartitionsWithIndex(mapped))

    def beside(self, other: "Shards[U]") -> "Shards[tuple[T, U]]":
        return Shards(self.cluster, self.rdd.zip(other.rdd))

    def kept(self, *, lasting: bool = False) -> "Shards[T]":
        """The same, cached until the cluster's use ends; if `lasting`, while it is referred to."""
        return Shards(self.cluster, self.cluster.keep(self.rdd, lasting))

    def drop(self) -> None:
        with explained():
            self.rdd.unpersist()

    def exchange(
        self, send: Callable[[int, T], Iterable[tuple[int, U]]], targets: int
    ) -> "Shards[list[U]]":
        """A shuffle: each shard sends messages to numbered targets, which get them in order."""

        def sent(sender: int, own: Iterable[T]) -> Iterator[tuple[int, tuple[int, int, U]]]:
            for each in own:
                for place, (target, message) in enumerate(send(sender, each)):
                    yield target, (sender, place, message)

        def received(own: Iterable[tuple[int, tuple[int, int, U]]]) -> list[list[U]]:
            return [[each[2] for each in sorted((each for _, each in own), key=lambda e: e[:2])]]

        shuffled = self.rdd.mapPartitionsWithIndex(sent).partitionBy(targets, int)
        return Shards(self.cluster, shuffled.mapPartitions(received))

    def collect(self) -> list[T]:
        with explained():
            return list(self.rdd.collect())

    def reduce(self, add: Callable[[T, T], T]) -> T:
        with explained():
            total: T = self.rdd.treeReduce(add) if len(self) > FLAT_SUMS else self.rdd.reduce(add)
        return total

    def one_by_one(self) -> Iterator[T]:
        """The values in order, of which the driver holds two at a time."""
        with explained():
            yield from self.rdd.toLocalIterator(prefetchPartitions=True)


@cache
def _settle(modules: int) -> None:
    """Spare a worker's libraries from the search for garbage that follows each of its tasks."""
    gc.collect()
    gc.freeze()


def packed(data: pa.Table) -> bytes:
    """A table as it is cached and sent. A pickled slice would take all of its parent along."""
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.ipc.new_stream(sink, data.schema, options=options) as writer:
        writer.write_table(data)
    return bytes(sink.getvalue())


def unpacked(blob: bytes) -> pa.Table:
    return pa.ipc.open_stream(blob, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()


@contextmanager
def explained() -> Iterator[None]:
    """Turn a failure in Spark into our error: an executor's own, if it raised one."""
    try:
        yield
    except (Py4JError, PySparkException, ConnectionError) as error:
        if own := re.search(r"parborist\.errors\.ParboristError: (.+)", _text_of(error)):
            raise ParboristError(own[1]) from None
        raise ParboristError(
            f"Spark failed, so nothing is reported: {cause_of(error)}. Check the cluster, and run "
            "it again."
        ) from error


def cause_of(error: Exception) -> str:
    """The one line of Spark's many that says most."""
    text = _text_of(error)
    in_python = re.findall(r"(?m)^[\w.]*(?:Error|Invalid): .+", text) if "Traceback" in text else []
    in_java = re.findall(r"(?m)^: (?:[\w.$]+: )?(.+)", text)
    lines = [*in_python[:1], *in_java[:1], *text.splitlines(), type(error).__name__]
    return str(lines[0])[:400].rstrip(". ")


def _text_of(error: Exception) -> str:
    try:
        return str(error)
    except (Py4JError, OSError):  # The text is in Java, which has gone.
        return "its Java process has ended"
