"""Look-alike seeds: those that replacing one pair of a seed gives (the paper's steps 3 and 4).

An `eq` takes another value, and a `within` a neighbouring range that shares a bound. The rest of
the seed stays as it is, and only what then matches rows counts.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data.dataset import Dataset
from parborist.query.attribute import Attribute
from parborist.query.decomposing import pairs_of
from parborist.query.pairs import Pair, Values, Within
from parborist.query.scopes import conjuncts
from parborist.query.types import ColumnType
from parborist.seeding.choices import commonest

_TESTS = (exp.EQ, exp.In, exp.Between, exp.GT, exp.GTE, exp.LT, exp.LTE)
_KINDS: dict[ColumnType, Any] = {
    "text": lambda kind: pa.types.is_string(kind) or pa.types.is_large_string(kind),
    "integer": pa.types.is_integer,
    "number": pa.types.is_floating,
    "boolean": pa.types.is_boolean,
    "date": pa.types.is_date,
    "timestamp": pa.types.is_timestamp,
}


@dataclass(frozen=True, eq=False)
class Slot:
    """A pair of a seed that can be replaced.

    before, after: the seed's other conditions.
    counts: the attribute's `values` among the rows that meet those, with their `counts`.
    """

    select: exp.Select
    before: Sequence[exp.Expr]
    pair: Pair
    after: Sequence[exp.Expr]
    counts: pa.Table

    @property
    def rows(self) -> int:
        return int(pc.sum(self.counts["counts"]).as_py() or 0)

    def filled(self, test: exp.Expr) -> exp.Select:
        """The seed with `test` in the place of the pair."""
        return _where(self.select, [*self.before, *conjuncts(test), *self.after])

    def others(self, search: str, limit: int) -> tuple[list[tuple[Pair, int]], int]:
        """The best pairs for its place, with the rows then matched, and how many there are."""
        if isinstance(self.pair, Within):
            ranges = [(each, self._rows(each)) for each in _neighbours(self.pair, self.counts)]
            ranges = [each for each in ranges if search.lower() in each[0].english().lower()]
            return list(ranges[:limit]), len(ranges)
        own = self.pair.match(self.counts["values"])
        best, total = commonest(self.counts.filter(pc.invert(own)), search, limit)
        return [(Values(self.pair.attribute, (value,)), rows) for value, rows in best], total

    def _rows(self, pair: Pair) -> int:
        return int(pc.sum(self.counts["counts"].filter(pair.match(self.counts["values"]))).as_py())


def slots(select: exp.Query, count: Callable[[exp.Select, exp.Expr], pa.Table]) -> Iterator[Slot]:
    """The `eq` and `within` pairs of a WHERE clause. `count` does the work of `value_counts`."""
    shaping = ("group", "having", "qualify", "limit", "offset", "distinct")
    if not isinstance(select, exp.Select) or any(map(select.args.get, shaping)):
        return
    where = select.args.get("where")
    parts = [_column_first(part) for part in conjuncts(where.this)] if where else []
    for subject in dict.fromkeys(filter(None, map(_subject, parts))):
        own = [part for part in parts if _subject(part) == subject]
        first = parts.index(own[0])
        before, after = parts[:first], [part for part in parts[first:] if part not in own]
        counts = count(_where(select, [*before, *after]), subject)
        if found := _pair(own, subject, counts):
            yield Slot(select, before, found[0], after, found[1])


def _column_first(test: exp.Expr) -> exp.Expr:
    if isinstance(test, exp.EQ) and not test.this.find(exp.Column):
        return exp.EQ(this=test.expression.copy(), expression=test.this.copy())
    return test


def _subject(test: exp.Expr) -> exp.Expr | None:
    """What a test compares with constants."""
    if not isinstance(test, _TESTS) or test.find(exp.Select, exp.AggFunc):
        return None
    reading = [each for each in test.iter_expressions() if each.find(exp.Column)]
    return test.this.unnest() if len(reading) == 1 and reading[0] is test.this else None


def _where(select: exp.Select, parts: Sequence[exp.Expr]) -> exp.Select:
    select = select.copy()
    select.set("where", exp.Where(this=exp.and_(*parts)) if parts else None)
    return select


def value_counts(dataset: Dataset, rest: exp.Select, subject: exp.Expr) -> pa.Table:
    """The `values` of `subject` among the rows of a SELECT, with their `counts`."""
    rest.set("order", None)
    outputs = exp.alias_(subject, "values", quoted=True), exp.Count(this=exp.Star()).as_("counts")
    counts = dataset.run(rest.select(*outputs, append=False).group_by(exp.Literal.number(1)))
    return counts.drop_null()


def _pair(
    tests: Sequence[exp.Expr], subject: exp.Expr, counts: pa.Table
) -> tuple[Pair, pa.Table] | None:
    """The one pair that `tests` amount to, if any, and the counts in that pair's type."""
    kind = next((k for k, is_it in _KINDS.items() if is_it(counts["values"].type)), None)
    if kind is None:
        return None
    attribute = Attribute("", kind, (), subject.sql("duckdb"))
    pairs = pairs_of(exp.and_(*tests), [attribute])
    if kind == "integer" and not all(pairs_of(test, [attribute]) for test in tests):
        wider = counts.set_column(0, "values", counts["values"].cast(pa.float64(), safe=False))
        return _pair(tests, subject, wider)
    if not pairs or pairs[0].function not in ("eq", "within"):
        return None
    pair = pairs[0]
    two_bounds = isinstance(pair, Within) and None not in (pair.low, pair.high)
    return (pair, counts) if len(tests) <= 1 + two_bounds else None


def _neighbours(pair: Within, counts: pa.Table) -> Iterator[Within]:
    """The ranges just below and above: as wide as `pair`, or wider if that takes in no new row.

    Beside a range that is open-ended, they hold about as many rows as it does.
    """
    held = pc.sum(counts["counts"].filter(pair.match(counts["values"]))).as_py() or 0
    sides = (
        (pair.low, pair.high, Within(pair.attribute, high=pair.low, high_open=not pair.low_open)),
        (pair.high, pair.low, Within(pair.attribute, low=pair.high, low_open=not pair.high_open)),
    )
    for upwards, (bound, other, outside) in enumerate(sides):
        if bound is None or not len(beyond := counts.filter(outside.match(counts["values"]))):
            continue
        beyond = beyond.sort_by([("values", "ascending" if upwards else "descending")])
        reach = np.searchsorted(np.cumsum(beyond["counts"]), held) if other is None else 0
        far = beyond["values"][min(int(reach), len(beyond) - 1)].as_py()
        with suppress(ArithmeticError):
            if other is not None:
                far = (max if upwards else min)(far, _mirrored(other, bound))
        near = replace(pair, low_open=False, high_open=False) if other is None else pair
        shifted = (
            replace(near, low=bound, high=far) if upwards else replace(near, low=far, high=bound)
        )
        if not pc.any(shifted.match(beyond["values"])).as_py():
            shifted = replace(shifted, low_open=False, high_open=False)
        yield shifted


def _mirrored(value: Any, axis: Any) -> Any:
    """The point as far from `axis` as `value`, on its other side, with no rounding noise."""
    if isinstance(value, float):
        return float(2 * Decimal(repr(axis)) - Decimal(repr(value)))
    mirrored = axis + (axis - value)
    if isinstance(mirrored, int) and abs(mirrored) >= 2**63:
        raise OverflowError
    return mirrored
