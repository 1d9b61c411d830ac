"""SQLite files. A column there has no type of its own, so its values decide."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
from sqlglot import exp

from parborist.data import arrays
from parborist.data.databases import values
from parborist.data.databases.base import Database, Field, Listing, Settled, keys_of
from parborist.data.native import has_fraction
from parborist.data.table import Column
from parborist.data.typing.cells import MARKERS, SPACES
from parborist.data.typing.numbers import EXACT, looks_like_number
from parborist.query.dialects.nodes import Node, binary, call, case, cast
from parborist.query.dialects.sqlite import timestamp
from parborist.query.types import column

_TABLES = r"""
    SELECT name, type = 'view' OR sql LIKE 'CREATE VIRTUAL%' FROM sqlite_master
    WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'
    ORDER BY type, rowid
"""
_SHADOWS = "SELECT name FROM pragma_table_list WHERE type = 'shadow'"
_PRIMARY = "SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk"
_FOREIGN = 'SELECT id, seq, "from", "table", "to" FROM pragma_foreign_key_list(?) ORDER BY -id, seq'
_COLUMNS = "SELECT name, upper(type) FROM pragma_table_xinfo(?) WHERE hidden <> 1"
_ESCAPE = r"(?s).*\\x[89a-f][0-9a-f].*"
_TAGS: dict[type, str] = {int: "i", float: "f", str: "s", bytes: "b"}
_TAGGED = pa.large_string()
"""The type of a batch of blobs or of mixed values, each as its tag and then its text."""


def connect(path: Path) -> "SQLite":
    return SQLite(path)


class SQLite(Database):
    dialect = "sqlite"
    failures = (sqlite3.Error,)

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.label = str(path)
        with self.guard("the file can't be opened"):
            self.connection = _open(path)

    def close(self) -> None:
        self.connection.close()

    def _rows(self, sql: str, *parameters: str | float) -> list[tuple[Any, ...]]:
        return self.connection.execute(sql, parameters).fetchall()

    def listings(self) -> list[Listing]:
        views = dict(self._rows(_TABLES))
        names = list(views)
        with suppress(sqlite3.Error):  # The innards of a full-text index, known from version 3.37.
            shadows = set(self._rows(_SHADOWS))
            names = [name for name in names if (name,) not in shadows]
        primary: dict[str, list[str]] = {}
        for name in names:
            if not views[name]:
                primary[name] = [each for (each,) in self._rows(_PRIMARY, name)]
        spelled = {name.lower(): name for name in primary}
        rows: list[tuple[Any, ...]] = []
        for name, columns in primary.items():
            rows += [("main", name, None, each, None, None, None) for each in columns]
            for key, place, own, written, other in self._rows(_FOREIGN, name):
                parent = spelled.get(written.lower())
                if parent and (other or place < len(primary[parent])):
                    other = self._spelled(parent, other) if other else primary[parent][place]
                    rows.append(("main", name, key, own, "main", parent, other))
        keys = keys_of(rows)
        return [
            Listing("main", name, view=bool(views[name]), **keys["main", name]) for name in names
        ]

    def _spelled(self, table: str, name: str) -> str:
        columns = (each for each, _ in self._rows(_COLUMNS, table))
        return next((each for each in columns if each.lower() == name.lower()), name)

    def check(self, listing: Listing) -> None:
        self._rows(self.write(exp.select("*").from_(listing.stored).limit(0)))

    def fields(self, listing: Listing) -> list[Field]:
        fields = []
        for name, declared in self._rows(_COLUMNS, listing.name):
            value: Node = column(name)
            if not self._compares_exactly(listing, name):
                value = exp.Collate(this=value, expression=exp.var("BINARY"))
            family = "flag" if declared in ("BOOL", "BOOLEAN") else "any"
            fields.append(Field(name, family, column(name), value))
        return fields

    def _compares_exactly(self, listing: Listing, name: str) -> bool:
        """No pragma tells a column's collation, but a UNION uses that of its first part."""
        select: Node = exp.select(column(name)).from_(listing.stored).where(exp.Literal.number(0))
        for text in ("a", "A", "a "):
            other = exp.select(exp.Literal.string(text))
            select = exp.Union(this=select, expression=other, distinct=True)
        try:
            return len(self._rows(self.write(select))) == 3
        except sqlite3.OperationalError:  # A collation that only the file's own program has.
            return False

    def batches(self, sql: str, fields: list[Field]) -> Iterator[list[pa.Array]]:
        yield [pa.nulls(0) for _ in fields]
        done = 0
        # Decoding leniently is slow, so it starts only with the first batch that needs it.
        for factory in (str, _leniently):
            self.connection.text_factory = factory
            try:
                with closing(self.connection.execute(sql)) as cursor:
                    skipped, size = 0, values.BATCH_CELLS // len(fields)
                    while rows := cursor.fetchmany(size):
                        if (skipped := skipped + 1) > done:
                            done += 1
                            yield [_chunk(cells) for cells in zip(*rows, strict=True)]
                return
            except sqlite3.OperationalError as error:
                if "decode" not in str(error):
                    raise

    def settle(self, field: Field, chunks: list[pa.Array]) -> Settled:
        kinds = {chunk.type for chunk in chunks} - {pa.null()}
        if kinds == {pa.int64()}:
            whole = [chunk.cast(pa.int64()) for chunk in chunks]
            return Settled(values.flags(whole) if field.family == "flag" else whole, field.column)
        if kinds and kinds <= {pa.int64(), pa.float64()}:
            if numbers := values.recast(chunks, pa.float64()):
                return Settled(numbers, field.column)
        elif kinds <= {pa.string()}:
            texts = [chunk.cast(pa.string()) for chunk in chunks]
            return Settled(texts, field.value, self._damage(field, texts))
        return self._mixed(field, chunks)

    def _damage(self, field: Field, texts: list[pa.Array]) -> str | None:
        lenient = self.connection.text_factory is not str
        if not lenient or not any(arrays.matches(each, _ESCAPE).any() for each in texts):
            return None
        return (
            f"some text in {field.name!r} is not UTF-8. Its odd bytes are shown as codes, "
            "and printed SQL won't match those values."
        )

    def _mixed(self, field: Field, chunks: list[pa.Array]) -> Settled:
        """Values of several kinds as one text each, from which typing goes on."""
        tagged = [
            chunk if chunk.type == _TAGGED else _tagged(chunk.to_pylist()) for chunk in chunks
        ]
        distinct = pa.chunked_array(tagged).unique().drop_null().to_pylist()
        # SQLite writes a fraction to 15 digits. That won't do if the column is one of numbers.
        words = (cell[1:].strip(SPACES) for cell in distinct if cell[0] in "sb")
        numeric = all(not word or word in MARKERS or looks_like_number(word) for word in words)
        blobs = [bytes.fromhex(cell[1:]) for cell in distinct if cell[0] == "b"]
        readable = all(b"\0" not in blob and _leniently(blob).encode() == blob for blob in blobs)

        def spell(cell: str) -> str:
            if cell[0] == "f" and (blobs or not numeric):
                return str(self._rows("SELECT CAST(? AS TEXT)", float(cell[1:]))[0][0])
            return bytes.fromhex(cell[1:]).decode() if cell[0] == "b" and readable else cell[1:]

        spelled = {None: None, **{cell: spell(cell) for cell in distinct}}
        texts = [values.array_of([spelled[c] for c in each.to_pylist()], str) for each in tagged]
        value = cast(field.value.copy(), "TEXT")
        if not readable:
            value = case(_holds(field.column, "blob"), call("HEX", field.column), value)
        return Settled(texts, value, mixed=not blobs and any(c[0] == "f" for c in distinct))

    def native(
        self,
        typed: Column,
        raw: Settled,
        read: pa.ChunkedArray,
        translated: Callable[[Node], Node],
    ) -> Node | None:
        stored = typed.stored
        if stored is not None and typed.type in ("integer", "number") and raw.mixed:
            plain = raw.value.find(exp.Column)
            return case(_holds(plain.copy(), "real"), plain.copy(), translated(stored))
        if stored is None or typed.type not in ("date", "timestamp"):
            return None
        parse = stored.find(exp.Cast)
        if parse is None or any(arrays.matches(each, _ODD_ZONE).any() for each in raw.chunks):
            return None
        text = translated(parse.this)
        if typed.type == "date":
            return call("DATE", text)
        fraction = has_fraction(read)
        return None if fraction and parse.to.is_type("timestamptz") else timestamp(text, fraction)


