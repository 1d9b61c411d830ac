"""The shortest way to write a bound."""

import math
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any


def shortest(inside: Any, outside: Any) -> Any:
    """The shortest bound that keeps the value `inside` and leaves out its neighbour `outside`.

    >>> shortest(35.6912, 35.6871), shortest(67, 68), shortest(1234, 1700)
    (35.69, 67, 1300)
    """
    upward = outside > inside
    for bound in _roundings(inside, upward):
        if inside <= bound < outside or outside < bound <= inside:
            return bound
    return inside


def _roundings(value: Any, upward: bool) -> Iterator[Any]:
    if isinstance(value, datetime):
        for step in (timedelta(days=1), timedelta(hours=1), timedelta(minutes=1), timedelta(0, 1)):
            past = (value - datetime.min) % step
            if not (upward and datetime.max - value < step):
                yield value - past + (step if upward and past else timedelta())
    elif not isinstance(value, date) and math.isfinite(value):
        yield type(value)(0)
        for digits in range(1, 18):
            context = Context(digits, ROUND_CEILING if upward else ROUND_FLOOR)
            yield type(value)(context.plus(Decimal(repr(value))))
