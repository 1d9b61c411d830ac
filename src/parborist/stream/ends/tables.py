"""Rows of a table, in a database or a file such as CSV or Parquet, as events."""

import hashlib
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from parborist.data.databases import is_database, rows_after, without_password
from parborist.data.sources import open_data
from parborist.errors import ParboristError
from parborist.stream.ends.base import Chunk, Setting, Source
from parborist.stream.samples import chosen_table, json_records, lines_of

PAGE = 10_000
POLL_SECONDS = 1.0


class TableSource(Source):
    """Takes the rows that are new: by a column that only grows, or in a file by their number.

    Later rows may share the last value of that column, so a position also has a digest of each
    row that was taken with it.
    """

    def __init__(self, name: str, setting: Setting) -> None:
        self._name, self._setting, self._key = name, setting, setting.key
        self._position: dict[str, Any] = {}
        self._database = is_database(name)
        self._data: pa.Table | None = None
        self._written = False
        with open_data(name, setting.reading) as dataset:
            self._table = chosen_table(dataset, setting.table)
            primary = dataset.entry(self._table).primary_key
        if self._database and not self._key and (setting.lasting or setting.follow):
            if len(primary) != 1:
                raise self._needs_key()
            self._key = primary[0]
        if not (self._database and self._key):
            self._data = self._load()
            self.types = {e.name: "text" for e in self._data.schema if e.type == pa.string()}
        place = without_password(name) if "://" in name else Path(name).resolve()
        self.label = f"{self._table} in {place}" + (f" by {self._key}" if self._key else "")
        self._pages, self._polled = self._new_rows(), time.monotonic()

    def seek(self, position: Any) -> None:
        self._position = position

    def read(self, timeout: float) -> Chunk | None:
        if chunk := next(self._pages, None):
            return chunk
        if not self._setting.follow:
            raise EOFError
        if time.monotonic() > self._polled + POLL_SECONDS:
            self._pages, self._polled = self._retried(), time.monotonic()
        time.sleep(timeout)
        return None

    def close(self) -> None:
        self._data = None

    def _load(self) -> pa.Table:
        with open_data(self._name, self._setting.reading) as dataset:
            if (records := json_records(dataset.entry(self._table))) is not None:
                if self._key:
                    raise ParboristError("New JSON records are known by place. Leave out --key.")
                self._written = True
                return pa.table([pa.array(records, pa.large_binary())], ["record"])
            table = dataset.table(self._table)
            self._key = self._key and table.column(self._key).name
            for warning in dataset.warnings:
                self._setting.warn(warning)
            return table.data

    def _retried(self) -> Iterator[Chunk]:
        try:
            self._data = self._data if self._data is None else self._load()
            yield from self._new_rows()
        except ParboristError as error:
            self._setting.warn(f"{error} Trying again.")

    def _new_rows(self) -> Iterator[Chunk]:
        if self._key:
            yield from iter(self._next_page, None)
            return
        assert self._data is not None
        start = self._position.get("rows", 0)
        if (start and self._first() != self._position["first"]) or start > len(self._data):
            self._setting.warn(f"{self.label} is not the table that was read before; starting over")
            start = 0
        first = self._first()
        for lines in self._lines(self._data.slice(start)):
            self._position = {"rows": (start := start + len(lines)), "first": first}
            yield Chunk(lines, self._position, full=True)

    def _lines(self, rows: pa.Table) -> Iterator[list[bytes]]:
        if self._written:
            return (batch[0].to_pylist() for batch in rows.to_batches(1024))
        return lines_of(rows)

    def _first(self) -> list[str]:
        assert self._data is not None
        return [_digest(line) for lines in self._lines(self._data.slice(0, 1)) for line in lines]

    def _next_page(self) -> Chunk | None:
        assert self._key is not None
        last, taken = self._position.get("last"), self._position.get("taken", [])
        rows = self._rows_from(last, len(taken) + max(PAGE, len(taken)))
        column = next(each for each in rows.column_names if each.lower() == self._key.lower())
        if len(rows) and not self._setting.key and not pa.types.is_integer(rows[column].type):
            raise self._needs_key()
        keys = [e if type(e) in (int, float) else str(e) for e in rows[column].to_pylist()]
        lines, skipped = [line for some in lines_of(rows) for line in some], Counter(taken)
        new, ties = [], list(taken) if keys and keys[-1] == last else []
        for key, line in zip(keys, lines, strict=True):
            if key == last and skipped[digest := _digest(line)]:
                skipped[digest] -= 1
            else:
                new.append(line)
                ties += [_digest(line)] if key == keys[-1] else []
        if not new:
            return None
        self._position = {"last": keys[-1], "taken": ties}
        return Chunk(new, self._position, full=True)

    def _rows_from(self, last: Any, limit: int) -> pa.Table:
        assert self._key is not None
        if self._data is None:
            return rows_after(self._name, self._table, self._key, last, inclusive=True, limit=limit)
        keys = self._data[self._key]
        if keys.null_count:
            self._setting.warn(f"rows of {self.label} that have no {self._key} are not taken")
        wanted = pc.is_valid(keys)
        if last is not None:
            wanted = pc.greater_equal(keys, pa.scalar(last).cast(keys.type))
        places = pc.indices_nonzero(wanted.combine_chunks())
        return self._data.take(places.take(pc.sort_indices(keys.take(places))[:limit]))

    def _needs_key(self) -> ParboristError:
        return ParboristError(
            f"The new rows of {self._table} cannot be told from the old, as it has no whole-number "
            "primary key. Name a column that only grows, such as a time, with --key."
        )


def _digest(line: bytes) -> str:
    return hashlib.sha256(line).hexdigest()[:16]
