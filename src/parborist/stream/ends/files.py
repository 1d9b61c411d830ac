"""Files and pipes of JSON lines."""

import hashlib
import os
import select
import stat
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from parborist.errors import ParboristError
from parborist.stream.ends.base import Chunk, Setting, Sink, Source
from parborist.stream.reading import parse
from parborist.stream.samples import BOM

AT_ONCE = 1 << 16
_MARK = 1024


class FileSource(Source):
    """A file's position is an offset, with a digest of the bytes before it to know it again by."""

    def __init__(self, name: str, setting: Setting) -> None:
        self._setting, self._path = setting, None if name == "-" else Path(name)
        self.label = "standard input" if self._path is None else str(self._path.resolve())
        if self._path is None and sys.stdin is None:
            raise ParboristError("Nothing is piped in. Pipe events to -, or name a file.")
        self._open()

    def _open(self) -> None:
        try:
            self._file = os.open(self._path, os.O_RDONLY) if self._path else os.dup(0)
        except OSError as error:
            raise ParboristError(f"Cannot read {self.label}: {error.strerror}.") from error
        self._regular = stat.S_ISREG(os.fstat(self._file).st_mode)
        self._again = self._regular and self._path is not None
        self._offset, self._partial, self._overflowing = 0, b"", False

    def seek(self, position: Any) -> None:
        if self._again and self._position(position["offset"]) == position:
            self._offset = os.lseek(self._file, position["offset"], os.SEEK_SET)
        else:
            self._setting.warn(f"{self.label} is not the file that was read before; starting over")

    def read(self, timeout: float) -> Chunk | None:
        if not self._regular and os.name == "posix":  # noqa: SIM102
            if not select.select([self._file], [], [], timeout)[0]:
                return None
        try:
            data = os.read(self._file, AT_ONCE)
        except OSError as error:
            raise ParboristError(f"Cannot read {self.label}: {error.strerror}.") from error
        if data:
            return self._chunk(data)
        if self._again and self._setting.follow:
            return self._follow(timeout)
        # A last line that is still being written waits for the next run.
        if self._again and self._setting.lasting and not parse([self._partial], {})[0]:
            if self._partial.strip():
                self._setting.warn(f"the unfinished last line of {self.label} is left for later")
        elif self._partial or self._overflowing:
            return self._unfinished()
        raise EOFError

    def rest(self) -> list[Chunk]:
        if self._again:
            return []
        chunks: list[Chunk] = []
        with suppress(EOFError):
            chunks += filter(None, [self.read(0)])
        return chunks + ([self._unfinished()] if self._partial or self._overflowing else [])

    def close(self) -> None:
        os.close(self._file)

    def _unfinished(self) -> Chunk:
        self._offset -= 1
        return self._chunk(b"\n")

    def _chunk(self, data: bytes) -> Chunk:
        full, start = self._regular or 2 * len(data) > AT_ONCE, self._offset - len(self._partial)
        self._offset += len(data)
        data, overflow = self._partial + data, b""
        lines = (data if start else data.removeprefix(BOM)).split(b"\n")
        self._partial = lines.pop()
        if self._overflowing and lines:
            overflow, self._overflowing = lines.pop(0) + b"\n", False
        elif self._overflowing or (not lines and len(self._partial) > self._setting.max_size):
            overflow, self._partial, self._overflowing = self._partial, b"", True
        position = None
        if self._again and self._setting.lasting and not self._overflowing:
            position = self._position(self._offset - len(self._partial))
        return Chunk(lines, position, full, overflow=overflow)

    def _position(self, offset: int) -> dict[str, Any]:
        size = min(offset, _MARK)
        ends = os.pread(self._file, size, 0) + os.pread(self._file, size, offset - size)
        return {"offset": offset, "sha256": hashlib.sha256(ends).hexdigest()}

    def _follow(self, timeout: float) -> Chunk | None:
        """Wait for more, and go on to a new file of the same name once this one is read."""
        assert self._path is not None
        with suppress(FileNotFoundError):
            now = self._path.stat()
            if not os.path.samestat(now, os.fstat(self._file)) or now.st_size < self._offset:
                if self._partial or self._overflowing:
                    return self._unfinished()
                self._setting.warn(f"{self.label} was replaced; reading the new file")
                self.close()
                self._open()
        time.sleep(min(timeout, 0.02))
        return None


class FileSink(Sink):
    """A file is created when it is first needed, for its owner only. `-` is standard output."""

    def __init__(self, name: str, *, append: bool, mend: bool = False) -> None:
        self._name, self._append, self._mend = name, append, mend
        self.label = "standard output" if name == "-" else name
        self._file: int | None = None
        if name != "-" and (Path(name).is_dir() or not Path(name).parent.is_dir()):
            problem = "it is a folder" if Path(name).is_dir() else "its folder doesn't exist"
            raise ParboristError(f"Cannot write {name}: {problem}. Choose another path.")

    def write(self, text: bytes, keys: list[Any] | None = None) -> None:
        try:
            if self._file is None:
                self._file = self._open()
            while text:
                try:
                    text = text[os.write(self._file, text) :]
                except BlockingIOError:
                    select.select([], [self._file], [])
        except BrokenPipeError:
            raise
        except OSError as error:
            raise ParboristError(f"Cannot write {self.label}: {error.strerror}.") from error

    def write_whole(self, message: bytes) -> None:
        self.write(message)

    def sync(self) -> None:
        if self._file is not None and stat.S_ISREG(os.fstat(self._file).st_mode):
            try:
                os.fsync(self._file)
            except OSError as error:
                raise ParboristError(f"Cannot write {self.label}: {error.strerror}.") from error

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)

    def _open(self) -> int:
        if self._name == "-":
            return os.dup(1)
        path = Path(self._name)
        if self._append and path.is_file():
            _end_last_line(path, drop=self._mend)
        mode = os.O_APPEND if self._append else os.O_TRUNC
        return os.open(path, os.O_WRONLY | os.O_CREAT | mode, 0o600)


def _end_last_line(path: Path, *, drop: bool) -> None:
    """A run that was killed may have left half an event, which this one will send again."""
    with path.open("r+b") as file:
        start = file.seek(max(file.seek(0, os.SEEK_END) - (4 << 20), 0))
        before, newline, last = file.read().rpartition(b"\n")
        if drop and last.startswith(b"{") and (newline or not start) and not parse([last], {})[0]:
            file.truncate(start + len(before + newline))
        elif last:
            file.write(b"\n")
