"""Users' attributes on the executors. The driver has parsed them, and typed them by its sample."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pyarrow as pa
from sqlglot import exp

from parborist.data.dataset import ROW
from parborist.data.defined import Defined
from parborist.data.options import ReadOptions
from parborist.data.typing.infer import type_table
from parborist.data.typing.stored import ARROW_TYPES
from parborist.errors import ParboristError
from parborist.query import types
from parborist.query.attribute import Attribute
from parborist.spark.parts import dataset_of
from parborist.spark.tables import SpreadTable


def with_defined(table: SpreadTable, defined: Defined, redact: bool) -> SpreadTable:
    """The table with one more column for each attribute that is defined on it."""
    name = table.sample.name
    if not (attributes := defined.attributes.get(name)):
        return table
    extend = partial(_extended, name, attributes, redact)
    sample = defined.dataset.table(name)
    return replace(
        table, sample=sample, shards=table.shards.map(extend), steady=table.steady.map(extend)
    )


def _extended(name: str, attributes: Sequence[Attribute], redact: bool, data: pa.Table) -> pa.Table:
    for each in attributes:
        values = _values(name, each, redact, data) if data.num_rows else []
        data = data.append_column(each.name, pa.chunked_array(values, ARROW_TYPES[each.type]))
    return data


def _values(name: str, attribute: Attribute, redact: bool, data: pa.Table) -> list[pa.Array]:
    select = exp.select(attribute.expression().as_("value")).from_(types.table(name))
    reading = ReadOptions(type={"value": attribute.type}, redact=redact)
    try:
        values = dataset_of({name: data}, redact).run(
            select.order_by(types.column(ROW)), numbered=True
        )
        typed = type_table(name, values, reading).data[0]
    except ParboristError as error:
        raise ParboristError(
            f"Attribute {attribute.name!r} is {attribute.type} in a sample, but fails on other "
            f"rows. Add it to the data as a column. {error}"
        ) from None
    trimmed = (
        pa.types.is_string(values[0].type)
        and attribute.type == "text"
        and not typed.equals(values[0])
    )
    if trimmed or typed.null_count != values[0].null_count:
        raise ParboristError(
            f"Attribute {attribute.name!r} is NaN, blank or padded in rows outside a sample, which "
            "its SQL would not allow for. Add it to the data as a column."
        )
    return list(typed.chunks)
