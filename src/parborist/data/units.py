"""Units: the observations that a scan compares, each with its attributes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlglot import exp

from parborist.data.dataset import ROW, Dataset
from parborist.data.frame import Frame, Mask
from parborist.query import types
from parborist.query.attribute import Attribute
from parborist.query.seed import Seed


@dataclass(frozen=True)
class UnitOptions:
    """The flags that choose the unit."""

    table: str | None = None


@dataclass(frozen=True, eq=False)
class Units:
    """The rows of a table. `frame` has a column for each of `attributes`.

    `name`, `per`, `window`, `time` and `links` say what a unit is, as a report's `data` does.
    """

    dataset: Dataset
    table: str
    attributes: tuple[Attribute, ...]
    frame: Frame
    name: str = "row"
    per: tuple[str, ...] = ()
    window: str | None = None
    time: tuple[str, ...] = ()
    links: tuple[str, ...] = ()

    def select(self, condition: exp.Expression) -> exp.Select:
        """The query that returns one row for each unit that meets a condition on attributes."""
        return exp.select("*").from_(types.table(self.table)).where(condition, copy=False)

    def select_values(self, attributes: Sequence[Attribute]) -> exp.Select:
        """The query that returns these attributes of every unit."""
        return exp.select(*map(_named, attributes)).from_(types.table(self.table))

    def matching(self, seed: Seed) -> Mask:
        """The units for which a seed holds."""
        rows = exp.select(types.column(ROW)).from_(seed.select.subquery("matching"))
        mask = np.zeros(self.frame.units, np.bool_)
        mask[self.dataset.run(rows, numbered=True)[ROW].to_numpy()] = True
        return mask


def row_units(dataset: Dataset, name: str, defined: Sequence[Attribute] = ()) -> Units:
    """One unit for each row of a table, with its columns and the attributes `defined` on them."""
    table = dataset.table(name)
    own = {each.name for each in defined}
    attributes = [
        Attribute(column.name, column.type, (f"{table.name}.{column.name}",))
        for column in table.columns
        if column.name not in own
    ]
    return Units(dataset, table.name, (*attributes, *defined), Frame(table.data))


def _named(attribute: Attribute) -> exp.Expr:
    value = attribute.expression()
    return value if attribute.sql is None else value.unnest().as_(attribute.name, quoted=True)
