"""Units: the observations that a scan compares, each with its attributes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from sqlglot import exp

from parborist.data.dataset import ROW, Dataset
from parborist.data.frame import Frame, Mask
from parborist.data.related.grouping import Groups, window_text
from parborist.data.related.keys import combined, shared_codes, whole
from parborist.data.related.paths import Graph
from parborist.data.related.routes import Route
from parborist.data.table import Table
from parborist.errors import ParboristError
from parborist.query import types
from parborist.query.attribute import Attribute
from parborist.query.seed import Seed


@dataclass(frozen=True)
class UnitOptions:
    """The flags that choose the unit. A lone text will do for `link`, `per` and `time`."""

    table: str | None = None
    link: Sequence[str] = ()
    per: Sequence[str] = ()
    window: str | timedelta | None = None
    time: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in ("link", "per", "time"):
            given = getattr(self, name)
            texts = tuple(given) if isinstance(given, list | tuple) else (given,)
            if not all(isinstance(each, str) for each in texts):
                raise ParboristError(f"--{name} takes a text, or a list of them.")
            object.__setattr__(self, name, texts)


@dataclass(frozen=True, eq=False)
class Units:
    """The rows of `table`, or groups. `frame` has a column for each of `attributes`.

    routes: how the rows of other tables are looked up or attached.
    links: those that the routes follow, as `--link` takes them.
    defined: users' attributes, by table.
    """

    dataset: Dataset
    table: str
    attributes: tuple[Attribute, ...]
    frame: Frame
    graph: Graph
    routes: tuple[Route, ...]
    links: tuple[str, ...]
    defined: Mapping[str, Sequence[Attribute]]

    @property
    def groups(self) -> Groups | None:
        return self.graph.groups

    @property
    def name(self) -> str:
        return self.groups.name if self.groups else "row"

    @property
    def per(self) -> tuple[str, ...]:
        return self.groups.per if self.groups else ()

    @property
    def window(self) -> str | None:
        return window_text(self.groups.seconds) if self.groups and self.groups.seconds else None

    @property
    def time(self) -> list[str]:
        return self.groups.times if self.groups else []

    def source(self) -> exp.Expr:
        """The units, for FROM."""
        return self.groups.source() if self.groups else types.table(self.table)

    def select(self, condition: exp.Expr) -> exp.Select:
        """The query that returns one row for each unit that meets a condition on attributes."""
        return exp.select("*").from_(self.source(), copy=False).where(condition, copy=False)

    def select_values(self, attributes: Sequence[Attribute]) -> exp.Select:
        """The query that returns these attributes of every unit."""
        return exp.select(*map(_named, attributes)).from_(self.source(), copy=False)

    def matching(self, seed: Seed) -> Mask:
        """The units for which a seed on them holds."""
        if self.groups:
            found, keys = self.dataset.run(seed.select), self.groups.data
            names = keys.column_names
            sides = (shared_codes([whole(keys[name]), whole(found[name])]) for name in names)
            codes = combined([np.concatenate(each) for each in sides])
            return np.isin(codes[: keys.num_rows], codes[keys.num_rows :])
        rows = exp.select(types.column(ROW)).from_(seed.select.subquery("matching"))
        mask = np.zeros(self.frame.units, np.bool_)
        mask[self.dataset.run(rows, numbered=True)[ROW].to_numpy()] = True
        return mask


def own_attributes(table: Table, defined: Sequence[Attribute] = ()) -> list[Attribute]:
    """A table's columns, and the attributes `defined` on them."""
    own = {each.name for each in defined}
    attributes = [
        Attribute(column.name, column.type, (f"{table.name}.{column.name}",))
        for column in table.columns
        if column.name not in own
    ]
    return [*attributes, *defined]


def _named(attribute: Attribute) -> exp.Expr:
    value = attribute.expression()
    if attribute.sql is None:
        return value
    name = attribute.name if attribute.function is None else attribute.english(redact=True)
    return (value.this if type(value) is exp.Paren else value).as_(name, quoted=True)
