"""A typed source's values as text or one of our types, in Arrow and in SQL alike."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types
from sqlglot import exp

from parborist.data import arrays, limits
from parborist.data.engine import VALUE, evaluate
from parborist.data.typing.cells import Misfit
from parborist.data.typing.times import in_utc
from parborist.query.types import ColumnType, column, literal

MEMBER_SEPARATOR = ", "
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def is_list(kind: pa.DataType) -> bool:
    return types.is_nested(kind) and hasattr(kind, "value_type") and not types.is_map(kind)


def _is_string(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view(), pa.null())


def _decoded(kind: pa.DataType) -> pa.DataType:
    """The type of the values behind a dictionary, a run or an extension that SQL doesn't know."""
    if types.is_dictionary(kind) or types.is_run_end_encoded(kind):
        return _decoded(kind.value_type)
    if isinstance(kind, pa.BaseExtensionType) and kind.extension_name != "arrow.uuid":
        return _decoded(kind.storage_type)
    return kind


def _decode(values: pa.Array) -> pa.Array:
    while values.type != _decoded(values.type):
        if types.is_dictionary(values.type):
            known = values.dictionary
            known = known.cast(pa.string()) if _is_string(known.type) else known
            values = known.take(values.indices)
        else:
            run = types.is_run_end_encoded(values.type)
            values = pc.run_end_decode(values) if run else values.storage
    return values


@dataclass(frozen=True)
class Leaf:
    """A value inside a raw column: the struct fields that lead to it, through any lists.

    `counted` says that SQL sees a duration as a plain count of its unit, as it does in Parquet.
    `spelled` sends the values through text, so that a declared type or marker applies to them.
    """

    root: pa.DataType
    path: tuple[str, ...]
    kind: pa.DataType
    listed: bool
    counted: bool = False
    spelled: bool = False

    @property
    def type(self) -> ColumnType:
        """The type of `read`'s values. Text may hold values of another."""
        kind = self.kind
        if self.listed or self.exact or self.spelled:
            return "text"
        if types.is_integer(kind):
            return "integer"
        if types.is_floating(kind) or types.is_duration(kind):
            return "number"
        if types.is_boolean(kind):
            return "boolean"
        return (
            "date" if types.is_date(kind) else "timestamp" if types.is_timestamp(kind) else "text"
        )

    @property
    def exact(self) -> bool:
        """Whether these are numbers that our types may not hold, and so pass through text."""
        return not self.listed and (types.is_decimal(self.kind) or self.kind == pa.uint64())

    def _inner(self, values: pa.Array) -> pa.Array:
        values = _decode(values)
        for name in self.path:
            values = _decode(pc.struct_field(values, [name]))
        return values

    def rounds(self, values: pa.Array, *, inner: bool = False) -> bool:
        """Whether a raw column has times finer than our microseconds."""
        if self.type != "timestamp" or self.kind.unit != "ns":
            return False
        times = values if inner else self._inner(values)
        return bool(((arrays.view(times, np.int64) % 1000 != 0) & arrays.present(times)).any())

    def read(self, values: pa.Array) -> pa.Array:
        """The leaf's values in a raw column, with NaN left in."""
        if self.spelled:
            plain = replace(self, spelled=False)
            return _by_engine(_spell(column(VALUE), plain.type), plain.read(values))
        if self.listed:
            return _by_engine(self.sql(column(VALUE)), _decode(values))
        values, kind = self._inner(values), self.kind
        if self.rounds(values, inner=True):
            return evaluate(exp.cast(column(VALUE), "TIMESTAMP"), values.view(pa.timestamp("ns")))
        if _is_string(kind) or self.exact:
            return values.cast(pa.string())
        if types.is_duration(kind):
            seconds = arrays.view(values, np.int64) / _PER_SECOND[kind.unit]
            return arrays.without(arrays.from_numpy(seconds), ~arrays.present(values))
        if kind in (pa.float32(), pa.float16()):  # By way of text, 0.1 stays 0.1.
            return values.cast(pa.float32()).cast(pa.string()).cast(pa.float64())
        if self.type == "text":
            return _by_engine(_as_text(column(VALUE), kind), values)
        return values.cast(ARROW_TYPES[self.type], safe=False)

    def sql(self, root: exp.Expression) -> exp.Expression:
        """`read` in DuckDB's SQL, except that exact numbers and nanoseconds stay as they are."""
        if self.spelled:
            plain = replace(self, spelled=False)
            return _spell(plain.sql(root), plain.type)
        if self.listed:
            return _members(root, self.root, self.path, 0)
        value, kind = root, self.kind
        for name in self.path:
            value = _field(value, name)
        if types.is_duration(kind):
            if self.counted:
                return exp.paren(exp.Div(this=value, expression=literal(_PER_SECOND[kind.unit])))
            return exp.TimeToUnix(this=value)
        if kind in (pa.float32(), pa.float16()):
            return exp.cast(exp.cast(value, "TEXT"), "DOUBLE")
        if types.is_timestamp(kind) and kind.tz:
            return in_utc(value)
        return _as_text(value, kind) if self.type == "text" and not self.exact else value


