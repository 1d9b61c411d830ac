"""The units of a scan on the executors, and the few of them that the driver may ask for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data.dataset import ROW, Dataset, Entry
from parborist.data.frame import Frame, Mask
from parborist.data.options import ReadOptions
from parborist.data.table import Table
from parborist.data.typing.infer import type_table
from parborist.data.typing.stored import ARROW_TYPES
from parborist.data.units import Units
from parborist.derive.keys import Keys, drawn
from parborist.derive.local import Index
from parborist.errors import ParboristError
from parborist.query import types
from parborist.query.attribute import Attribute
from parborist.query.seed import Seed
from parborist.spark.choice import refusal
from parborist.spark.counter import SparkCounter
from parborist.spark.keys import Keyed, keyed
from parborist.spark.shards import Shards, packed, unpacked
from parborist.spark.tables import Spread

MOST_EXAMPLES = 1000


@dataclass(frozen=True, eq=False)
class SpreadUnits:
    """All the units of which `sample` has some."""

    sample: Units
    shards: Shards[Keyed]
    units: int

    @staticmethod
    def of(spread: Spread, sample: Units) -> "SpreadUnits":
        table = spread.table(sample.table)
        shards = table.shards
        if defined := [each for each in sample.attributes if each.sql is not None]:
            shards = shards.map(
                partial(_with_defined, sample.table, defined, spread.dataset.redact)
            )
        return SpreadUnits(sample, keyed(shards, table.rows).kept(), table.rows)

    def counter(self, seed: Seed) -> SparkCounter:
        if seed.condition is None or seed.condition.find(exp.Query, exp.Window, exp.AggFunc):
            raise refusal(
                "run a seed that compares a row with others, as a subquery or LIMIT does",
                "Put a value in its place",
            )
        test = partial(_matching, seed.table, seed.condition, self.sample.dataset.redact)
        return SparkCounter(self.shards, test, len(self.sample.attributes))

    def given(self, name: str) -> int:
        """How many units have a value of this attribute."""
        return self.shards.map(lambda each: int(pc.count(each.data[name]).as_py())).reduce(
            int.__add__
        )

    def examples(self, names: Sequence[str]) -> Frame:
        """A unit for each value of these attributes, up to `MOST_EXAMPLES` values of each."""
        pick = partial(_examples, names)
        found = self.shards.map(lambda each: packed(pick(each.data)))
        return Frame(unpacked(found.reduce(partial(_joined, pick))))

    def first_given(self, name: str, most: int) -> Index:
        """Of the units with a value, at least the `most` that have the smallest keys."""
        rate = 1.05 * most / self.given(name)
        while True:
            blobs, keys = zip(*self.shards.map(partial(_given, name, rate)).collect(), strict=True)
            data = pa.concat_tables(map(unpacked, blobs)).combine_chunks()
            if data.num_rows >= most or rate >= 1:
                return Index(Frame(data), np.concatenate(keys))
            rate *= 2


def _worked_out(name: str, value: exp.Expr, data: pa.Table, redact: bool) -> pa.ChunkedArray:
    dataset = Dataset({name: Entry(name, lambda _: Table(name, (), data))}, redact=redact)
    select = exp.select(value.as_("value")).from_(types.table(name)).order_by(types.column(ROW))
    return dataset.run(select, numbered=True)[0]


def _matching(name: str, condition: exp.Expr, redact: bool, data: pa.Table) -> Mask:
    try:
        holds = _worked_out(name, exp.paren(condition).is_(exp.true()), data, redact)
    except ParboristError as error:
        raise ParboristError(f"A seed cannot be run. {error}") from None
    return np.asarray(holds.to_numpy(), np.bool_)


def _with_defined(
    name: str, defined: Sequence[Attribute], redact: bool, data: pa.Table
) -> pa.Table:
    """The rows with the user's attributes, which were typed by the driver's sample."""
    for each in defined:
        try:
            values = _worked_out(name, each.expression(), data, redact)
            reading = ReadOptions(type={"value": each.type}, redact=redact)
            typed = values.cast(ARROW_TYPES[each.type], safe=False) if not len(values) else None
            if typed is None:
                typed = type_table(name, pa.table({"value": values}), reading).data[0]
        except ParboristError as error:
            raise ParboristError(
                f"Attribute {each.name!r} is {each.type} in a sample, but fails on other rows. "
                f"Add it to the data as a column. {error}"
            ) from None
        if typed.null_count != values.null_count or (
            each.type == "text" and not typed.equals(values.cast(pa.string()))
        ):
            raise ParboristError(
                f"Attribute {each.name!r} is NaN, blank or padded in rows outside a sample, which "
                "its SQL would not allow for. Add it to the data as a column."
            )
        data = data.append_column(each.name, typed)
    return data


def _examples(names: Sequence[str], data: pa.Table) -> pa.Table:
    firsts = (np.unique(Frame(data).dictionary(name)[0], return_index=True)[1] for name in names)
    return data.take(np.unique(np.concatenate([each[:MOST_EXAMPLES] for each in firsts])))


def _joined(pick: Callable[[pa.Table], pa.Table], first: bytes, second: bytes) -> bytes:
    return packed(pick(pa.concat_tables([unpacked(first), unpacked(second)])))


def _given(name: str, rate: float, units: Keyed) -> tuple[bytes, Keys]:
    chosen = drawn(units.keys, rate) & units.data[name].is_valid().to_numpy().astype(np.bool_)
    return packed(units.data.filter(chosen)), units.keys[chosen]
