"""Attributes that a user defines: by an SQL expression, or in Python by any function."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import pyarrow as pa
from sqlglot import exp

from parborist.data.calling import call, parameters
from parborist.data.dataset import ROW, Dataset
from parborist.data.options import ReadOptions
from parborist.data.table import Column, Table
from parborist.data.typing.infer import type_table
from parborist.errors import ParboristError
from parborist.query import types
from parborist.query.attribute import Attribute
from parborist.query.names import Schema, resolve, spelled
from parborist.query.parsing import parse
from parborist.query.seed import table_for
from parborist.query.text import listed

Formula: TypeAlias = str | Callable[..., Any]
Definitions: TypeAlias = "Formula | Iterable[Definitions] | Mapping[str, Formula]"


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
        return [_named(str(name), formula) for name, formula in definitions.items()]
    if isinstance(definitions, str):
        name, _, formula = definitions.partition("=")
        return [_named(name.strip().strip('"'), formula.strip())]
    if isinstance(definitions, Iterable):
        return [named for each in definitions for named in named_formulas(each)]
    return [_named(getattr(definitions, "__name__", ""), definitions)]


def _named(name: str, formula: Formula) -> tuple[str, Formula]:
    unnamed = not name or name.endswith(("<", ">", "!"))  # a lambda, or half of a comparison
    if callable(formula) and unnamed:
        raise ParboristError("Give a function its name with a dict: attribute={'bmi': function}.")
    if unnamed or not (callable(formula) or (isinstance(formula, str) and formula)):
        which = f"Attribute {name!r} has no expression. " if name.isidentifier() else ""
        raise ParboristError(
            f'{which}--attribute takes NAME=EXPR, such as "bmi=weight / power(height, 2)".'
        )
    return name, formula


def define(
    dataset: Dataset, definitions: Definitions, main: str | None, *, redact: bool = False
) -> Defined:
    """Work out each attribute, on the table that has its columns; on `main` if several do."""
    defined = Defined(dataset, {})
    for name, formula in named_formulas(definitions):
        try:
            if callable(formula):
                table, attribute, values = _called(name, formula, defined, main, redact)
            else:
                table, attribute, values = _selected(name, formula, defined, main, redact)
            defined = _extended(defined, table, attribute, values)
        except ParboristError as error:
            raise ParboristError(f"Attribute {name!r}: {error}") from error
        if values.column(0).null_count == table.rows > 0:
            dataset.warnings.append(f"the attribute {name} has no value in any row")
    return defined


def _home(reads: exp.Expression, defined: Defined, main: str | None) -> Table:
    schema = defined.schema
    if main is not None:
        schema = replace(schema, tables=list(dict.fromkeys([main, *schema.tables])))
    return defined.dataset.table(table_for(reads, schema))


def _selected(
    name: str, formula: str, defined: Defined, main: str | None, redact: bool
) -> tuple[Table, Attribute, pa.Table]:
    tree = parse(formula, "expression", redact=redact)
    if tree.find(exp.Query, exp.AggFunc, exp.Window):
        raise ParboristError("it must be worked out from one row, with no aggregate or SELECT.")
    if tree.find(exp.Star, exp.Columns, exp.PositionalColumn, exp.Placeholder):
        raise ParboristError("it must name each column that it reads.")
    table = _home(tree, defined, main)
    select = exp.select(tree.as_(name, quoted=True)).from_(types.table(table.name))
    columns = tuple(resolve(select, defined.schema, redact=redact, aliases=False))
    for reference in select.find_all(exp.Column):
        reference.set("table", None)  # A query may know the table by another name.
    try:
        values = defined.dataset.run(select.order_by(types.column(ROW)), numbered=True)
    except ParboristError as error:
        raise ParboristError(_failure(error, table, columns, redact)) from error
    typed = _typed(table, values, redact)
    # What typing did to the values (NaN to null, a cast, a trim) is part of the attribute.
    value = select.selects[0].unalias()
    if (stored := typed.columns[0].stored) is not None:
        formula_tree = exp.paren(value)
        value = stored.transform(lambda n: formula_tree.copy() if isinstance(n, exp.Column) else n)
    attribute = Attribute(name, typed.columns[0].type, columns, value.sql("duckdb"), name)
    return table, attribute, typed.data


def _failure(error: ParboristError, table: Table, read: Sequence[str], redact: bool) -> str:
    """The engine's complaint, without its list of candidates, and the types that it met."""
    cause = "it fails on these columns" if redact else str(error).split("\n\t")[0].rstrip(".?!")
    kinds = [f"{c.name} ({c.type})" for c in table.columns if f"{table.name}.{c.name}" in read]
    types_met = f" It reads {listed(kinds)}; --type changes a column's type." if kinds else ""
    return f"{' '.join(cause.splitlines())}.{types_met}"


def _called(
    name: str, function: Callable[..., Any], defined: Defined, main: str | None, redact: bool
) -> tuple[Table, Attribute, pa.Table]:
    wanted = [types.column(each.name) for each in parameters(function)]
    table = _home(exp.Tuple(expressions=wanted), defined, main)
    values, read = call(function, table, redact)
    typed = _typed(table, pa.table({name: values}), redact)
    earlier = {each.name: each.columns for each in defined.attributes.get(table.name, ())}
    columns = (c for each in read for c in earlier.get(each, [f"{table.name}.{each}"]))
    defined.dataset.warnings.append(
        f"{name} is a Python function: SQL that uses it needs a column of that name with its values"
    )
    return table, Attribute(name, typed.columns[0].type, tuple(dict.fromkeys(columns))), typed.data


def _typed(table: Table, values: pa.Table, redact: bool) -> Table:
    typed = type_table(table.name, values, ReadOptions(redact=redact), lambda warning: None)
    if typed.rows != table.rows or len(typed.columns) != 1:
        raise ParboristError("it must give one value for each row.")
    return typed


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
    dataset = Dataset(entries, base.warnings, redact=base.redact)
    return Defined(dataset, {**defined.attributes, table.name: attributes})
