"""Making attributes of attached rows: their SQL, their English and their values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from sqlglot import exp

from parborist.data.frame import Mask
from parborist.data.related.grouping import TIMES
from parborist.data.related.keys import Numbers, taken
from parborist.derive.encoding import Members
from parborist.derive.related.rows import Coded, Made, Rows
from parborist.query.attached import exists
from parborist.query.attribute import Attribute
from parborist.query.pairs import Pair
from parborist.query.scopes import narrowed

_CALLS = {"count": exp.Count, "sum": exp.Sum, "avg": exp.Avg, "min": exp.Min, "max": exp.Max}
_WORDS = {"sum": "total", "avg": "average", "min": "lowest", "max": "highest"}
_TIME_WORDS = {"min": "earliest", "max": "latest"}
DIGITS = 10
"""Sums that agree to so many digits differ only by the order of adding."""


@dataclass(frozen=True, eq=False)
class Test:
    """A pair on one field of an attached row, and the joined rows that meet it."""

    coded: Coded
    pair: Pair
    meets: Mask


def columns_of(fields: Sequence[Coded]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for each in fields for name in each.field.columns))


def _read(rows: Rows, fields: Sequence[Coded]) -> tuple[str, ...]:
    """The columns of these fields, and the rows themselves if it takes none of their columns."""
    bare = not any(each in rows.fresh for each in fields)
    return (*columns_of(fields), *[f"{rows.route.last.table}.*"] * bare)


def wording(tests: Sequence[Test], redact: bool) -> str:
    text = " and ".join(each.pair.english(redact) for each in tests)
    return f"({text})" if len(tests) > 1 else text


def claim(
    function: str, rows: exp.Select, columns: tuple[str, ...], texts: Sequence[str], apart: bool
) -> Attribute:
    """That a SELECT returns a row. `texts` say so with values and without."""
    sql = exists(rows).sql("duckdb")
    flags: dict[str, Any] = {"claim": True, "apart": apart, "function": function}
    return Attribute(sql, "boolean", columns, sql, *texts[:2], **flags)  # type: ignore[arg-type]


def some_row(rows: Rows, tests: Sequence[Test], *, apart: bool) -> Made:
    """Whether one row meets all of the tests."""
    joined, fields = rows.joined, [each.coded for each in tests]
    holds = np.zeros(joined.size, np.bool_)
    holds[joined.buckets[np.logical_and.reduce([each.meets for each in tests])]] = True
    texts = [f"{rows.route.name} has a row where {wording(tests, hide)}" for hide in (False, True)]
    select = _select(rows, exp.Literal.number(1), fields, tests)
    return {
        claim("exists", select, _read(rows, fields), texts, apart): pa.array(holds[joined.owners])
    }


def aggregate(
    rows: Rows, call: str, of: Coded | None, tests: Sequence[Test] = (), *, apart: bool = False
) -> Made:
    """A count of the rows that meet the tests, or the sum, avg, min or max of a field in them."""
    joined, fields = rows.joined, [*(each.coded for each in tests), *filter(None, [of])]
    chosen = np.logical_and.reduce([np.ones(len(joined.buckets), bool), *(t.meets for t in tests)])
    chosen = chosen & (of.codes > 0) if of else chosen
    buckets = joined.buckets[chosen]
    counts, rough = np.bincount(buckets, minlength=joined.size), False
    if of is None:
        values = pa.array(counts)
    elif call in ("min", "max"):
        ends = statistic(call, buckets, of.codes[chosen], joined.size)
        values = taken(of.encoded.values, np.where(counts > 0, ends - 1, -1))
    else:
        sums = statistic(call, buckets, of.numbers[of.codes[chosen]], joined.size)
        small = np.abs(of.numbers.astype(float)).max() * counts.max(initial=0) < 2**53
        rough = not (call == "sum" and of.field.type == "integer" and small)
        values = pa.array(_rounded(sums) if rough else sums.astype(np.int64), mask=counts == 0)
    words = _TIME_WORDS if of and of.field.type in TIMES else _WORDS
    subject = f"the {words[call]} {of.field.text}" if of else "the number of rows"
    text, redacted = (
        f"{subject} in {rows.route.name}" + f" (where {wording(tests, hide)})" * bool(tests)
        for hide in (False, True)
    )
    value = _CALLS[call](this=of.field.sql() if of else exp.Star())
    sql = _select(rows, value, fields, tests).sql("duckdb")
    attribute = Attribute(
        name=sql,
        type="number" if rough else of.field.type if of else "integer",
        columns=_read(rows, fields),
        sql=sql,
        text=text,
        redacted=redacted if tests else None,
        apart=apart,
        function="aggregate",
        rough=rough,
    )
    return {attribute: values.take(joined.owners)}


def statistic(call: str, groups: Numbers, values: NDArray[Any], size: int) -> NDArray[Any]:
    """The sum, avg, min or max of the values in each group; anything for an empty one."""
    if call in ("min", "max"):
        ends = np.zeros(size, values.dtype)
        ends[groups] = values
        (np.minimum if call == "min" else np.maximum).at(ends, groups, values)
        return ends
    sums = np.bincount(groups, values, size)
    return sums if call == "sum" else sums / np.maximum(np.bincount(groups, minlength=size), 1)


def _rounded(sums: NDArray[Any]) -> NDArray[Any]:
    """Also makes zero of what is left where amounts cancel."""
    sums = np.nan_to_num(sums)
    sizes = np.maximum(np.abs(sums), max(float(np.abs(sums).max(initial=0)) * 1e-4, 1e-200))
    step = 10.0 ** (np.floor(np.log10(sizes)) - DIGITS)
    return np.asarray(np.round(sums / step) * step + 0.0)


def _select(
    rows: Rows, value: exp.Expr, fields: Sequence[Coded], tests: Sequence[Test]
) -> exp.Select:
    select = rows.route.select(value, (each.field.hop.alias for each in fields))
    return narrowed(select, *(each.pair.condition() for each in tests))


def _distinct(numbers: Numbers) -> Numbers:
    """`np.unique` hashes, which for nearly sorted numbers is many times slower."""
    numbers = np.sort(numbers)
    return numbers[np.diff(numbers, prepend=-1) > 0]


@dataclass(frozen=True, eq=False)
class Holdings:
    """The values or words of a field that each bucket has. `held` are places in `names`."""

    rows: Rows
    coded: Coded
    words: Members | None
    buckets: Numbers
    held: Numbers

    @staticmethod
    def of(rows: Rows, coded: Coded, words: Members | None = None) -> "Holdings":
        given, size = coded.codes > 0, coded.encoded.size
        pairs = _distinct(rows.joined.buckets[given] * size + coded.codes[given])
        buckets, codes = np.divmod(pairs, size)
        if words is None:
            return Holdings(rows, coded, None, buckets, codes - 1)
        places, held = words.spread(codes)
        pairs = _distinct(buckets[places] * len(words.names) + held)
        return Holdings(rows, coded, words, *np.divmod(pairs, len(words.names)))

    @property
    def names(self) -> pa.Array:
        return self.words.names if self.words else self.coded.encoded.values

    def among(self, rows: Mask) -> Mask:
        """Which names occur in these joined rows."""
        codes = np.unique(self.coded.codes[rows])
        found = np.zeros(len(self.names), np.bool_)
        found[self.words.spread(codes)[1] if self.words else codes[codes > 0] - 1] = True
        return found

    def made(self, only: Mask | None = None, *, apart: bool = False) -> Made:
        """The attribute, with all names or `only` some."""
        joined, field, route = self.rows.joined, self.coded.field, self.rows.route
        kept = slice(None) if only is None else only[self.held]
        sizes = np.bincount(self.buckets[kept], minlength=joined.size).astype(np.int32)
        starts = (np.cumsum(sizes) - sizes).astype(np.int32)
        values = pa.DictionaryArray.from_arrays(self.held[kept].astype(np.int32), self.names)
        sql = route.select(field.sql(), [field.hop.alias]).sql("duckdb")
        kind = "words" if self.words else "values"
        part = "" if only is None else "other " if apart else "own "
        attribute = Attribute(
            name=f"{part}{kind} of {sql}",
            type=field.type,
            columns=field.columns,
            sql=sql,
            text=field.text,
            apart=apart,
            rows=route.name,
            words=self.words is not None,
            function="exists",
        )
        owners = joined.owners
        return {attribute: pa.ListViewArray.from_arrays(starts[owners], sizes[owners], values)}
