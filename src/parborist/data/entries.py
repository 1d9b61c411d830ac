"""Entries for tables that come as raw batches."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

from parborist.data.dataset import Entry
from parborist.data.formats.packing import File, reading
from parborist.data.options import ReadOptions
from parborist.data.raw import Raw, Warn
from parborist.data.table import Table
from parborist.data.typing.infer import Typer, column_names, type_raw
from parborist.errors import ParboristError


def raw_entry(
    name: str,
    label: str,
    opener: Callable[[Warn], Raw],
    options: ReadOptions,
    files: tuple[File, ...] = (),
    aliases: tuple[str, ...] = (),
) -> Entry:
    """An entry that calls `opener` once, when first needed, and watches `files` from then on."""
    notes: dict[str, None] = {}

    @cache
    def opened() -> Raw:
        with reading(label):
            return _guarded(opener(notes.setdefault), label, files)

    return _Reader(name, aliases, options, opened, notes).entry()


def renamed(entry: Entry, name: str) -> Entry:
    if name == entry.name:
        return entry
    if isinstance(entry.read, _Reader):
        return replace(entry.read, name=name).entry()
    return replace(entry, name=name, read=lambda warn: replace(entry.read(warn), name=name))


def typed_by(entry: Entry, typer: Typer) -> Entry:
    """The entry with another way to type its raw batches, if that is how it is read."""
    return replace(entry.read, typer=typer).entry() if isinstance(entry.read, _Reader) else entry


@dataclass(frozen=True)
class _Reader:
    """Types the table that `raw` opens, and passes on the `notes` that reading it leaves."""

    name: str
    aliases: tuple[str, ...]
    options: ReadOptions
    raw: Callable[[], Raw]
    notes: dict[str, None]
    typer: Typer = type_raw

    def __call__(self, warn: Warn) -> Table:
        typed: list[str] = []
        with reading(self.name):
            table = self.typer(self.name, self.raw(), self.options, typed.append)
        for note in [*self.notes, *typed]:
            warn(note)
        return table

    def entry(self) -> Entry:
        return Entry(
            self.name,
            self,
            columns=lambda: column_names(self.name, self.raw()),
            raw=self.raw,
            aliases=tuple(filter(None, self.aliases)),
        )


def _guarded(raw: Raw, label: str, files: tuple[File, ...]) -> Raw:
    """`raw`, refusing to go on if a file changes: its rows would no longer match the typed ones."""

    def state() -> list[tuple[int, int]]:
        return [(stat.st_size, stat.st_mtime_ns) for stat in (file.path.stat() for file in files)]

    def check() -> None:
        if state() != opened:
            raise ParboristError(f"{label} changed while it was read. Work on a copy of it.")

    def checked(parts: Callable[[], Iterator[Any]]) -> Iterator[Any]:
        with reading(label):
            check()
            yield from parts()
            check()

    opened = state()
    originals = partial(checked, raw.originals) if raw.originals else None
    return replace(raw, batches=partial(checked, raw.batches), originals=originals)
