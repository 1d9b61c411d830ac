"""Attributes that a user defines: by an SQL expression, or in Python by any function."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import pyarrow as pa
from sqlglot import exp

from parborist.data.dataset import ROW, Dataset
from parborist.data.options import ReadOptions
from parborist.data.table import Column, Table
from parborist.data.typing.infer import type_table
from parborist.errors import ParboristError, unknown
from parborist.query import types
from parborist.query.attribute import Attribute
from parborist.query.names import Schema, resolve, spelled
from parborist.query.parsing import parse
from parborist.query.seed import table_for

Formula: TypeAlias = str | Callable[..., Any]
Definitions: TypeAlias = Formula | Sequence[Formula] | Mapping[str, Formula]


@dataclass(frozen=True, eq=False)
class Defined:
    """A dataset whose tables have one more column for each defined attribute."""

    dataset: Dataset
    attributes: dict[str, list[Attribute]]

    @property
    def schema(self) -> Schema:
        def stored(table: str) -> list[str]:
            own = {each.name for each in self.attributes.get(table, ())}
            return [name for name in self.dataset.columns(table) if name not in own]

        dataset = self.dataset
        return Schema(dataset.names, stored, lambda name: dataset.entry(name).name, self.attributes)


def named_formulas(definitions: Definitions) -> list[tuple[str, Formula]]:
    """Names and formulas from "NAME=EXPR" texts, functions, or a dict of either by name."""
    if isinstance(definitions, Mapping):
        return list(definitions.items())
    named: list[tuple[str, Formula]] = []
    for each in definitions if isinstance(definitions, list | tuple) else [definitions]:
        if callable(each):
            named.append((getattr(each, "__name__", ""), each))
        else:
            name, _, formula = str(each).partition("=")
            named.append((name.strip().strip('"'), formula.strip()))
    return named


def define(
    dataset: Dataset, definitions: Definitions, main: str | None, *, redact: bool = False
) -> Defined:
    """Work out each attribute, on the table `main` or else the one that has its columns."""
    defined = Defined(dataset, {})
    for name, formula in named_formulas(definitions):
        if not name or name == "<lambda>" or not formula:
            raise ParboristError(
                '--attribute takes NAME=EXPR, such as "bmi=weight / power(height, 2)". '
                "In Python, give a function its name with a dict: {'bmi': function}."
            )
        try:
            if callable(formula):
                table, attribute, values = _called(name, formula, defined, main, redact)
            else:
                table, attribute, values = _selected(name, formula, defined, main, redact)
            defined = _extended(defined, table, attribute, values)
        except ParboristError as error:
            raise ParboristError(f"Attribute {name!r}: {error}") from error
    return defined


def _selected(
    name: str, formula: str, defined: Defined, main: str | None, redact: bool
) -> tuple[Table, Attribute, pa.Table]:
    tree = parse(formula, "expression", redact=redact)
    if tree.find(exp.Query, exp.AggFunc, exp.Window):
        raise ParboristError("it must be worked out from one row, with no aggregate or SELECT.")
    table = defined.dataset.table(main or table_for(tree, defined.schema))
    select = exp.select(tree.as_(name, quoted=True)).from_(types.table(table.name))
    columns = tuple(resolve(select, defined.schema, redact=redact, aliases=False))
    try:
        values = defined.dataset.run(select.order_by(types.column(ROW)), numbered=True)
    except ParboristError as error:
        raise ParboristError("it fails on some row." if redact else str(error)) from error
    typed = type_table(table.name, values, ReadOptions(redact=redact), lambda warning: None)
    # What typing did to the values (NaN to null, a cast, a trim) is part of the attribute.
    value = select.selects[0].unalias()
    if (stored := typed.columns[0].stored) is not None:
        formula_tree = exp.paren(value)
        value = stored.transform(lambda n: formula_tree.copy() if isinstance(n, exp.Column) else n)
    attribute = Attribute(name, typed.columns[0].type, columns, value.sql("duckdb"), name)
    return table, attribute, typed.data


def _called(
    name: str, function: Callable[..., Any], defined: Defined, main: str | None, redact: bool
) -> tuple[Table, Attribute, pa.Table]:
    """Parameters are named after columns; a lone parameter of another name gets the whole row."""
    table = defined.dataset.table(main or defined.dataset.names[0])
    row = _Row(table)
    parameters = inspect.signature(function).parameters.values()
    wanted = [each.name for each in parameters if each.default is each.empty]
    whole_row = len(wanted) == 1 and spelled(wanted[0], table.data.column_names) is None
    values = []
    for row.number in range(table.rows):
        given = [row] if whole_row else [row[each] for each in wanted]
        try:
            values.append(None if not whole_row and None in given else function(*given))
        except ParboristError:
            raise
        except Exception as error:
            cause = type(error).__name__ if redact else repr(error)
            raise ParboristError(f"it raised {cause} on row {row.number + 1}.") from error
    try:
        data = pa.table({name: values})
    except (pa.ArrowException, OverflowError) as error:
        raise ParboristError("it must return values of one type, or None.") from error
    typed = type_table(table.name, data, ReadOptions(redact=redact), lambda warning: None)
    earlier = {each.name: each.columns for each in defined.attributes.get(table.name, ())}
    read = (c for each in row.read for c in earlier.get(each, [f"{table.name}.{each}"]))
    defined.dataset.warnings.append(
        f"{name} is a Python function: SQL that uses it needs a column of that name with its values"
    )
    return table, Attribute(name, typed.columns[0].type, tuple(dict.fromkeys(read))), typed.data


class _Row(Mapping[str, Any]):
    """One row after another, noting which columns are read."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.number = 0
        self.read: dict[str, list[Any]] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self.read:
            names = self._table.data.column_names
            if (found := spelled(name, names)) is None:
                raise unknown("column", name, names)
            name = found
        if name not in self.read:
            self.read[name] = self._table.data[name].to_pylist()
        return self.read[name][self.number]

    def __getattr__(self, name: str) -> Any:
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return (column.name for column in self._table.columns)

    def __len__(self) -> int:
        return len(self._table.columns)


def _extended(defined: Defined, table: Table, attribute: Attribute, values: pa.Table) -> Defined:
    if spelled(attribute.name, table.data.column_names):
        raise ParboristError("a column or attribute has that name already. Choose another.")
    if not attribute.columns:
        raise ParboristError("it reads no column.")
    wider = replace(
        table,
        columns=(*table.columns, Column(attribute.name, attribute.type)),
        data=table.data.append_column(attribute.name, values.column(0)),
    )
    base = defined.dataset
    entries = {
        name: replace(entry, read=lambda warn, name=name: base.table(name))  # type: ignore[misc]
        for name, entry in base.entries.items()
    }
    entries[table.name] = replace(entries[table.name], read=lambda warn: wider, columns=None)
    attributes = [*defined.attributes.get(table.name, ()), attribute]
    return Defined(Dataset(entries, base.warnings), {**defined.attributes, table.name: attributes})
