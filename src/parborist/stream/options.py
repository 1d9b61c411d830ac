"""The keywords of `Monitor` and `stream`, checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import timedelta
from typing import Any

from parborist.data.defined import named_formulas
from parborist.data.related.grouping import window_seconds, window_text
from parborist.errors import ParboristError, unknown
from parborist.query.durations import seconds
from parborist.scanning.options import scan_options

WARMUP = 1_000
STORE = 50_000
MAX_SIZE = 1 << 20

SEARCH = (
    *("alpha", "depth", "min_gain", "functions", "exclude", "budget", "exhaustive"),
    *("attribute", "order", "catalogue", "ignore", "dialect", "per", "window", "time"),
    *("type", "missing", "decimal", "day_first", "month_first"),
    *("encoding", "separator", "header", "skip"),
)
"""The options of `scan` that a stream takes too."""


@dataclass(frozen=True)
class StreamOptions:
    """Lengths count events, and times are in seconds. `search` holds keywords for `scan`."""

    search: Mapping[str, Any]
    warmup: int = WARMUP
    store: int = STORE
    half_life: int | None = None
    max_delay: float = 0.005
    max_size: int = MAX_SIZE
    lateness: float | None = None

    @property
    def alpha(self) -> float:
        return float(self.search.get("alpha", 0.5))

    @property
    def grouped(self) -> bool:
        return "window" in self.search


def stream_options(keywords: Mapping[str, Any]) -> StreamOptions:
    """Options from keywords that are named after the flags. None stands for the default."""
    given = {name: value for name, value in keywords.items() if value is not None and value != []}
    search = {name: given.pop(name) for name in SEARCH if name in given}
    own = [each.name for each in fields(StreamOptions)][1:]
    for name in {"simulated", "tree", "link"} & set(given):
        raise ParboristError(f"{_flag(name)} is for `parborist scan`, not a stream. Leave it out.")
    for name in set(given) - set(own):
        raise unknown("option", name, [*own, *SEARCH, "warmup_file", "state", "rejects", "report"])
    chosen = scan_options(search)
    if any(callable(formula) for _, formula in named_formulas(chosen.attribute)):
        raise ParboristError("In a stream, an attribute is written in SQL: 'NAME=EXPR'.")
    if "window" not in search and ("per" in search or "lateness" in given):
        flag = "--per" if "per" in search else "--lateness"
        raise ParboristError(
            f"In a stream, {flag} needs --window, such as --window 1d: a group's events are held "
            "until its window closes."
        )
    if "window" in search:
        search["window"] = window_text(window_seconds(search["window"]))
    if given.get("half_life") == 0:
        del given["half_life"]
    for name in {"warmup", "store", "half_life", "max_size"} & set(given):
        if type(given[name]) is not int or given[name] < 1:
            raise ParboristError(f"{_flag(name)} takes a whole number above zero.")
    for name in {"max_delay", "lateness"} & set(given):
        given[name] = _seconds(name, given[name])
    given.setdefault("store", max(STORE, given.get("warmup", 0)))
    return StreamOptions(search, **given)


def _seconds(name: str, given: object) -> float:
    """A time with its unit, or in Python a timedelta or a number of seconds."""
    if isinstance(given, timedelta):
        given = given.total_seconds()
    if name == "lateness" and re.fullmatch(r"0(\.0*)?[a-z]*", str(given)):
        return 0.0
    return seconds(_flag(name), f"{given:.9f}" if isinstance(given, float) else given)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
