"""The types of values, and how values and names become SQL."""

import math
from datetime import date, datetime
from typing import Literal, TypeAlias

from sqlglot import exp

ColumnType: TypeAlias = Literal["text", "integer", "number", "boolean", "date", "timestamp"]
Value: TypeAlias = str | int | float | bool | date | datetime


def column(name: str, table: str | None = None) -> exp.Column:
    """A reference to a column. Quotes that aren't needed are dropped when it is printed."""
    return exp.column(name, table=table, quoted=True)


def table(name: str) -> exp.Table:
    """A reference to a table."""
    return exp.Table(this=exp.to_identifier(name, quoted=True))


def literal(value: Value) -> exp.Expression:
    """`value` as an SQL constant that reads back as exactly that value."""
    if isinstance(value, bool):
        return exp.Boolean(this=value)
    if isinstance(value, str):
        return exp.Literal.string(value)
    if isinstance(value, datetime):
        return exp.cast(exp.Literal.string(value.isoformat(sep=" ")), "TIMESTAMP")
    if isinstance(value, date):
        return exp.cast(exp.Literal.string(value.isoformat()), "DATE")
    if isinstance(value, int):
        return exp.Literal(this=str(value), is_string=False)
    if math.isinf(value):
        return exp.cast(exp.Literal.string("Infinity" if value > 0 else "-Infinity"), "DOUBLE")
    digits = repr(value).removesuffix(".0")
    # Engines read plain digits as a decimal, which past 15 digits may round to another double.
    if "e" not in digits and sum(map(str.isdigit, digits)) > 15:
        digits += "e0"
    return exp.Literal(this=digits, is_string=False)
