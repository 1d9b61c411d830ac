"""Fields: the columns that a route brings within reach of a unit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa
from sqlglot import exp

from parborist.data.dataset import Dataset
from parborist.data.related.joining import Joined
from parborist.data.related.keys import taken
from parborist.data.related.routes import Hop, Route
from parborist.query.attached import exists
from parborist.query.attribute import Attribute
from parborist.query.types import ColumnType, column


@dataclass(frozen=True)
class Field:
    """The column or user's attribute `name` of a hop's table. People call it `text`."""

    hop: Hop
    name: str
    type: ColumnType
    text: str
    columns: tuple[str, ...]
    defined: Attribute | None = None

    def sql(self, suffix: str = "") -> exp.Expression:
        """Its value, on a route that was renamed with this suffix."""
        value = self.defined.expression() if self.defined else column(self.name)
        for each in value.find_all(exp.Column):
            each.set("table", exp.to_identifier(self.hop.alias + suffix, quoted=True))
        return value

    def of_row(self, suffix: str = "") -> Attribute:
        """As an attribute of one attached row."""
        return Attribute(self.text, self.type, self.columns, self.sql(suffix).sql("duckdb"))


def fields_of(
    dataset: Dataset, route: Route, hops: Sequence[Hop], defined: Mapping[str, Sequence[Attribute]]
) -> Iterator[Field]:
    """The columns of these hops, but for the keys by which they were reached."""
    every = *route.hops, *route.extras
    for hop in hops:
        own = {each.name: each for each in defined.get(hop.table, ())}
        keys = {term.column for term, _ in hop.on if term.seconds is None}
        twice = sum(each.table == hop.table for each in every) > 1
        by = f" (by {hop.on[0][1].column})" if twice and hop in route.extras else ""
        for each in dataset.table(hop.table).columns:
            if each.name not in keys:
                name = f"{hop.table}.{each.name}"
                formula = own.get(each.name)
                columns = formula.columns if formula else (name,)
                text = each.name if hop == route.last else name + by
                yield Field(hop, each.name, each.type, text, columns, formula)


def looked_up(
    dataset: Dataset, joined: Joined, defined: Mapping[str, Sequence[Attribute]]
) -> dict[Attribute, pa.Array]:
    """The attributes that a route of single hops gives, with their values for each unit."""
    route, rows = joined.route, joined.looked_up()
    data = dataset.table(route.last.table).data
    found = {}
    for field in fields_of(dataset, route, [route.last], defined):
        name = f"{route.last.table}.{field.name}" + (f" ({route.note})" if route.note else "")
        sql = route.select(field.sql()).sql("duckdb")
        # A row that is looked up in the main table is another than the unit's own.
        attribute = replace(
            field.of_row(), name=name, sql=sql, apart=route.last.table == route.origin
        )
        found[attribute] = taken(data[field.name], rows)
    if rows.min() < 0:  # To be in a register may be all the secret.
        sql = exists(route.select(exp.Literal.number(1))).sql("duckdb")
        read = (f"{route.last.table}.*",)
        found[Attribute(f"{route.name} has a row", "boolean", read, sql, claim=True)] = pa.array(
            rows >= 0
        )
    return found
