"""SQL for the rows, or people, that a set of columns singles out."""

import re
import secrets
from collections.abc import Callable, Sequence

from sqlglot import exp

from parborist.data.dataset import Dataset
from parborist.data.printing import print_sql
from parborist.data.table import Table
from parborist.query import types


def group_size(keys: Sequence[exp.Expr], per: Sequence[str] = ()) -> exp.Expr:
    """For each row, the rows (or people, by `per`) that share its `keys`. A window expression.

    People are counted as a rank from the front plus a rank from the back, because many engines
    have no COUNT(DISTINCT) over a window, and it would pass over missing values.
    """

    def window(function: exp.Expr, order: exp.Order | None = None) -> exp.Window:
        return exp.Window(this=function, partition_by=[key.copy() for key in keys], order=order)

    def rank(backwards: bool) -> exp.Window:
        people = [
            exp.Ordered(this=types.column(name), desc=backwards or None, nulls_first=backwards)
            for name in per
        ]
        return window(exp.DenseRank(), exp.Order(expressions=people))

    if not per:
        return window(exp.Count(this=exp.Star()))
    both = exp.Add(this=rank(False), expression=rank(True))
    return exp.Sub(this=both, expression=types.literal(1))


def singled_out(
    table: Table, keys: Sequence[exp.Expr], k: int, per: Sequence[str], dialect: str
) -> exp.Select:
    """One row for each row, or each person, in a group of fewer than `k`."""
    size, source = group_size(keys, per), types.table(table.name)
    if not per and dialect == "duckdb":  # Most other dialects lack QUALIFY.
        small = exp.LT(this=size, expression=types.literal(k))
        return exp.select(exp.Star()).from_(source).qualify(small)
    names = per or [column.name for column in table.columns]
    alias = "group_size"
    while any(column.name.lower() == alias for column in table.columns):
        alias += "_"
    sized = exp.select(*map(types.column, names), exp.alias_(size, alias)).from_(source)
    select = exp.select(*map(types.column, names)).from_(sized.subquery("sized"))
    return select.distinct(distinct=bool(per)).where(exp.column(alias) < types.literal(k))


def sql_printer(
    dataset: Dataset, table: Table, columns: Sequence[str], k: int, per: Sequence[str], dialect: str
) -> Callable[[Sequence[str]], str]:
    """A function from some of `columns` to the printed SQL of `singled_out`.

    Printing a tree for each of thousands of sets would take longer than the search. So the tree
    is printed once with every column between marks, and each set leaves out those it lacks.
    """
    mark = f"mark_{secrets.token_hex(16)}"
    keys: list[exp.Expr] = [exp.var(mark)]
    for name in columns:
        keys += [types.column(name), exp.var(mark)]
    text = print_sql(dataset, singled_out(table, keys, k, per, dialect), dialect)
    head, *pieces = re.split(rf"(?:,\s*)?{mark}(?:,\s*)?", text)
    step = len(columns) + 1
    windows = [
        (dict(zip(columns, pieces[at:], strict=False)), pieces[at + step - 1])
        for at in range(0, len(pieces), step)
    ]

    def printed(names: Sequence[str]) -> str:
        return head + "".join(
            ", ".join(map(spelled.__getitem__, names)) + rest for spelled, rest in windows
        )

    return printed
