"""Type a table from all of its rows, in one pass where the first batch is typical."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data import limits
from parborist.data.engine import sandbox
from parborist.data.options import ReadOptions
from parborist.data.raw import Layout, Raw, Warn, raw_table
from parborist.data.spill import Store
from parborist.data.table import Column, Table
from parborist.data.typing.cells import Misfit
from parborist.data.typing.guess import Guess, Habits
from parborist.data.typing.names import distinct_names
from parborist.data.typing.notes import assumptions, listing, order_is_open, totals
from parborist.data.typing.plan import Plan
from parborist.data.typing.stored import Leaf, leaves
from parborist.data.typing.times import Formats
from parborist.errors import ParboristError
from parborist.query.types import ColumnType, column

LISTED = {b"parborist": b"listed"}
"""Metadata of a raw text field that joins the members of lists, and so stays text."""
POINTS = {b"parborist": b"points"}
"""Metadata of a raw text field that holds a source's own numbers, spelled with a point."""

Typer = Callable[[str, Raw, ReadOptions, Warn], Table]
"""`type_raw`, or something in its place."""


def type_table(
    name: str,
    data: pa.Table,
    options: ReadOptions | None = None,
    warn: Warn = lambda _: None,
    *,
    stored: bool = True,
) -> Table:
    """Type a table in memory. `stored` says that SQL will run on `data` as it is."""
    raw = raw_table(data, Layout("frame" if stored else "csv"))
    return type_raw(name, raw, options or ReadOptions(), warn)


def type_raw(
    name: str,
    raw: Raw,
    options: ReadOptions,
    warn: Warn,
    elsewhere: Callable[[Sequence[Guess]], None] | None = None,
) -> Table:
    """Type raw batches. They are read again if a late one changes a column's type.

    If the rows are `elsewhere`, that shows them to the guesses, and the table gets no rows.
    """
    limits.check_columns(len(raw.schema), name)
    guesses = list(_guesses(name, raw, options))
    if not guesses:
        raise ParboristError(f"{name} has no columns. Check that it is the right source.")
    store, pending = Store(), guesses
    try:
        while pending:
            if elsewhere:
                elsewhere(pending)
            else:
                _show(raw, pending, store)
            _share_date_order(guesses)
            pending = [guess for guess in guesses if guess.stale]
            for guess in pending:
                guess.restart()
    finally:
        store.seal()
    if far := [guess.name for guess in guesses if _beyond_calendar(guess)]:
        warn(f"{name}: {listing(far)} is read as text, for times outside the years 1 to 9999.")
        as_text: dict[str, ColumnType] = {f"{name}.{each}".lower(): "text" for each in far}
        return type_raw(name, raw, replace(options, type=options.types | as_text), warn, elsewhere)
    for note in (*_renamings(name, raw, guesses), *assumptions(name, guesses, options)):
        warn(note)
    plan = Plan(tuple(guess.plan() for guess in guesses))
    stored = _stored(raw, guesses) if raw.layout.typed else [None] * len(guesses)
    columns = tuple(Column(p.name, p.type, s) for p, s in zip(plan.columns, stored, strict=True))
    data = pa.Table.from_arrays([g.values() for g in guesses], [g.name for g in guesses])
    for note in () if raw.layout.typed else totals(name, data):
        warn(note)
    return Table(name, columns, data, plan)


def _beyond_calendar(guess: Guess) -> bool:
    """Whether there are times that Python can't hold, such as a database's `infinity`."""
    if guess.leaf.type in ("date", "timestamp"):
        try:
            pc.min_max(guess.values()).as_py()
        except OverflowError:
            return True
    return False


def show_part(raw: Raw, forks: Sequence[Guess]) -> None:
    """Let forks of some guesses see a part of their table. They keep none of its values."""
    store = Store()
    try:
        _show(raw, forks, store)
    finally:
        store.seal()
    for fork in forks:
        fork.forget_values()


def column_names(name: str, raw: Raw) -> list[str]:
    """The names that typing will give, without reading any row."""
    return [each.name for each in _guesses(name, raw, ReadOptions())]


def _written(raw: Raw, index: int, leaf: Leaf) -> str:
    return ".".join((raw.schema.field(index).name, *leaf.path))


