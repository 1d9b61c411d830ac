"""From what a user passes as `data` to a dataset."""

import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from parborist.data.dataset import Dataset, Entry
from parborist.data.entries import raw_entry, renamed
from parborist.data.formats import columnar, detection, excel, packing
from parborist.data.formats.detection import Opener
from parborist.data.formats.frames import is_frame, is_spark_frame, read_frame
from parborist.data.formats.packing import File, reading
from parborist.data.options import ReadOptions
from parborist.data.raw import Raw, Warn
from parborist.data.spill import Scratch
from parborist.data.typing.names import distinct_names
from parborist.data.typing.notes import listing
from parborist.errors import ParboristError, nearest, unknown

_DATABASE_URL = re.compile(r"(?i)(postgres|postgresql|mysql|mariadb)(\+\w+)?://|(sqlite|duckdb):")
_URL = re.compile(r"(?i)([a-z][a-z0-9+.:-]+):/[/]?")


def open_data(data: Any, options: ReadOptions | None = None) -> Dataset:
    """Open a path, a URL, a frame, a list of these, or a dict of them by table name."""
    with ExitStack() as cleanup:
        opening = _Opening(options or ReadOptions(), Scratch(cleanup))
        if isinstance(data, Mapping):
            entries = [e for name, each in data.items() for e in opening.named(str(name), each)]
        else:
            sources = data if isinstance(data, list | tuple) else [data]
            entries = [entry for source in sources for entry in opening.source(source)]
        if not entries:
            raise ParboristError(
                "No table was given. Name a file, a folder, a database or a frame."
            )
        dataset = Dataset(opening.by_name(entries), opening.warnings, redact=opening.options.redact)
        dataset.unreadable = opening.unreadable
        _check_declared_columns(dataset, opening.options)
        dataset.cleanup = opening.scratch.cleanup = cleanup.pop_all()
    return dataset