_ODD_ZONE = r".{16,}[-+][0-9]{2}(?:[0-9]{2})?\s*"
"""Times that end in +02 or +0200, which SQLite's own functions don't read."""


def _open(path: Path) -> sqlite3.Connection:
    uri = path.resolve().as_uri()
    # A file in WAL mode can't be read without making files beside it, unless it is taken to be
    # at rest. That is the last resort, and holds only if it has no log.
    modes = ["mode=ro"] + ["immutable=1"] * (not Path(f"{path.resolve()}-wal").exists())
    while True:
        connection = sqlite3.connect(
            f"{uri}?{modes.pop(0)}", uri=True, isolation_level=None, check_same_thread=False
        )
        try:
            connection.execute("PRAGMA query_only = ON")
            connection.execute("BEGIN")
            connection.execute("SELECT count(*) FROM sqlite_master").fetchall()
        except sqlite3.Error as error:
            connection.close()
            cause = error.sqlite_errorcode & 0xFF
            if not modes or cause not in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
                raise
        else:
            return connection


def _leniently(data: bytes) -> str:
    return data.decode(errors="backslashreplace")


def _holds(value: Node, storage: str) -> Node:
    return binary(exp.EQ, call("TYPEOF", value), storage)


def _chunk(cells: Sequence[Any]) -> pa.Array:
    kinds = set(map(type, cells)) - {type(None)}
    if not kinds:
        return pa.nulls(len(cells))
    if kinds == {int, float} and all(type(c) is not int or abs(c) < EXACT for c in cells):
        return values.array_of(cells, float)
    if len(kinds) == 1 and bytes not in kinds:
        return values.array_of(cells, kinds.pop())
    return _tagged(cells)


def _tagged(cells: Sequence[Any]) -> pa.Array:
    tagged = [
        None if c is None else _TAGS[type(c)] + (c.hex().upper() if type(c) is bytes else str(c))
        for c in cells
    ]
    return values.array_of(tagged, str).cast(_TAGGED)
