"""Files on disk: piped, compressed or archived ones are first copied to the scratch folder."""

import bz2
import gzip
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from parborist.data import limits
from parborist.data.spill import Scratch
from parborist.errors import ParboristError

PACKED_SUFFIXES = (".gz", ".gzip", ".zst", ".zstd", ".bz2", ".xz")
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file),
    b"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
    b"\xfd7zXZ\0": lzma.LZMAFile,
    **{b"BZh%d1AY" % level: bz2.BZ2File for level in range(1, 10)},
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


@dataclass(frozen=True)
class File:
    """Bytes at `path`. `label` is what the user calls them, and ends in the file's name."""

    label: str
    path: Path

    @property
    def name(self) -> str:
        """What warnings call it: reports get passed on, and a path is not theirs to tell."""
        return Path(self.label).name

    @property
    def table(self) -> str:
        """The name up to its first dot."""
        return self.name.lstrip(".").split(".")[0] or "data"

    @property
    def suffix(self) -> str:
        """The last suffix that doesn't name a compression, in lower case."""
        suffixes = Path(self.label.lower()).suffixes
        return next((s for s in reversed(suffixes) if s not in PACKED_SUFFIXES), "")

    @property
    def is_copy(self) -> bool:
        """Whether it is our own, in the scratch folder."""
        return self.path != Path(os.path.expanduser(self.label))  # noqa: PTH111 (never raises)

    def absolute(self) -> "File":
        return File(self.label, self.path.absolute())

    def head(self, size: int = 16) -> bytes:
        with self.path.open("rb") as file:
            return file.read(size)

    def chunks(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            yield from iter(lambda: file.read(limits.MEGABYTE), b"")

    def line_at(self, offset: int) -> int:
        """The line, from 1, that holds the byte at `offset`."""
        feeds = returns = 0
        for chunk in self.chunks():
            feeds += chunk.count(b"\n", 0, offset)
            returns += chunk.count(b"\r", 0, offset)
            if (offset := offset - len(chunk)) <= 0:
                break
        return (feeds or returns) + 1

    def place(self, offset: int) -> str:
        return f"Line {self.line_at(offset)} of {self.label}"

    def lines(self, offset: int, size: int) -> tuple[bytes, bool]:
        """About `size` bytes of whole lines from `offset`, and whether they end the file."""
        with self.path.open("rb") as file:
            while True:
                file.seek(offset)
                block = file.read(size)
                if len(block) < size:
                    return block, True
                if end := block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1:
                    return block[:end], False
                size = self.more(offset, size)

    def more(self, offset: int, size: int) -> int:
        """How much to read of a row at `offset` that `size` bytes don't hold."""
        if size > limits.ROW_BYTES:
            limits.check_row(size, self.place(offset))
        return min(size * 4, limits.ROW_BYTES + 1)


@contextmanager
def reading(label: str) -> Iterator[None]:
    """Turn the system's refusals into our error."""
    try:
        yield
    except OSError as error:
        raise ParboristError(f"Cannot read {label}: {error.strerror or error}.") from error


def spool(stream: IO[bytes], label: str, scratch: Scratch) -> File:
    """A copy of what can be read only once."""
    return _copy(stream, label, scratch, None)


def unpacked(file: File, scratch: Scratch) -> File:
    """The file without its compression, whatever it is called."""
    size = file.path.stat().st_size
    for _ in range(3):
        head = file.head()
        unpacker = next((u for magic, u in _UNPACKERS.items() if head.startswith(magic)), None)
        if unpacker is None:
            break
        with file.path.open("rb") as packed, _undamaged(file.label):
            file = _copy(
                unpacker(packed),
                file.label,
                scratch,
                lambda done: limits.check_unpacked(done, min(size, packed.tell()), file.label),  # noqa: B023
            )
    return file


@contextmanager
def archive(file: File) -> Iterator[zipfile.ZipFile]:
    """A zip file that is within the limit on unpacked size."""
    with _undamaged(file.label), zipfile.ZipFile(file.path) as zipped:
        total = sum(member.file_size for member in zipped.infolist())
        limits.check_unpacked(total, file.path.stat().st_size, file.label)
        yield zipped


def members(file: File, scratch: Scratch) -> list[File]:
    """The files in a zip file. Their names never become paths."""
    found = []
    with archive(file) as zipped:
        for member in sorted(zipped.infolist(), key=lambda each: each.filename):
            parts = [p for p in PurePosixPath(member.filename).parts if p not in ("/", "..")]
            if member.is_dir() or any(map(hidden, parts)):
                continue
            if member.flag_bits & 1:
                raise ParboristError(f"{file.label} needs a password. Unpack it first.")
            with zipped.open(member) as stream:
                found.append(spool(stream, "/".join([file.label, *parts]), scratch))
    return found


def hidden(name: str) -> bool:
    """Whether a file or folder is a tool's own, and holds no table."""
    tools = ("__MACOSX", "_SUCCESS", "_metadata", "_common_metadata", "Thumbs.db", "desktop.ini")
    return name.startswith((".", "~$", "_started_", "_committed_")) or name in tools


@contextmanager
def _undamaged(label: str) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in (None, 22):
            raise
        raise ParboristError(
            f"{label} can't be unpacked: it is cut off or damaged. Copy or export it again."
        ) from error


def _copy(
    stream: IO[bytes], label: str, scratch: Scratch, check: Callable[[int], None] | None
) -> File:
    path = scratch.path()
    with path.open("wb") as copy:
        while chunk := stream.read(limits.MEGABYTE):
            copy.write(chunk)
            if check:
                check(copy.tell())
    return File(label, path)
