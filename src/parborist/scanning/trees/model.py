"""A tree and its JSON, which docs/trees.md describes."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from parborist.data.related.links import Link
from parborist.derive.options import FUNCTIONS, MOST_DEPTH
from parborist.errors import ParboristError
from parborist.files import write_private
from parborist.query.types import ColumnType
from parborist.report.codec import from_json, read_versioned, to_json

FORMAT = 1
MOST_BYTES = 10_000_000
MOST_ATTRIBUTES = 200


@dataclass(frozen=True)
class TreeColumn:
    """`type` is None for a column that had no value, and so fits any type."""

    name: str
    type: ColumnType | None


@dataclass(frozen=True)
class TreeTable:
    name: str
    columns: list[TreeColumn]


@dataclass(frozen=True)
class TreeAttribute:
    """A user's attribute, with its expression as it was written."""

    name: str
    expression: str


@dataclass(frozen=True)
class TreeUnit:
    """The flags that choose the unit, apart from the links."""

    table: str | None = None
    per: tuple[str, ...] = ()
    window: str | None = None
    time: tuple[str, ...] = ()


@dataclass(frozen=True)
class Tree:
    """Every query of up to `depth` of these columns that these functions can build.

    It holds names and types only. Values and bounds come from each owner's data, in their scan.
    """

    tables: list[TreeTable]
    functions: list[str]
    depth: int
    attributes: list[TreeAttribute] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    unit: TreeUnit = field(default_factory=TreeUnit)

    def to_dict(self) -> dict[str, Any]:
        """The tree as its JSON has it."""
        return {"format": FORMAT, **to_json(self)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1) + "\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON."""
        write_private(path, self.to_json())


def loaded(tree: object) -> Tree:
    """The tree that `tree` is, or is the path of."""
    if isinstance(tree, Tree):
        return tree
    if not isinstance(tree, str | os.PathLike):
        raise ParboristError(
            f"A {type(tree).__name__} is no tree. Pass what `grow` returned, or its file's path."
        )
    if os.path.isfile(tree) and Path(tree).stat().st_size > MOST_BYTES:  # noqa: PTH113 (never raises)
        raise ParboristError(f"{tree} is too large for a tree: the limit is {MOST_BYTES:,} bytes.")
    stored = read_versioned(tree, "tree", FORMAT)
    try:
        found: Tree = from_json(Tree, stored, "tree")
        check(found)
    except ValueError as error:
        raise ParboristError(
            f"{tree} is not a sound tree: {error}. Make one with `parborist grow`."
        ) from error
    return found


def check(tree: Tree) -> None:
    """Raise a ValueError that says what no tree may hold."""
    if not 1 <= tree.depth <= MOST_DEPTH:
        raise ValueError(f"its depth must be from 1 to {MOST_DEPTH}")
    if strange := [name for name in tree.functions if name not in FUNCTIONS]:
        raise ValueError(f"there is no function {strange[0]!r}")
    if not set(tree.functions) - {"union"}:
        raise ValueError("it has no function to build pairs with")
    if not any(table.columns for table in tree.tables):
        raise ValueError("it has no column")
    if len(tree.attributes) > MOST_ATTRIBUTES:
        raise ValueError(f"it has more than {MOST_ATTRIBUTES} attributes")
    seen = set()
    for table in tree.tables:
        for name in [table.name, *(f"{table.name}.{each.name}" for each in table.columns)]:
            if name.lower() in seen:
                raise ValueError(f"it has {name!r} twice")
            seen.add(name.lower())
    for link in tree.links:
        if not 0 < len(link.columns) == len(link.others):
            raise ValueError(f"the link of {link.table} and {link.other} has uneven keys")
        if lacking := [name for name in keys_of(link) if name.lower() not in seen]:
            raise ValueError(f"the link {link} needs {lacking[0]}, which is not in it")


def keys_of(link: Link) -> list[str]:
    """The columns that a link joins, as `table.column`."""
    return [f"{side.table}.{name}" for side in (link, link.reverse) for name in side.columns]
