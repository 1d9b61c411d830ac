"""The options of `find_identifiers`, checked before any data is read."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from parborist.data.options import ReadOptions
from parborist.data.printing import check_dialect
from parborist.errors import ParboristError, unknown
from parborist.query.durations import seconds


@dataclass(frozen=True)
class Options:
    """The flags of `parborist identifiers`; `budget` is in seconds."""

    k: int = 2
    min_share: float = 0.05
    depth: int | None = None
    budget: float | None = None
    exhaustive: bool = False
    table: str | None = None
    per: Sequence[str] = ()
    exclude: Sequence[str] = ()
    catalogue: Sequence[str | Path] = ()
    ignore: Sequence[str] = ()
    redact: bool = False
    dialect: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.k, int) or not 2 <= self.k < 2**63:
            raise ParboristError("--k takes a whole number, 2 or more: the smallest safe group.")
        if not isinstance(self.min_share, int | float) or not 0 <= self.min_share <= 1:
            raise ParboristError("--min-share takes a number from 0 to 1, such as 0.05 for 5%.")
        if self.depth is not None and not (isinstance(self.depth, int) and 0 < self.depth < 2**63):
            raise ParboristError("--depth takes a whole number of columns, 1 or more.")
        if self.exhaustive and self.budget is not None:
            raise ParboristError("--exhaustive means no budget. Leave out one of the two.")
        if self.dialect is not None:
            check_dialect(self.dialect)


def split_options(given: dict[str, Any]) -> tuple[Options, dict[str, Any]]:
    """Our own options, and those that belong to `ReadOptions`."""
    own, reading = ([each.name for each in fields(kind)] for kind in (Options, ReadOptions))
    for name in given:
        if name not in own + reading:
            raise unknown("option", name, own + reading)
    ours = {name: value for name, value in given.items() if name in own and value is not None}
    for name in ("per", "exclude", "catalogue", "ignore"):
        if isinstance(ours.get(name), str | Path):
            ours[name] = [ours[name]]
    if "budget" in ours:
        ours["budget"] = seconds("--budget", ours["budget"])
    return Options(**ours), {name: value for name, value in given.items() if name in reading}
