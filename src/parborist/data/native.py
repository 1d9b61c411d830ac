"""A column's values in a dialect's own SQL, from the column as it is stored."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data.dataset import Entry
from parborist.data.table import Column, Table
from parborist.query.dialects.base import Translator
from parborist.query.dialects.nodes import Inexpressible, Kind, Node, atom, rebuilt
from parborist.query.types import column as reference


@dataclass(frozen=True)
class NativeColumn(Column):
    """A column of a database. `native` gives its values there, or says why nothing does."""

    native: exp.Expression | Inexpressible | None = None


@dataclass(frozen=True)
class _Printed:
    """A column for one dialect: its bare name, or else the SQL for its values.

    `meta` is what translators may ask of it: its `kind`; whether its times are `whole` seconds, its
    numbers `parsed` from text, or its texts `confusable`; the type that makes it `narrow`;
    and, where the SQL hides the column from an `index`, its stored type and its bare name.
    """

    name: str | None
    sql: str
    meta: dict[str, object]


_Key = tuple[Translator, str, str | None]
_printed: WeakKeyDictionary[Table, dict[_Key, _Printed | None]] = WeakKeyDictionary()


def as_stored(
    table: Table, entry: Entry, into: Translator, name: str, qualifier: str | None
) -> Node | None:
    """The translated node for a column, or None if the table has none of that name."""
    known = _printed.setdefault(table, {})
    key = (into, name, qualifier)
    if key not in known:
        column = next((c for c in table.columns if c.name.lower() == name.lower()), None)
        known[key] = _print(table, entry, into, column, qualifier) if column else None
    printed = known[key]
    if printed is None:
        return None
    node: Node = exp.Var(this=printed.sql)
    if printed.name is not None:
        owner = into.identifier(qualifier) if qualifier else None
        node = exp.Column(this=into.identifier(printed.name), table=owner)
    node.meta.update(printed.meta)
    return node


def _print(
    table: Table, entry: Entry, into: Translator, column: Column, qualifier: str | None
) -> _Printed:
    def named(node: Node) -> Node:
        if type(node) is not exp.Column:
            return rebuilt(node, named)
        owner = into.identifier(qualifier) if qualifier else None
        return exp.Column(this=into.identifier(node.name), table=owner)

    known: Kind = column.type
    fraction, values = False, table.data[column.name]
    if into.name != "duckdb":
        if column.type == "text" and pc.all(pc.string_is_ascii(values)).as_py() is not False:
            known = "ascii"
        fraction = column.type == "timestamp" and has_fraction(values)
    native = column.native if isinstance(column, NativeColumn) else None
    if isinstance(native, Inexpressible) and entry.dialect == into.name:
        raise Inexpressible(*native.args)
    if isinstance(native, exp.Expression) and entry.dialect == into.name:
        value = named(native)
    elif column.stored is None:
        value = into.column(named(reference(column.name)), known, fraction)
    else:
        value = into.column(into.expression(column.stored, named), known, fraction)
    # An engine that misreads digits in a column misreads them alike in a constant.
    parsed = column.stored is not None and column.stored.find(exp.Cast) is not None
    meta: dict[str, object] = {"kind": known, "whole": not fraction, "parsed": parsed}
    if into.name == "mysql" and column.type == "text":
        meta["confusable"] = known != "ascii" or _differ_only_by_case(values)
    if isinstance(native, exp.Expression) and entry.dialect == into.name and "index" in native.meta:
        meta["index"] = native.meta["index"], into.write(named(native.find(exp.Column)))
    if _is_narrowed(table, entry, column):
        meta["narrow"] = "DATE" if column.type == "date" else "BIGINT"
    if type(value) is exp.Column:
        return _Printed(value.name, "", meta)
    return _Printed(None, into.write(atom(value)), meta)


def _differ_only_by_case(text: pa.ChunkedArray) -> bool:
    distinct = pc.unique(text)
    return len(pc.unique(pc.ascii_lower(distinct))) < len(distinct)


def _is_narrowed(table: Table, entry: Entry, column: Column) -> bool:
    """Whether SQL gives doubles or timestamps where we have integers or dates."""
    if table.plan is None or entry.raw is None or not entry.raw().layout.typed:
        return False
    plan = next((each for each in table.plan.columns if each.name == column.name), None)
    if plan is None:  # An attribute that the user defined.
        return False
    wide = plan.spelling.type if plan.spelling else plan.leaf.type
    return (wide, column.type) in (("number", "integer"), ("timestamp", "date"))


def has_fraction(times: pa.ChunkedArray) -> bool:
    """Whether some of the timestamps are not whole seconds."""
    return bool(pc.max(pc.subsecond(times)).as_py())
