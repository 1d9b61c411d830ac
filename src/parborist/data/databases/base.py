"""What a kind of database supplies: its tables, their columns, and their rows in batches."""

import re
import threading
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import pyarrow as pa
from sqlglot import exp

from parborist.data.table import Column
from parborist.errors import ParboristError
from parborist.query.dialects import translator
from parborist.query.dialects.nodes import Node, binary
from parborist.query.text import visible
from parborist.query.types import Value, column


@dataclass(frozen=True)
class Reference:
    """A declared foreign key, in the database's own names."""

    columns: tuple[str, ...]
    schema: str
    table: str
    references: tuple[str, ...]


@dataclass(frozen=True)
class Listing:
    """A table or view. It is `near` if SQL finds it without its schema."""

    schema: str
    name: str
    near: bool = True
    primary_key: tuple[str, ...] = ()
    references: tuple[Reference, ...] = ()
    note: str | None = None
    view: bool = False

    @property
    def stored(self) -> exp.Table:
        return exp.table_(self.name, None if self.near else self.schema, quoted=True)


@dataclass(frozen=True)
class Field:
    """A stored column. `family` says how it is read, and `selected` is the SQL that reads it.

    `value` gives the same values to a later query, whatever that session's settings.
    """

    name: str
    family: str
    selected: Node
    value: Node

    @property
    def column(self) -> exp.Column:
        return column(self.name)


@dataclass(frozen=True)
class Settled:
    """A column once all of it is known: its chunks in one type, and the SQL for those values.

    `mixed` says that it is text made of words and of fractions, whose digits `value` may cut short.
    """

    chunks: list[pa.Array]
    value: Node
    note: str | None = None
    mixed: bool = False


class Database(ABC):
    """One read-only connection, inside one transaction."""

    dialect: str
    label: str
    failures: tuple[type[BaseException], ...]
    secrets: Sequence[str] = ()
    redact = False

    def __init__(self) -> None:
        self._lock = threading.RLock()

    @abstractmethod
    def listings(self) -> list[Listing]:
        """Tables first, then views."""

    @abstractmethod
    def fields(self, listing: Listing) -> list[Field]: ...

    @abstractmethod
    def batches(self, sql: str, fields: list[Field]) -> Iterator[list[pa.Array]]:
        """One array for each field, batch by batch. It raises rather than end early."""

    @abstractmethod
    def settle(self, field: Field, chunks: list[pa.Array]) -> Settled: ...

    @abstractmethod
    def close(self) -> None: ...

    def check(self, listing: Listing) -> None:
        """Fail as reading would, if that shows without reading a row."""
        self.fields(listing)

    def native(
        self, typed: Column, raw: Settled, read: pa.ChunkedArray, translated: Callable[[Node], Node]
    ) -> Node | None:
        """The SQL for a typed column, where translating its `stored` would not do."""
        return None

    def select(self, listing: Listing, fields: list[Field]) -> exp.Select:
        selected = [each.selected.copy() for each in fields]
        return exp.Select(expressions=selected, from_=exp.From(this=listing.stored))

    def select_after(
        self,
        listing: Listing,
        fields: list[Field],
        key: Field,
        bound: Value | None,
        inclusive: bool,
        limit: int | None,
    ) -> exp.Select:
        # Qualified, so that ORDER BY can't take it for the text that is selected under its name.
        subject = column(key.name, listing.name)
        test = exp.Not(this=exp.Is(this=subject.copy(), expression=exp.Null()))
        if bound is not None:
            test = binary(exp.GTE if inclusive else exp.GT, subject.copy(), bound)
        select = self.select(listing, fields)
        select.set("where", exp.Where(this=test))
        select.set("order", exp.Order(expressions=[subject]))
        return select if limit is None else select.limit(limit)

    def write(self, tree: Node) -> str:
        return translator(self.dialect).write(tree)

    @contextmanager
    def guard(self, trouble: str) -> Iterator[None]:
        """Take turns on the connection, and turn its failures into our error."""
        try:
            with self._lock:
                yield
        except (*self.failures, pa.ArrowException, OSError, UnicodeError) as error:
            why = "" if self.redact else f" ({reason(error, self.secrets)})"
            raise ParboristError(
                f"In {self.label}, {trouble}{why}. Nothing was made of the part that was read. "
                "Check the connection, and that this user may read it, then run again."
            ) from None


def reason(error: BaseException, secrets: Iterable[str] = ()) -> str:
    """A driver's message on one line, with no password in it."""
    numbered = len(error.args) == 2 and isinstance(error.args[0], int)
    text = str(error.args[1]) if numbered else str(error)
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
    text = text.split("Query was:")[0].split("\nLINE ")[0].rpartition("[libpq] ")[2]
    return visible(" ".join(text.split()))[:300].rstrip(". ") or type(error).__name__


def unreachable(label: str, why: str, places: str) -> ParboristError:
    """The error for a connection that could not be made. `places` may hold the password."""
    cure = "Check the host, the port and the database's name, and that the server is running."
    if re.search(r"(?i)password|access denied|authentication", why):
        cure = f"Check the user and the password, which can be in the URL, {places}."
    return ParboristError(f"Can't connect to {label}: {why}. {cure}")


Place = tuple[str, str]


def keys_of(rows: Iterable[Sequence[Any]]) -> dict[Place, dict[str, Any]]:
    """A `Listing`'s key arguments by schema and table.

    A row is a key's schema, table, name and column, then the schema, table and column that it
    points to, which are None for a primary key. A key's rows come in its order.
    """
    grouped = defaultdict(list)
    for schema, table, key, own, other_schema, other_table, other in rows:
        grouped[schema, table, key, other_schema, other_table].append((own, other))
    found: dict[Place, dict[str, Any]] = defaultdict(lambda: {"references": ()})
    for (schema, table, _, other_schema, other_table), pairs in grouped.items():
        owns, others = zip(*pairs, strict=True)
        if other_table is None:
            found[schema, table]["primary_key"] = owns
        else:
            reference = Reference(owns, other_schema, other_table, others)
            found[schema, table]["references"] += (reference,)
    return found