@dataclass
class _Opening:
    """Turns sources into entries, whose tables are read when first needed."""

    options: ReadOptions
    scratch: Scratch
    warnings: list[str] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)

    def named(self, name: str, source: Any) -> list[Entry]:
        entries = self.source(source)
        if len(entries) > 1:
            entries = [e for e in entries if name.lower() == e.name.lower()] or entries
        if len(entries) > 1:
            raise ParboristError(
                f"The source given as {name!r} holds several tables, none of that name. "
                f"Use one of {listing([entry.name for entry in entries])}, or pass it in a list."
            )
        return [renamed(entry, name) for entry in entries]

    def by_name(self, entries: list[Entry]) -> dict[str, Entry]:
        named = {}
        for name, entry in zip(distinct_names([e.name for e in entries]), entries, strict=True):
            if name != entry.name.strip():
                self.warnings.append(f"Two tables are called {entry.name!r}; one is now {name!r}.")
            named[name] = renamed(entry, name)
        return named

    def source(self, source: Any) -> list[Entry]:
        if isinstance(source, Entry):
            return [source]
        if is_spark_frame(source):
            raise ParboristError(
                "Only scan, label and find_identifiers take a Spark DataFrame. If it fits on this "
                "machine, pass its .toArrow()."
            )
        if is_frame(source):
            return [self._entry("data", "the frame", lambda _: read_frame(source))]
        if not isinstance(source, str | os.PathLike):
            raise ParboristError(
                f"A {type(source).__name__} can't be read. Pass a path, a database URL, a pandas, "
                "Polars or Arrow table, or a dict of them by table name."
            )
        text = os.fsdecode(source)
        if _DATABASE_URL.match(text):
            return self._database(text)
        if text == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise ParboristError("Nothing is piped in. Pipe a table to -, or name a file.")
            with reading("standard input"):
                return self._file(packing.spool(sys.stdin.buffer, "stdin", self.scratch), "data")
        path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path's own raises on ~stranger)
        if not text or not os.path.exists(path):  # noqa: PTH110 (Path's own raises on long names)
            raise _missing(text, path)
        with reading(text):
            if path.is_dir():
                files = [File(str(each), each) for each in _walk(path)]
                return self._folder(str(path), path.resolve().name, files)
            if not path.is_file():
                with path.open("rb") as pipe:
                    return self._file(packing.spool(pipe, text, self.scratch), "data")
            return self._file(File(text, path))

    def _database(self, source: str) -> list[Entry]:
        from parborist.data.databases import open_database

        entries, broken = open_database(source, self.options, self.scratch.cleanup)
        self.unreadable |= broken
        for why in dict.fromkeys(broken.values()):
            views = ", ".join(name for name in broken if broken[name] == why)
            self.warnings.append(f"Views that can't run here were not read ({why}): {views}.")
        return entries

    def _file(self, file: File, name: str | None = None, *, inner: bool = False) -> list[Entry]:
        name, aliases = name or file.table, (file.table,)
        if file.suffix in detection.TEXT_SUFFIXES and not file.head().startswith(b"PK"):
            if not detection.is_database(file):
                return [self._entry(name, file.label, partial(self._only, file), (file,), aliases)]
        else:
            file = packing.unpacked(file, self.scratch)
        if detection.is_database(file):
            return self._database(str(file.path))
        if file.head().startswith(detection.ZIP_MAGIC) and not excel.is_workbook(file):
            if inner:
                raise ParboristError(f"{file.label} is an archive in an archive. Unpack it first.")
            files = packing.members(file, self.scratch)
            if len(files) > 1:
                return self._folder(file.label, name, files, inner=True)
            if not files:
                raise ParboristError(f"{file.label} is empty. Check that it is the right file.")
            found = self._file(files[0], inner=True)
            return [renamed(found[0], name)] if len(found) == 1 else found
        tables = detection.tables_in(file, self.options, self.scratch, self.warnings.append)
        return [
            self._entry(name, file.label, opener, (file,), (*aliases, own))
            if len(tables) == 1
            else self._entry(own, file.label, opener, (file,))
            for own, opener in tables.items()
        ]

    def _only(self, file: File, warn: Warn) -> Raw:
        first, *others = detection.tables_in(file, self.options, self.scratch, warn).values()
        if others:
            raise ParboristError(f"{file.label} holds several tables. Give it its format's suffix.")
        return first(warn)

    def _folder(
        self, label: str, name: str, files: list[File], *, inner: bool = False
    ) -> list[Entry]:
        """A table for each file of data, and for each folder of Parquet parts."""
        known = {f: f.suffix in detection.SUFFIXES or _is_marked(f) for f in files}
        if not any(known.values()):
            known = {file: file.suffix in (".txt", ".dat") for file in files}
        if skipped := [str(PurePath(f.label).relative_to(label)) for f in files if not known[f]]:
            self.warnings.append(
                f"In {label}, not read: {listing(skipped)}. To read one, name it as a source."
            )
        if not (entries := self._level(label, name, [f for f in files if known[f]], inner)):
            raise ParboristError(
                f"{label} holds no CSV, JSON, Excel, Parquet or database file. Name one itself."
            )
        return entries

    def _level(self, label: str, name: str, files: list[File], inner: bool) -> list[Entry]:
        if columnar.are_parts(files, label):
            name = File(name, Path()).table
            return [
                self._entry(name, label, lambda _: columnar.read_parquet(files, label), (*files,))
            ]
        entries, below = [], dict[str, list[File]]()
        for file in files:
            step, *rest = PurePath(file.label).relative_to(label).parts
            if rest:
                below.setdefault(step, []).append(file)
            else:
                entries += self._file(file, inner=inner)
        for step, some in below.items():
            entries += self._level(str(PurePath(label, step)), step, some, inner)
        return entries

    def _entry(
        self,
        name: str,
        label: str,
        opener: Opener,
        files: tuple[File, ...] = (),
        aliases: tuple[str, ...] = (),
    ) -> Entry:
        return raw_entry(name, label, opener, self.options, files, aliases)


def _is_marked(file: File) -> bool:
    return detection.is_database(file) or file.head().startswith(columnar.PARQUET_MAGIC + b"\x15")


def _walk(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    if (real := folder.resolve()) not in above:
        for path in sorted(folder.iterdir(), key=lambda each: _in_order(each.name)):
            if not packing.hidden(path.name):
                yield from _walk(path, (*above, real)) if path.is_dir() else [path] * path.is_file()


def _in_order(name: str) -> str:
    """Sorts part-2 before part-10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(12), name)


def _missing(text: str, path: Path) -> ParboristError:
    """The error for a source that is no file. Whatever may hold a password isn't repeated."""
    if url := _URL.match(text):
        return ParboristError(
            f"Addresses that start with {url[1].split(':')[0]}: are not read. Download the file "
            "first, or use a postgresql://, mysql:// or mariadb:// URL."
        )
    if re.search(r"(?i):.*@|(password|pwd)\s*=", text):
        return ParboristError(
            "A source is neither a file nor a database URL such as postgresql://user@host/database."
        )
    try:
        close = nearest(path.name, (each.name for each in path.parent.iterdir()), limit=1)
    except (OSError, ValueError):
        close = []
    hint = f"Did you mean {path.with_name(close[0])}?" if close else "Check the path."
    return ParboristError(f"There is no file or folder {text[:300]!r}. {hint}")


def _check_declared_columns(dataset: Dataset, options: ReadOptions) -> None:
    wanted, names = set(options.types), list[str]()
    for table in dataset.names:
        if wanted:
            names += (columns := dataset.columns(table))
            wanted -= {name.lower() for c in columns for name in (c, f"{table}.{c}")}
    if wanted:
        raise unknown("column", min(wanted), names)