ARROW_TYPES: dict[ColumnType, pa.DataType] = {
    "text": pa.string(),
    "integer": pa.int64(),
    "number": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
}


def leaves(root: pa.DataType, source: str, counted: bool = False) -> Iterator[Leaf]:
    """The values in a column of that type: itself, or each field of its structs."""

    def walk(kind: pa.DataType, path: tuple[str, ...], listed: bool, depth: int) -> Iterator[Leaf]:
        if depth > limits.NESTING:
            raise limits.too_deep(source)
        kind = _decoded(kind)
        if is_list(kind):
            yield from walk(kind.value_type, path, True, depth + 1)
        elif types.is_struct(kind) and kind.num_fields:
            for field in kind:
                yield from walk(field.type, (*path, field.name), listed, depth + 1)
        else:
            yield Leaf(root, path, kind, listed, counted)

    return walk(root, (), False, 1)


def _field(struct: exp.Expression, name: str) -> exp.Expression:
    return exp.StructExtract(this=struct, expression=literal(name))


def unless_nan(value: exp.Expression) -> exp.Expression:
    """NULL for NaN. DuckDB optimises a NULLIF away where Parquet's statistics leave NaN out."""
    return exp.case().when(exp.not_(exp.IsNan(this=value.copy())), value)


def _spell(value: exp.Expression, kind: ColumnType) -> exp.Expression:
    """One of our types as the text that a CSV would hold."""
    if kind != "number":
        return exp.cast(value, "TEXT")
    text = exp.cast(unless_nan(value), "TEXT")
    return exp.RegexpReplace(this=text, expression=literal(r"\.0$"), replacement=literal(""))


def _as_text(value: exp.Expression, kind: pa.DataType) -> exp.Expression:
    if _is_string(kind):
        return value
    if "binary" in str(kind) and not types.is_nested(kind):
        decoded = exp.Try(this=exp.Anonymous(this="DECODE", expressions=[value.copy()]))
        return exp.Coalesce(this=decoded, expressions=[exp.Hex(this=value)])
    return exp.cast(value, "TEXT")


def _members(
    value: exp.Expression, kind: pa.DataType, path: tuple[str, ...], depth: int
) -> exp.Expression:
    """The members of lists as one text, with missing ones left out."""
    kind = _decoded(kind)
    if types.is_struct(kind) and path:
        return _members(_field(value, path[0]), kind.field(path[0]).type, path[1:], depth)
    if not is_list(kind):
        return _as_text(in_utc(value) if getattr(kind, "tz", None) else value, kind)
    name = exp.to_identifier(f"member{depth or ''}")
    member = _members(name.copy(), kind.value_type, path, depth + 1)
    if member != name:
        each = exp.Lambda(this=member, expressions=[name], colon=True)
        value = exp.Transform(this=value, expression=each)
    joined = exp.ArrayToString(this=value, expression=literal(MEMBER_SEPARATOR))
    return exp.Nullif(this=joined, expression=literal("")) if depth else joined


def _by_engine(expression: exp.Expression, values: pa.Array) -> pa.Array:
    try:
        return evaluate(expression, values).cast(pa.string())
    except duckdb.Error:
        raise Misfit from None
