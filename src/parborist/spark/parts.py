"""A part: some units, with all the rows that they reach. What SQL says of them there is true."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import sqlglot
from sqlglot import exp

from parborist.data.dataset import ROW, Dataset, Entry
from parborist.data.frame import Frame, Mask
from parborist.data.related.counting import with_attributes
from parborist.data.related.paths import Graph
from parborist.data.table import Table
from parborist.data.units import Units
from parborist.derive.keys import Keys
from parborist.query import types
from parborist.query.attribute import Attribute
from parborist.spark.keys import value_hashes
from parborist.spark.reach import Step, Test
from parborist.spark.shards import packed, unpacked

OWN = f"{ROW}_units"
"""The name of a part's units in SQL. Their table's own name stands for the rows that they reach."""

ATTRIBUTES_AT_ONCE = 8


@dataclass(frozen=True, eq=False)
class Part:
    """Packed units and `related` tables. Each has the column `ROW`: its place in the whole table.

    Units are in that order. A group has its place among this part's groups.
    """

    blob: bytes
    keys: Keys
    related: Mapping[str, bytes]
    redact: bool

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "units"}

    @cached_property
    def units(self) -> pa.Table:
        return unpacked(self.blob)

    def run(self, select: exp.Query) -> pa.Table:
        tables = {name: unpacked(blob) for name, blob in self.related.items()}
        return dataset_of({OWN: self.units, **tables}, self.redact).run(select)

    def holds(self, test: Test) -> Mask:
        holds = exp.paren(test.condition).is_(exp.true())
        select = exp.select(holds).from_(own_as(test.origin))
        found = self.run(select.order_by(types.column(ROW, test.origin)))
        return np.asarray(found[0].to_numpy(), np.bool_)

    def frame(self, attributes: Iterable[Attribute], origin: str) -> Frame:
        """The units' own columns, and these attributes, whose SQL calls the unit `origin`."""
        frame = Frame(self.units.drop_columns(ROW))
        known = set(frame.data.column_names)
        if not (wanted := [each for each in dict.fromkeys(attributes) if each.name not in known]):
            return frame
        tables = {name: unpacked(blob).drop_columns(ROW) for name, blob in self.related.items()}
        dataset = dataset_of({OWN: frame.data, **tables}, self.redact)
        units: Units = _OwnUnits(
            dataset, origin, (), frame, Graph(dataset, (), {}, OWN), (), (), {}
        )
        for start in range(0, len(wanted), ATTRIBUTES_AT_ONCE):
            units = with_attributes(units, wanted[start : start + ATTRIBUTES_AT_ONCE])
        return units.frame

    def rows_of(self, step: Step | None) -> pa.Table:
        """The rows that a step reaches, or the units. A few more may come by equal hashes."""
        if step is None:
            return self.units
        rows = unpacked(self.related[step.table])
        hashes, given = key_hashes(rows, step.own)
        return rows.filter(given & np.isin(hashes, self.wanted(step)))

    def wanted(self, step: Step) -> Keys:
        """The hashes of the keys that a step looks for."""
        hashes, given = key_hashes(self.rows_of(step.parent), step.theirs)
        return np.unique(hashes[given])

    def narrowed(self, chosen: Mask, steps: Sequence[Step]) -> "Part":
        """Some of the units, with only the rows that these steps reach."""
        some = replace(self, blob=packed(self.units.filter(chosen)), keys=self.keys[chosen])
        related = {
            name: packed(merged([some.rows_of(step) for step in steps if step.table == name]))
            for name in {step.table for step in steps}
        }
        return replace(some, related=related)


class _OwnUnits(Units):
    def source(self) -> exp.Expr:
        return own_as(self.table)


def own_as(origin: str) -> exp.Expr:
    return types.table(OWN).as_(origin, quoted=True)


def dataset_of(tables: Mapping[str, pa.Table], redact: bool) -> Dataset:
    """Tables to run SQL on."""

    def entry(name: str) -> Entry:
        return Entry(name, lambda _: Table(name, (), tables[name]))

    return Dataset({name: entry(name) for name in tables}, redact=redact)


def merged(tables: Sequence[pa.Table]) -> pa.Table:
    """Rows of one table, each once and in their order."""
    rows = pa.concat_tables(tables)
    return rows.take(np.unique(rows[ROW].to_numpy(), return_index=True)[1])


def key_values(data: pa.Table, key: Sequence[str]) -> pa.Table:
    """Some SQL for each row, in types in which values are alike if SQL holds them to be equal."""
    values = [sqlglot.parse_one(each, dialect="duckdb") for each in key]
    if all(isinstance(each, exp.Column) and each.name in data.column_names for each in values):
        found = [data[each.name] for each in values]
    else:
        select = exp.select(*(each.as_(f"key{n}") for n, each in enumerate(values)))
        ordered = select.from_(types.table(OWN)).order_by(types.column(ROW))
        found = dataset_of({OWN: data}, True).run(ordered).columns
    return pa.table({f"key{n}": _widened(each) for n, each in enumerate(found)})


def key_hashes(data: pa.Table, key: Sequence[str]) -> tuple[Keys, Mask]:
    """A hash of each row's key, and whether it has one: a missing value equals nothing."""
    values = key_values(data, key)
    given = [pc.is_valid(each).to_numpy().astype(np.bool_) for each in values.columns]
    return value_hashes(values), np.logical_and.reduce(given)


def _widened(values: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_temporal(values.type):
        return values.cast(pa.timestamp("us"), safe=False)
    text = pa.types.is_string(values.type) or pa.types.is_large_string(values.type)
    return values.cast(pa.string() if text else pa.float64(), safe=False)
