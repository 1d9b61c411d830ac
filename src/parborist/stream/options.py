"""The keywords of `Monitor` and `stream`, checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from parborist.data.defined import named_formulas
from parborist.errors import ParboristError, unknown
from parborist.scanning.options import scan_options

WARMUP = 1_000
STORE = 50_000
MAX_SIZE = 1 << 20

SEARCH = (
    *("alpha", "depth", "min_gain", "functions", "exclude", "budget", "exhaustive"),
    *("attribute", "order", "catalogue", "ignore", "dialect", "per", "window", "time"),
    *("type", "missing", "decimal", "day_first", "month_first"),
)
"""The options of `scan` that a stream takes too."""

_SECONDS = {"us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_SECONDS["w"] = 7 * _SECONDS["d"]


@dataclass(frozen=True)
class StreamOptions:
    """Lengths count events, and times are in seconds. `search` holds keywords for `scan`."""

    search: Mapping[str, Any]
    warmup: int = WARMUP
    store: int = STORE
    half_life: int | None = None
    max_delay: float = 0.005
    max_size: int = MAX_SIZE
    lateness: float = 0.0

    @property
    def alpha(self) -> float:
        return float(self.search.get("alpha", 0.5))

    @property
    def grouped(self) -> bool:
        return "window" in self.search


def stream_options(keywords: Mapping[str, Any]) -> StreamOptions:
    """Options from keywords that are named after the flags. None stands for the default."""
    given = {name: value for name, value in keywords.items() if value not in (None, [], ())}
    search = {name: given.pop(name) for name in SEARCH if name in given}
    own = [each.name for each in fields(StreamOptions)][1:]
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
    if given.get("half_life") == 0:
        del given["half_life"]
    for name in {"warmup", "store", "half_life", "max_size"} & set(given):
        if type(given[name]) is not int or given[name] < 1:
            raise ParboristError(f"{_flag(name)} takes a whole number above zero.")
    for name in {"max_delay", "lateness"} & set(given):
        given[name] = seconds(given[name], _flag(name))
    if given.get("max_delay") == 0:
        raise ParboristError("--max-delay takes a time above zero, such as 5ms.")
    given.setdefault("store", max(STORE, given.get("warmup", 0)))
    return StreamOptions(search, **given)


def seconds(given: object, flag: str) -> float:
    """A time with its unit, a timedelta, or in Python a number of seconds."""
    if hasattr(given, "total_seconds"):
        given = given.total_seconds()
    if isinstance(given, int | float) and 0 <= given < 1e12:
        return float(given)
    text = str(given).strip().lower()
    found = re.fullmatch(r"(\d{1,9}\.?\d*|\.\d+)\s*(\w+)", "0s" if text == "0" else text)
    if not found or found[2] not in _SECONDS:
        raise ParboristError(f"{flag} takes a time with its unit, such as 5ms, 30s, 15m or 1h.")
    return float(found[1]) * _SECONDS[found[2]]


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
