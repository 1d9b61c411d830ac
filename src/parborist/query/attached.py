"""The pair for an attribute that has a value for each of a unit's attached rows."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from sqlglot import exp

from parborist.query.attribute import Attribute
from parborist.query.pairs import Pair, Values, Words
from parborist.query.scopes import narrowed
from parborist.query.types import Value


@dataclass(frozen=True)
class Some(Pair):
    """Some attached row has one of `values`, or with `negated` none does.

    In a frame, the attribute is a list view of dictionary-coded values or words. Units that have
    the same attached rows share one stretch of it.
    """

    values: tuple[Value, ...]
    negated: bool = False

    @property
    def function(self) -> str:
        return "exists"

    def condition(self) -> exp.Expression:
        rows = self.attribute.expression().this
        test = self._of_row(rows.selects[0].sql("duckdb")).condition()
        found = exists(narrowed(rows, test))
        return exp.Not(this=found) if self.negated else found

    def english(self, redact: bool = False) -> str:
        statement = self._of_row().english(redact)
        return f"{self.attribute.rows} has {'no' if self.negated else 'a'} row where {statement}"

    def match(self, values: pa.Array) -> pa.BooleanArray:
        chunks = values.chunks if isinstance(values, pa.ChunkedArray) else [values]
        return pa.chunked_array([self.among(Lists(each)) for each in chunks], pa.bool_())

    def among(self, lists: "Lists") -> NDArray[np.bool_]:
        """Whether it holds for each of the lists."""
        return np.asarray(lists.holding(self.values) != self.negated)

    def _of_row(self, sql: str | None = None) -> Pair:
        about = self.attribute
        value = Attribute(about.english(), about.type, about.columns, sql)
        return (
            Words(value, tuple(map(str, self.values)))
            if about.words
            else Values(value, self.values)
        )


class Lists:
    """The column of a list-valued attribute, sorted by value so that each test reads little."""

    def __init__(self, column: pa.ListViewArray) -> None:
        held = column.values.indices.to_numpy()
        self._codes = {
            value: code for code, value in enumerate(column.values.dictionary.to_pylist())
        }
        starts = np.where(column.sizes.to_numpy() > 0, column.offsets.to_numpy(), len(held))
        firsts, units, self._stretches = np.unique(starts, return_index=True, return_inverse=True)
        # A sample's lists leave gaps among the values, which belong to no stretch.
        places = np.arange(len(held))
        owners = np.searchsorted(firsts, places, "right") - 1
        inside = places < np.append(firsts + column.sizes.to_numpy()[units], 0)[owners]
        order = np.argsort(held[inside], kind="stable")
        self._owners = owners[inside][order].astype(np.int32)
        self._bounds = np.searchsorted(held[inside][order], np.arange(len(self._codes) + 1))
        self._size = len(firsts)

    def holding(self, values: Iterable[Value]) -> NDArray[np.bool_]:
        """Which units have one of the values."""
        found = np.zeros(self._size, np.bool_)
        for code in (self._codes[each] for each in values if each in self._codes):
            found[self._owners[self._bounds[code] : self._bounds[code + 1]]] = True
        return found[self._stretches]


def exists(rows: exp.Select) -> exp.Exists:
    """Whether a SELECT returns anything. It is used up."""
    rows.set("expressions", [exp.Literal.number(1)])
    return exp.Exists(this=rows)
