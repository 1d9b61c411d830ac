"""Working out queries and attributes from their SQL alone, on any tables that fit it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data.dataset import ROW
from parborist.data.frame import Mask
from parborist.data.related.events import run_on, saved_condition, saved_seed, units_of
from parborist.data.related.grouping import member_selects
from parborist.data.related.keys import whole
from parborist.data.units import Units
from parborist.query.attribute import Attribute
from parborist.query.pairs import SEPARATOR
from parborist.query.query import Query
from parborist.query.types import column

_WIDE = {"integer": "BIGINT", "number": "DOUBLE"}


def holding(
    tables: Mapping[str, pa.Table], definition: str, main: str, queries: Sequence[Query]
) -> tuple[pa.Table, Mask, list[Mask]]:
    """The units of some tables, those for which a saved seed holds, and those for each query.

    The units are the keys of groups, or the numbers of rows, in rising order.
    """
    seed = saved_seed(definition)
    members = member_selects(seed)
    keys = [each.alias_or_name for each in members[0].selects] if members else [ROW]
    select = exp.select(*map(column, keys)).from_(units_of(seed, main)).order_by(*map(column, keys))
    holds = seed.args["where"].this if members else column(ROW).isin(query=_numbers(seed))
    for place, test in enumerate([holds, *map(saved_condition, queries)]):
        select.select(exp.paren(test).is_(exp.true()).as_(f"{ROW}_{place}"), copy=False)
    found = run_on(tables, select.sql("duckdb"))
    masks = [each.to_numpy() for each in found.columns[len(keys) :]]
    return found.select(keys), masks[0], masks[1:]


def _numbers(seed: exp.Select) -> exp.Select:
    return exp.select(column(ROW)).from_(seed.subquery("matching"))


def with_attributes(units: Units, attributes: Sequence[Attribute]) -> Units:
    """The units with those of these attributes that they lack."""
    known = set(units.frame.data.column_names)
    wanted = [each for each in attributes if each.name not in known]
    if not wanted:
        return units
    keys = units.groups.data.column_names if units.groups else [ROW]
    values = (_value(each).as_(f"{ROW}_{place}") for place, each in enumerate(wanted))
    select = exp.select(*values).from_(units.source()).order_by(*map(column, keys))
    found = units.dataset.run(select, numbered=True)
    columns = {a.name: _typed(a, whole(v)) for a, v in zip(wanted, found.columns, strict=True)}
    every = *units.attributes, *wanted
    return replace(units, attributes=every, frame=units.frame.extended(columns))


def _value(attribute: Attribute) -> exp.Expr:
    value = attribute.expression()
    if attribute.rows is None:
        if attribute.function == "aggregate" and attribute.type in _WIDE:
            return exp.cast(value, _WIDE[attribute.type])
        return value
    each = value.this.selects[0]
    each.replace(exp.Anonymous(this="list", expressions=[exp.Distinct(expressions=[each.copy()])]))
    return value


def _typed(attribute: Attribute, values: pa.Array) -> pa.Array:
    if attribute.rows is None:
        return values
    held, owners = pc.list_flatten(values), pc.list_parent_indices(values).to_numpy()
    if attribute.words:
        words = pc.split_pattern_regex(pc.utf8_lower(held), SEPARATOR + "+")
        held, owners = pc.list_flatten(words), owners[pc.list_parent_indices(words).to_numpy()]
    given = held.is_valid().to_numpy(zero_copy_only=False)
    sizes = np.bincount(owners[given], minlength=len(values)).astype(np.int32)
    starts = (np.cumsum(sizes) - sizes).astype(np.int32)
    return pa.ListViewArray.from_arrays(starts, sizes, pc.dictionary_encode(held.filter(given)))
