"""SQL for the rows, or people, that a set of columns singles out."""

import secrets
from collections.abc import Callable, Sequence

from sqlglot import exp

from parborist.data.dataset import Dataset
from parborist.data.printing import print_sql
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


def singled_out(table: str, keys: Sequence[exp.Expr], k: int, per: Sequence[str]) -> exp.Select:
    """One row for each row, or each person, in a group of fewer than `k`."""
    size = group_size(keys, per)
    if not per:
        small = exp.LT(this=size, expression=types.literal(k))
        return exp.select(exp.Star()).from_(types.table(table)).qualify(small)
    alias = "group_size"
    while alias in map(str.lower, per):
        alias += "_"
    sized = exp.select(*map(types.column, per), exp.alias_(size, alias)).from_(types.table(table))
    people = exp.select(*map(types.column, per)).distinct().from_(sized.subquery("sized"))
    return people.where(exp.column(alias) < types.literal(k))


def sql_printer(
    dataset: Dataset, table: str, columns: Sequence[str], k: int, per: Sequence[str], dialect: str
) -> Callable[[Sequence[str]], str]:
    """A function from some of `columns` to the printed SQL of `singled_out`.

    Printing a tree for each of thousands of sets would take longer than the search. So the tree
    is printed once with every column between marks, and each set leaves out those it lacks.
    """
    mark = f"mark_{secrets.token_hex(16)}"
    keys: list[exp.Expr] = [exp.var(mark)]
    for name in columns:
        keys += [types.column(name), exp.var(mark)]
    head, *pieces = print_sql(dataset, singled_out(table, keys, k, per), dialect).split(mark)
    step = len(columns) + 1
    windows = [
        (dict(zip(columns, pieces[at:], strict=False)), pieces[at + step - 1])
        for at in range(0, len(pieces), step)
    ]

    def printed(names: Sequence[str]) -> str:
        return head + "".join(
            ", ".join([spelled[name].strip(", \n") for name in names]) + rest
            for spelled, rest in windows
        )

    return printed
