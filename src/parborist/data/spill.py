"""Room on disk for what doesn't fit in memory. Only its owner can read it, and it never stays."""

import mmap
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import IO

import pyarrow as pa

from parborist.data.limits import MEGABYTE

IN_MEMORY_BYTES = 768 * MEGABYTE

Kept = Callable[[], pa.Array]


class Scratch:
    """A private temporary folder, made when first needed and removed by `cleanup`."""

    def __init__(self, cleanup: ExitStack) -> None:
        self.cleanup = cleanup
        self._folder: Path | None = None
        self._numbers = count()

    def path(self) -> Path:
        """A path in the folder that is not yet used."""
        if self._folder is None:
            folder = tempfile.TemporaryDirectory(prefix="parborist-", ignore_cleanup_errors=True)
            self._folder = Path(self.cleanup.enter_context(folder))
        return self._folder / str(next(self._numbers))


class Store:
    """Keeps arrays in memory up to a budget, and the rest in a memory-mapped file with no name."""

    def __init__(self) -> None:
        self._room = IN_MEMORY_BYTES
        self._lock = threading.Lock()
        self._file: IO[bytes] | None = None
        self._mapped: pa.Buffer = None

    def keep(self, array: pa.Array) -> Kept:
        """A function that gives `array` back once the store is sealed."""
        with self._lock:
            self._room -= array.nbytes
            if self._room >= 0:
                return lambda: array
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="parborist-")  # noqa: SIM115
            batch = pa.RecordBatch.from_arrays([array], ["values"])
            schema, start = batch.schema, self._file.tell()
            size = self._file.write(batch.serialize())
        return lambda: pa.ipc.read_record_batch(self._mapped.slice(start, size), schema).column(0)

    def seal(self) -> None:
        """Stop keeping. The file lives on for as long as its arrays do."""
        if self._file is not None:
            with self._file as file:
                file.flush()
                self._mapped = pa.py_buffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
            self._file = None
