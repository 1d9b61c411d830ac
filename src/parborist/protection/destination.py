"""Where copies go: a file or a folder, never over the input, whole or not at all."""

import gzip
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

import pyarrow as pa

from parborist.data.raw import Layout
from parborist.errors import ParboristError
from parborist.files import private_file
from parborist.protection.copies import Copy
from parborist.protection.writers.columnar import write_parquet
from parborist.protection.writers.delimited import write_csv, write_tsv
from parborist.protection.writers.records import write_json, write_jsonl
from parborist.protection.writers.workbook import write_workbook

WRITERS: dict[str, Callable[[Copy, IO[bytes]], None]] = {
    ".csv": write_csv,
    ".tsv": write_tsv,
    ".jsonl": write_jsonl,
    ".ndjson": write_jsonl,
    ".json": write_json,
    ".parquet": write_parquet,
    ".xlsx": lambda copy, file: write_workbook([copy], file),
}
_OWN_SUFFIXES = {"csv": ".csv", "excel": ".xlsx", "json": ".json", "jsonl": ".jsonl"}
_FILE_URL = re.compile(r"(?i)(?:sqlite|duckdb)(?:\+\w+)?:(?://)?/?([^?]*)")


@dataclass(frozen=True)
class Destination:
    """`suffix` names the format of a file, and is None for a folder."""

    path: Path
    suffix: str | None
    force: bool
    inputs: tuple[Path, ...]

    @staticmethod
    def of(out: str | os.PathLike[str], force: bool, *inputs: Any) -> "Destination":
        """Refuse what can be told before any data is read. `inputs` are the sources."""
        text = os.path.expanduser(out)  # noqa: PTH111 (Path's own raises on ~stranger)
        path = Path(text)
        suffix = Path(path.name.lower().removesuffix(".gz")).suffix
        try:
            folder = text.endswith(("/", os.sep)) or (suffix not in WRITERS and path.is_dir())
            if text in ("", "-") or not (folder or suffix in WRITERS or not path.suffix):
                raise ParboristError(
                    f"Cannot write {text!r}: end --out in {', '.join(WRITERS)}, or name a folder."
                )
            if not path.parent.is_dir():
                raise ParboristError(f"Cannot write {path}: there is no folder {path.parent}.")
            found = Destination(path, None if folder else suffix or None, force, (*_paths(inputs),))
            found._check(path)
        except (OSError, ValueError) as error:
            raise _unwritable(path, error) from error
        return found

    def _check(self, path: Path) -> None:
        if not os.path.lexists(path):
            return
        places = [each for each in (path.resolve(), *path.resolve().parents) if each.exists()]
        if any(place.samefile(source) for source in self.inputs for place in places):
            raise ParboristError(
                f"{path} is part of the input, which is never overwritten. Give --out another name."
            )
        if (folder := path == self.path and not self.suffix) != path.is_dir():
            raise ParboristError(
                f"Cannot write {path}: it is not a {'folder' if folder else 'file'}. "
                "Give --out another name."
            )
        if not self.force and (not folder or any(path.iterdir())):
            raise ParboristError(f"{path} exists. To replace it, add --force.")

    def check_tables(self, layouts: Mapping[str, Layout]) -> None:
        """Refuse tables that cannot go here, before they are searched."""
        if self.suffix is None:
            for name in _file_names(layouts):
                self._check(self.path / name)
        elif len(layouts) > 1 and self.suffix != ".xlsx":
            raise ParboristError(
                f"The data has {len(layouts)} tables, and a {self.suffix} file holds one. "
                f"Give --out a folder, such as {self.path.with_name(self.path.name.split('.')[0])}."
            )

    def write(self, copies: Sequence[Copy]) -> list[str]:
        """Write them all, or nothing. Returns warnings."""
        self._check(self.path)
        if self.suffix is None:
            return self._write_folder(copies)
        with private_file(self.path) as draft:
            _write(copies, draft, self.suffix, packed=self.path.suffix.lower() == ".gz")
        return []

    def _write_folder(self, copies: Sequence[Copy]) -> list[str]:
        names, draft = list(_file_names({copy.name: copy.layout for copy in copies})), None
        try:
            beside = self.path if self.path.is_dir() else self.path.parent
            draft = Path(tempfile.mkdtemp(dir=beside, prefix=".parborist-", suffix=".part"))
            for copy, name in zip(copies, names, strict=True):
                (draft / name).touch(0o600)
                _write([copy], draft / name, Path(name).suffix)
            if beside != self.path:
                draft.rename(self.path)
                return []
            for name in names:
                (draft / name).replace(self.path / name)
            others = {each.name for each in self.path.iterdir()} - {*names, draft.name}
        except OSError as error:
            raise _unwritable(self.path, error) from error
        finally:
            if draft is not None:
                shutil.rmtree(draft, ignore_errors=True)
        warning = f"{self.path} also holds files that were there before and were not checked"
        return [f"{warning}, such as {min(others)}"] if others else []


def _write(copies: Sequence[Copy], path: Path, suffix: str, *, packed: bool = False) -> None:
    with path.open("wb") as opened:
        file = cast(IO[bytes], gzip.GzipFile("", "wb", 4, opened, 0)) if packed else opened
        try:
            if len(copies) > 1:
                write_workbook(copies, file)
            else:
                WRITERS[suffix](copies[0], file)
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid, UnicodeError) as error:
            raise ParboristError(
                f"{copies[0].name} holds values that a {suffix} file cannot. Choose another format."
            ) from error
        finally:
            if packed:
                file.close()
        opened.flush()
        os.fsync(opened.fileno())


def _file_names(layouts: Mapping[str, Layout]) -> Iterator[str]:
    """A file for each table, in its own format; Parquet for a typed source."""
    taken = set()
    for table, layout in layouts.items():
        stem = re.sub(r'[./\\:*?"<>|\0-\x1f]', "_", table).encode()[:200].decode(errors="ignore")
        while stem.lower() in taken:
            stem += "_"
        taken.add(stem.lower())
        tabs = layout.separator == "\t"
        yield stem + (".tsv" if tabs else _OWN_SUFFIXES.get(layout.format, ".parquet"))


def _paths(source: Any) -> Iterator[Path]:
    """The files and folders that some sources name."""
    if isinstance(source, dict | list | tuple):
        for each in source.values() if isinstance(source, dict) else source:
            yield from _paths(each)
    elif isinstance(source, str | os.PathLike):
        text = os.fsdecode(source)
        names = [url[1], f"/{url[1]}"] if (url := _FILE_URL.match(text)) else [text]
        if text == "-":
            with suppress(OSError, ValueError, AttributeError):
                names = [f"/dev/fd/{sys.stdin.fileno()}"]
        for name in map(os.path.expanduser, names):
            if name.strip("/") and os.path.exists(name):  # noqa: PTH110 (never raises)
                yield Path(name)


def _unwritable(path: Path, error: Exception) -> ParboristError:
    return ParboristError(f"Cannot write {path}: {getattr(error, 'strerror', None) or error}.")