def _guesses(table: str, raw: Raw, options: ReadOptions) -> Iterator[Guess]:
    layout, declared, order = raw.layout, options.types, options.starts_with_day
    found = [
        (index, leaf)
        for index, field in enumerate(raw.schema)
        for leaf in leaves(field.type, table, counted=layout.format == "parquet")
    ]
    limits.check_columns(len(found), table)
    european = (options.decimal or layout.decimal) == ","
    day_first = european or layout.separator == ";"
    habits = Habits(
        marks=options.decimal or (",." if european else ".,"),
        orders=(day_first, not day_first) if order is None else (order,),
        markers=options.markers,
    )
    names = distinct_names([_written(raw, index, leaf) for index, leaf in found])
    for name, (index, leaf) in zip(names, found, strict=True):
        kind: ColumnType | None = declared.get(
            f"{table}.{name}".lower(), declared.get(name.lower())
        )
        if kind is None and raw.schema.field(index).metadata == LISTED:
            kind = "text"
        if (kind and kind != leaf.type) or (habits.markers and leaf.type in ("integer", "number")):
            leaf = replace(leaf, spelled=leaf.type != "text")
        points = leaf.exact or leaf.spelled or layout.format in ("json", "jsonl")
        points = points or raw.schema.field(index).metadata == POINTS
        yield Guess(table, name, index, leaf, replace(habits, points=points), kind)


def _show(raw: Raw, guesses: Sequence[Guess], store: Store) -> None:
    """Show every batch to each guess. Columns share the cores, and the next batch is read."""

    def see(batch: pa.RecordBatch, some: Sequence[Guess]) -> None:
        for guess in some:
            try:
                guess.see(batch.column(guess.index), store)
            except (Misfit, pa.ArrowInvalid, pa.ArrowNotImplementedError):
                raise ParboristError(
                    f"Column {guess.name!r} of {guess.table} holds values of the type "
                    f"{guess.leaf.kind} that can't be read. Convert it to text first."
                ) from None

    workers = min(os.cpu_count() or 1, 8, len(guesses))
    shares = [guesses[start::workers] for start in range(workers)]
    with ThreadPoolExecutor(workers) as pool:
        running: Iterator[None] = iter(())
        for batch in raw.batches():
            list(running)
            running = pool.map(see, [batch] * workers, shares)
        list(running)
    for guess in guesses:
        guess.settle()


def _share_date_order(guesses: Sequence[Guess]) -> None:
    """Let dates that fit both orders follow the table's other dates, if those agree."""
    dated = [(g, g.spelling) for g in guesses if isinstance(g.spelling, Formats) and not g.stale]
    proven = {spelling.day_first for g, spelling in dated if spelling.ordered and g.days_above_12}
    for guess, spelling in dated:
        if len(proven) == 1 and order_is_open(guess) and spelling.day_first not in proven:
            guess.habits = replace(guess.habits, orders=tuple(proven))
            guess.spelling, guess.stale = None, True


def _renamings(table: str, raw: Raw, guesses: Sequence[Guess]) -> Iterator[str]:
    changed = [
        f"column {guess.index + 1} is called {guess.name!r}"
        for guess in guesses
        if guess.name != _written(raw, guess.index, guess.leaf)
    ]
    if changed and raw.layout.header:
        yield f"{table}: names were empty, repeated or had outer spaces, so {listing(changed)}."


def _stored(raw: Raw, guesses: Sequence[Guess]) -> list[exp.Expression | None]:
    names = raw.header
    if "" in names or len({name.lower() for name in names}) < len(names):
        names = _names_in_sql(names, raw.layout)
    expressions = [guess.sql(column(names[guess.index])) for guess in guesses]
    return [None if e == column(g.name) else e for e, g in zip(expressions, guesses, strict=True)]


def _names_in_sql(names: list[str], layout: Layout) -> list[str]:
    """What DuckDB calls columns whose names are empty or repeat."""
    if layout.format == "parquet":
        names = [name or f"C{index}" for index, name in enumerate(names)]
    with sandbox() as connection:
        empty = pa.Table.from_arrays([pa.nulls(0, pa.int8())] * len(names), names)
        connection.register("named", empty.__arrow_c_stream__())
        return list(connection.sql("FROM named").to_arrow_table().column_names)
