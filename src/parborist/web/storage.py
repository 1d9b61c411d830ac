"""Uploads and downloads, as files in the private folder."""

import os
import re
import secrets
import shutil
import sys
import tempfile
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from parborist.data.databases.address import without_password
from parborist.errors import ParboristError

_LONGEST_NAME = 200


@dataclass(frozen=True)
class Source:
    """The library opens `address`. It may hold a password, so pages use `label` and `id`."""

    label: str
    address: str
    upload: bool = False
    id: str = field(default_factory=lambda: secrets.token_hex(4))

    def discard(self) -> None:
        """Remove our copy, if it is one."""
        if self.upload:
            shutil.rmtree(Path(self.address).parent, ignore_errors=True)


def given(folder: Path, source: str) -> Source:
    """A source named at the start. A pipe can be read only once, so it is stored."""
    if source == "-" and not sys.stdin.isatty():
        return stored(folder, "data", sys.stdin.buffer)
    if os.path.exists(source) and Path(source).is_fifo():  # noqa: PTH110 (never raises)
        with Path(source).open("rb") as pipe:
            return stored(folder, "data", pipe)
    return Source(without_password(source), source)


def stored(folder: Path, name: str, content: IO[bytes]) -> Source:
    """Keep an upload under its own name, from which its table and format are told."""
    path = new_place(folder) / file_name(name)
    source = Source(path.name, str(path), upload=True)
    try:
        path.touch(0o600)
        with path.open("wb") as file:
            shutil.copyfileobj(content, file)
    except OSError as error:
        source.discard()
        raise ParboristError(f"Cannot store {path.name}: {error.strerror}.") from error
    return source


def new_place(folder: Path) -> Path:
    """An empty folder inside the private one."""
    return Path(tempfile.mkdtemp(prefix="files-", dir=folder))


def file_name(name: str) -> str:
    r"""A name that can be nothing but a file's, with its ending kept.

    >>> file_name("../../a.csv"), file_name("C:\\b.csv"), file_name("..")
    ('a.csv', 'b.csv', 'data')
    """
    name = re.sub(r"[\0-\x1f]", "_", re.split(r"[/\\]", name)[-1]).strip(". ") or "data"
    raw = name.encode(errors="replace")
    if len(raw) > _LONGEST_NAME:
        raw = raw[: _LONGEST_NAME - 20] + raw[-20:]
    return raw.decode(errors="ignore")


def without_places(folder: Path, message: str) -> str:
    """A message of the library's, with uploads called by their names alone."""
    return re.sub(rf"{re.escape(str(folder))}[/\\]files-\w+[/\\]", "", message)


def one_file(path: Path) -> tuple[Path, str]:
    """What was written to `path` as one file, and its name. Several tables make a zip."""
    if path.is_file():
        return path, path.name
    files = sorted(path.iterdir())
    if len(files) == 1:
        return files[0], path.name + files[0].suffix
    packed = path.with_name(f"{path.name}.zip")
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for file in files:
            archive.write(file, file.name)
    return packed, packed.name
