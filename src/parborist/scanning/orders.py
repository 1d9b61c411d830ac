"""Ordered categories, declared as `--order "COL=a<b<c"`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pyarrow.compute as pc

from parborist.data.units import Units
from parborist.errors import ParboristError, nearest
from parborist.query.attribute import Attribute
from parborist.query.text import HIDDEN, counted, listed, spell
from parborist.query.types import Value

Declared: TypeAlias = str | Iterable[str] | Mapping[str, str | Sequence[object]]

MOST_NAMED = 5


@dataclass(frozen=True)
class Order:
    """The levels of a column, lowest first."""

    column: str
    levels: tuple[str, ...]

    def text(self, redact: bool = False) -> str:
        """As `--order` takes it."""
        levels = (HIDDEN if redact else level.replace("<", r"\<") for level in self.levels)
        return f"{self.column}={'<'.join(levels)}"


def parse_orders(declared: Declared, redact: bool = False) -> list[Order]:
    r"""Orders from texts, or from a dict of levels by column. `\<` is a `<` within a level.

    >>> parse_orders(r"pay=\<50K < more")
    [Order(column='pay', levels=('<50K', 'more'))]
    """
    if isinstance(declared, Mapping):
        given = list(declared.items())
    else:
        texts = (
            declared
            if isinstance(declared, Iterable) and not isinstance(declared, str)
            else [declared]
        )
        given = [(str(text).partition("=")[0], str(text).partition("=")[2]) for text in texts]
    orders = []
    for column, written in given:
        levels = _split(written) if isinstance(written, str) else [spell(v) for v in written]
        column = column.strip()
        if not column or len(levels) < 2 or "" in levels:
            name = "" if "<" in column and redact else f" of {column}" * bool(column)
            raise ParboristError(
                f"The order{name} needs a column and two levels or more, lowest first, "
                'as in: --order "size=small<medium<large"'
            )
        if twice := next((each for each in levels if levels.count(each) > 1), None):
            which = "a level" if redact else repr(twice)
            raise ParboristError(f"The order of {column} has {which} twice. Give each level once.")
        orders.append(Order(column, tuple(levels)))
    return orders


def _split(text: str) -> list[str]:
    """A `<` that begins a level, as in `<=50K<>50K`, belongs to it."""
    levels = [""]
    for place, letter in enumerate(text):
        if letter == "<" and text[place - 1 : place] == "\\":
            levels[-1] = levels[-1][:-1] + letter
        elif letter == "<" and levels[-1].strip():
            levels.append("")
        else:
            levels[-1] += letter
    return [level.strip() for level in levels]


def levels_of(
    orders: Sequence[Order], units: Units, named: Callable[[str], list[str]], redact: bool
) -> dict[Attribute, list[Value]]:
    """The values of each ordered attribute of these units, lowest first.

    `named` gives the columns, as `table.column`, that a name stands for.
    """
    found: dict[Attribute, list[Value]] = {}
    for order in orders:
        names = named(order.column)
        for attribute in units.attributes:
            own = [f"{units.table}.{attribute.name}", attribute.name]
            if any(name in names for name in own):
                if attribute in found:
                    raise ParboristError(f"{order.column} has two orders. Give it one.")
                values = pc.unique(units.frame.data[attribute.name]).drop_null().to_pylist()
                found[attribute] = _ranked(order, values, redact)
    return found


def _ranked(order: Order, values: list[Value], redact: bool) -> list[Value]:
    places = {level.casefold(): place for place, level in enumerate(order.levels)}
    places |= {level: place for place, level in enumerate(order.levels)}
    ranks = {
        v: places.get(spell(v).strip(), places.get(spell(v).strip().casefold())) for v in values
    }
    if absent := [spell(value) for value, rank in ranks.items() if rank is None]:
        which = counted(len(absent), "value")
        if not redact:
            which = listed(
                [*map(repr, absent[:MOST_NAMED]), *["more"] * (len(absent) > MOST_NAMED)]
            )
            unused = [level for p, level in enumerate(order.levels) if p not in ranks.values()]
            if close := nearest(absent[0], unused, 1):
                which += f" (it has {close[0]!r}, which no row holds)"
        raise ParboristError(
            f"The order of {order.column} leaves out {which}. List every value of the column."
        )
    return sorted(values, key=lambda value: ranks[value] or 0)
