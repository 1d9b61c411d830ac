"""Find the queries that give a secret away.

Each name is imported on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from parborist.errors import ParboristError

if TYPE_CHECKING:
    from parborist.identifiers.finding import find_identifiers
    from parborist.protection.labelling import label
    from parborist.protection.protecting import protect
    from parborist.report.model import Report
    from parborist.scanning.scan import scan
    from parborist.scanning.suggesting import suggest_seeds
    from parborist.scanning.trees.growing import grow
    from parborist.stream.monitor import Monitor

__all__ = [
    "Monitor",
    "ParboristError",
    "Report",
    "find_identifiers",
    "grow",
    "label",
    "protect",
    "scan",
    "suggest_seeds",
]

_HOMES = {
    "Monitor": "stream.monitor",
    "Report": "report.model",
    "find_identifiers": "identifiers.finding",
    "grow": "scanning.trees.growing",
    "label": "protection.labelling",
    "protect": "protection.protecting",
    "scan": "scanning.scan",
    "suggest_seeds": "scanning.suggesting",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'parborist' has no attribute {name!r}")
    return getattr(import_module(f"parborist.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
