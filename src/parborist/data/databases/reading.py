"""From a database's table to an entry: its rows are fetched once, then typed like any others."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data import limits
from parborist.data.databases.base import Database, Field, Listing, Place, Settled
from parborist.data.databases.formats import parsed_time
from parborist.data.dataset import Entry
from parborist.data.native import NativeColumn
from parborist.data.options import ReadOptions
from parborist.data.raw import Layout, Raw, Warn, raw_table
from parborist.data.spill import Kept, Store
from parborist.data.table import Column, ForeignKey, Table
from parborist.data.typing.infer import column_names, type_raw
from parborist.data.typing.names import distinct_names
from parborist.data.typing.plan import ColumnPlan
from parborist.data.typing.times import Formats
from parborist.errors import ParboristError
from parborist.query.dialects import translator
from parborist.query.dialects.nodes import Inexpressible, Kind, Node, atom, typed
from parborist.query.types import column as reference

_LAYOUT = Layout("database")


def entry_for(
    database: Database,
    name: str,
    listing: Listing,
    names: Mapping[Place, str],
    options: ReadOptions,
) -> Entry:
    """`names` has our name for each of the database's tables."""
    trouble = f"{name} can't be read"

    @cache
    def fields() -> list[Field]:
        with database.guard(trouble):
            found = database.fields(listing)
        limits.check_columns(len(found), name)
        if not found:
            raise ParboristError(f"{name} has no columns. Check that it is the right table.")
        return found

    @cache
    def fetched() -> tuple[pa.Table, list[Settled]]:
        with database.guard(trouble):
            database.check(listing)
            return fetch(database, database.select(listing, fields()), fields())

    def raw() -> Raw:
        return raw_table(fetched()[0], _LAYOUT)

    def columns() -> list[str]:
        if any(field.family == "nested" for field in fields()):
            with database.guard(trouble):
                empty = fetch(database, database.select(listing, fields()).limit(0), fields())[0]
            return column_names(name, raw_table(empty, _LAYOUT))
        return distinct_names([field.name for field in fields()])

    def read(warn: Warn) -> Table:
        table, settled = type_raw(name, raw(), options, warn), fetched()[1]
        for note in filter(None, (listing.note, *(each.note for each in settled))):
            warn(f"{name}: {note}")
        assert table.plan is not None
        natives = (
            _native(database, column, plan, settled[plan.index], table.data[column.name])
            for column, plan in zip(table.columns, table.plan.columns, strict=True)
        )
        return replace(table, columns=tuple(natives))

    keys = (
        ForeignKey(_trimmed(key.columns), names[key.schema, key.table], _trimmed(key.references))
        for key in listing.references
        if (key.schema, key.table) in names
    )
    return Entry(
        name,
        read,
        dialect=database.dialect,
        stored=listing.stored,
        primary_key=_trimmed(listing.primary_key),
        foreign_keys=tuple(keys),
        columns=columns,
        raw=raw,
        view=listing.view,
        aliases=(f"{listing.schema}.{listing.name}",),
    )


def _trimmed(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(distinct_names(names))


def fetch(
    database: Database, select: exp.Select, fields: list[Field]
) -> tuple[pa.Table, list[Settled]]:
    """All rows of a query. A second run could give them in another order, so they are kept."""
    store = Store()
    kept: list[list[Kept]] = [[] for _ in fields]
    try:
        for batch in database.batches(database.write(select), fields):
            for chunks, array in zip(kept, batch, strict=True):
                chunks.append(store.keep(array))
    finally:
        store.seal()
    settled = [
        database.settle(field, [chunk() for chunk in chunks])
        for field, chunks in zip(fields, kept, strict=True)
    ]
    columns = [pa.chunked_array(each.chunks) for each in settled]
    return pa.Table.from_arrays(columns, [field.name for field in fields]), settled


def _native(
    database: Database, column: Column, plan: ColumnPlan, raw: Settled, values: pa.ChunkedArray
) -> NativeColumn:
    """The column with the SQL that gives its typed values in the database."""
    into, leaf = translator(database.dialect), plan.leaf
    # The casts to text that typing puts around a number must be the database's own.
    known: Kind = "text" if leaf.kind in (pa.string(), pa.large_string()) else None
    if pa.types.is_boolean(leaf.kind):
        known = "boolean"

    def translated(stored: Node) -> Node:
        return into.expression(stored, lambda _: typed(atom(raw.value.copy()), known))

    native: Node
    try:
        if database.dialect != "duckdb" and isinstance(plan.spelling, Formats):
            native = parsed_time(column, plan.spelling, database.dialect, translated)
        else:
            native = database.native(column, raw, values, translated)
        if native is None:
            native = translated(column.stored or reference(column.name))
        spelled_number = known == "text" and column.type == "number"
        unread = spelled_number and database.dialect in ("mysql", "sqlite") and not raw.mixed
        if unread and pc.any(pc.is_inf(values)).as_py():
            raise Inexpressible("infinity written as text")
    except Inexpressible as reason:
        native = Inexpressible(f"how we read the column {column.name!r} ({reason})")
    return NativeColumn(column.name, column.type, column.stored, native)
