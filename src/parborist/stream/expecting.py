"""Fields for keys that a seed reads but no event has shown yet, so that their first is labelled."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from sqlglot import exp

from parborist.data.defined import named_formulas
from parborist.errors import ParboristError, nearest
from parborist.query.names import dotted
from parborist.query.parsing import parse
from parborist.query.types import ColumnType
from parborist.scanning.options import ScanOptions
from parborist.scanning.questions import Request
from parborist.stream.fields import Field, declared_kinds
from parborist.stream.model import TABLE

_COMPARISONS = exp.EQ, exp.NEQ, exp.GT, exp.GTE, exp.LT, exp.LTE, exp.In, exp.Between
_MISSPELT = 0.75


def expected(fields: list[Field], requests: Sequence[Request], options: ScanOptions) -> list[Field]:
    """The fields, with one for each such key, whose type is that of what the seed compares it to.

    A name that is very like a known one gets none: it is a slip, which the scan will refuse.
    """
    named = {each.name.lower(): each for each in fields}
    defined = {name.lower() for name, _ in named_formulas(options.attribute)}
    for name, kind in (each for request in requests for each in _compared(request.sql)):
        known = named.get(name.lower())
        if known is not None and not known.kinds:
            named[name.lower()] = replace(known, type=kind, kinds=declared_kinds(kind))
        elif known is None and name.lower() not in defined and not _clashes(name, [*named]):
            new = Field(name, name.split("."), kind, declared_kinds(kind), [], awaited=True)
            named[name.lower()] = new
    return list(named.values())


def _clashes(name: str, names: list[str]) -> bool:
    name = name.lower()
    nested = any(f"{a}.".startswith(f"{b}.") for e in names for a, b in ((e, name), (name, e)))
    close = (SequenceMatcher(None, name, each).ratio() for each in nearest(name, names))
    return nested or max(close, default=0) >= _MISSPELT


def _compared(seed: str) -> Iterator[tuple[str, ColumnType]]:
    try:
        tree = parse(seed, "seed")
    except ParboristError:
        return
    aliases = {TABLE, *(each.alias.lower() for each in tree.find_all(exp.Table))}
    for column in tree.find_all(exp.Column):
        name, test = dotted(column), column.parent
        name = name.partition(".")[2] if column.table.lower() in aliases else name
        if isinstance(test, exp.Is | exp.Like | exp.ILike | exp.Lower | exp.Upper):
            yield name, "boolean" if test.find(exp.Boolean) else "text"
        elif isinstance(test, exp.And | exp.Or | exp.Not | exp.Where):
            yield name, "boolean"
        elif isinstance(test, _COMPARISONS) and (value := test.find(exp.Literal, exp.Boolean)):
            if isinstance(value, exp.Boolean):
                yield name, "boolean"
            elif isinstance(value.parent, exp.Cast) and value.parent.to.is_type(
                "date", "timestamp"
            ):
                yield name, "timestamp"
            else:
                yield name, "text" if value.is_string else "number"
