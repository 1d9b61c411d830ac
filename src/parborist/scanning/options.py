"""The keywords of `scan`, checked and sorted into their parts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from parborist.data.defined import Definitions
from parborist.data.options import ReadOptions
from parborist.data.units import UnitOptions
from parborist.derive.options import FUNCTIONS, MOST_DEPTH, SearchOptions
from parborist.errors import ParboristError, unknown
from parborist.query.durations import seconds
from parborist.scanning.trees.model import Tree, loaded

_PLURALS = {"attributes": "attribute", "links": "link"}


@dataclass(frozen=True)
class ScanOptions:
    """Everything but the data and the seeds. `search.seconds` is for all seeds together."""

    reading: ReadOptions = field(default_factory=ReadOptions)
    units: UnitOptions = field(default_factory=UnitOptions)
    search: SearchOptions = field(default_factory=SearchOptions)
    exclude: Sequence[str] = ()
    attribute: Definitions = ()
    order: Any = ()
    simulated: Any = None
    tree: Tree | None = None
    dialect: str | None = None
    catalogue: Sequence[str] = ()
    ignore: Sequence[str] = ()
    out: str | os.PathLike[str] | None = None

    @property
    def redact(self) -> bool:
        return self.reading.redact


def scan_options(keywords: Mapping[str, Any]) -> ScanOptions:
    """Options from keywords that are named after the flags. None stands for the default."""
    given = {_PLURALS.get(k, k): value for k, value in keywords.items() if value is not None}
    if "tree" in given:
        tree = loaded(given["tree"])
        given = {"depth": tree.depth, "functions": tree.functions, **given, "tree": tree}
    if "budget" in given:
        if given.get("exhaustive"):
            raise ParboristError("Choose one of --budget and --exhaustive.")
        given["seconds"] = seconds("--budget", given.pop("budget"))
    if "functions" in given:
        given["functions"] = _functions(given["functions"])
    for name in {"exclude", "catalogue", "ignore"} & set(given):
        one = isinstance(given[name], str | os.PathLike)
        given[name] = [str(each) for each in ([given[name]] if one else given[name])]
    parts = ReadOptions, UnitOptions, SearchOptions
    reading = ReadOptions(**_take(given, ReadOptions))
    units = UnitOptions(**_take(given, UnitOptions))
    search = SearchOptions(**_take(given, SearchOptions))
    _check(search)
    own = [each.name for each in fields(ScanOptions)][len(parts) :]
    for name in set(given) - set(own):
        known = [each.name for kind in parts for each in fields(kind)]
        raise unknown("option", name, [*own, *known, "budget"])
    return ScanOptions(reading, units, search, **given)


def _take(given: dict[str, Any], kind: Any) -> dict[str, Any]:
    names = [each.name for each in fields(kind)]
    return {name: given.pop(name) for name in names if name in given}


def _check(search: SearchOptions) -> None:
    if not (isinstance(search.alpha, int | float) and 0 <= search.alpha < 1):
        raise ParboristError("--alpha takes a number from 0 up to, but not including, 1.")
    if not (isinstance(search.depth, int) and 1 <= search.depth <= MOST_DEPTH):
        raise ParboristError(f"--depth takes a whole number from 1 to {MOST_DEPTH}.")
    if not (isinstance(search.min_gain, int | float) and 0 <= search.min_gain <= 1):
        raise ParboristError("--min-gain takes a number from 0 to 1.")


def _functions(given: str | Sequence[str]) -> frozenset[str]:
    text = given if isinstance(given, str) else ",".join(given)
    names = [name.strip().lower() for name in text.split(",") if name.strip()]
    for name in set(names) - {*FUNCTIONS, "all"}:
        raise unknown("function", name, FUNCTIONS)
    if not set(names) - {"union"}:
        raise ParboristError("--functions needs a function to build pairs with, such as eq.")
    return frozenset(FUNCTIONS if "all" in names else names)
