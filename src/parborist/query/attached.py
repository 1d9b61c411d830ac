"""The pair for an attribute that has a value for each of a unit's attached rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from sqlglot import exp

from parborist.query.attribute import Attribute
from parborist.query.pairs import Pair, Values, Words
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
        found = exists(rows.where(test, copy=False))
        return exp.Not(this=found) if self.negated else found

    def english(self, redact: bool = False) -> str:
        statement = self._of_row().english(redact)
        return f"{self.attribute.rows} has {'no' if self.negated else 'a'} row where {statement}"

    def match(self, values: pa.Array) -> pa.BooleanArray:
        found = []
        for lists in values.chunks if isinstance(values, pa.ChunkedArray) else [values]:
            listed = Values(self.attribute, self.values).match(lists.values.dictionary)
            wanted = listed.to_numpy(zero_copy_only=False)
            found.append(pa.array(holding(lists, wanted) != self.negated))
        return pa.chunked_array(found, pa.bool_())

    def _of_row(self, sql: str | None = None) -> Pair:
        about = self.attribute
        value = Attribute(about.english(), about.type, about.columns, sql)
        return (
            Words(value, tuple(map(str, self.values)))
            if about.words
            else Values(value, self.values)
        )


def holding(lists: pa.ListViewArray, wanted: NDArray[Any]) -> NDArray[np.bool_]:
    """Which lists hold a value whose place in the dictionary is `wanted`."""
    running = np.zeros(len(lists.values) + 1, np.int32)
    np.cumsum(wanted.take(lists.values.indices.to_numpy()), out=running[1:])
    starts = lists.offsets.to_numpy()
    return np.asarray(running[starts + lists.sizes.to_numpy()] > running[starts])


def exists(rows: exp.Select) -> exp.Exists:
    """Whether a SELECT returns anything. It is used up."""
    rows.set("expressions", [exp.Literal.number(1)])
    return exp.Exists(this=rows)
