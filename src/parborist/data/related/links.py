"""Links between tables: those that a source declares, and those given with `--link`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np
from sqlglot import exp

from parborist.data.dataset import Dataset
from parborist.data.related.keys import combined, shared_codes, whole
from parborist.data.table import Table
from parborist.errors import ParboristError, unknown
from parborist.query.names import dotted, spelled
from parborist.query.parsing import parse
from parborist.query.scopes import conjuncts, joins_tables, source_of
from parborist.query.text import listed
from parborist.query.types import ColumnType

_FAMILIES = {"integer": "number", "date": "timestamp"}
_unique: WeakKeyDictionary[Table, dict[tuple[str, ...], bool]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Link:
    """Rows belong together where `columns` of `table` equal `others` of `other`.

    One that was `given` with `--link` settles which way a seed means.
    """

    table: str
    columns: tuple[str, ...]
    other: str
    others: tuple[str, ...]
    given: bool = field(default=False, compare=False)

    @property
    def reverse(self) -> "Link":
        return Link(self.other, self.others, self.table, self.columns, self.given)

    @property
    def ends(self) -> tuple[tuple[str, str], tuple[str, str]]:
        return (self.table, self.columns[0]), (self.other, self.others[0])

    def __str__(self) -> str:
        """As `--link` takes it."""
        return " AND ".join(
            f"{_name(self.table)}.{_name(a)} = {_name(self.other)}.{_name(b)}"
            for a, b in zip(self.columns, self.others, strict=True)
        )


def _name(name: str) -> str:
    return name if re.fullmatch(r"[^\W\d]\w*", name) else exp.to_identifier(name, True).sql()


def comparable(one: ColumnType, other: ColumnType) -> bool:
    return _FAMILIES.get(one, one) == _FAMILIES.get(other, other)


def is_unique(table: Table, columns: tuple[str, ...]) -> bool:
    """Whether no two rows have the same key. Missing keys equal nothing."""
    known = _unique.setdefault(table, {})
    if columns not in known:
        codes = combined([shared_codes([whole(table.data[name])])[0] for name in columns])
        known[columns] = bool(np.bincount(codes[codes >= 0]).max(initial=0) <= 1)
        if known[columns] and table.population:
            known[columns] = table.population.is_unique(columns)
    return known[columns]


def named_columns(dataset: Dataset, name: str) -> list[tuple[str, str]]:
    """The tables and columns that `column` or `table.column` can stand for; at least one."""
    known = [(table, each) for table in dataset.names for each in dataset.columns(table)]
    for wanted in (name.strip().lower(), name.strip().lower().replace('"', "")):
        if found := [(t, c) for t, c in known if wanted in (c.lower(), f"{t}.{c}".lower())]:
            return found
    raise unknown("column", name, dict.fromkeys(f"{t}.{c}" if "." in name else c for t, c in known))


def given_links(dataset: Dataset, texts: Sequence[str]) -> list[Link]:
    links = [replace(_given(dataset, text), given=True) for text in texts]
    for link in links:
        if problem := unlike(dataset, link):
            raise ParboristError(f'--link "{link}" joins unlike types: {problem}.')
    return links


def unlike(dataset: Dataset, link: Link) -> str | None:
    """Why the ends of a link cannot be compared, and what to do about it."""
    for a, b in zip(link.columns, link.others, strict=True):
        one, other = dataset.table(link.table).column(a), dataset.table(link.other).column(b)
        if not comparable(one.type, other.type):
            flags = dict.fromkeys(
                f'--type "{c.name}=text"' for c in (one, other) if c.type != "text"
            )
            return (
                f"{link.table}.{a} is {one.type} and {link.other}.{b} is {other.type}. "
                f"To compare them as text, add {' '.join(flags)}"
            )
    return None


def declared_links(dataset: Dataset) -> list[Link]:
    """The foreign keys between opened tables."""
    links = []
    for entry in dataset.entries.values():
        for key in entry.foreign_keys:
            if other := spelled(key.table, dataset.names):
                references = key.references or dataset.entry(other).primary_key
                here = [spelled(each, dataset.columns(entry.name)) for each in key.columns]
                there = [spelled(each, dataset.columns(other)) for each in references]
                if all(here + there) and len(here) == len(there):
                    ours, theirs = (tuple(filter(None, side)) for side in (here, there))
                    links.append(Link(entry.name, ours, other, theirs))
    return links


def written_links(dataset: Dataset, select: exp.Expr) -> list[Link]:
    """The equalities by which a resolved query joins two tables."""
    joined: dict[tuple[int, int], Link] = {}
    for test in filter(joins_tables, select.find_all(exp.EQ)):
        ends = [(source_of(each), each.name) for each in (test.this, test.expression)]
        tables = [
            (s, name) for s, name in ends if isinstance(s, exp.Table) and s.name in dataset.names
        ]
        if len(tables) == 2:
            (one, a), (other, b) = sorted(tables, key=lambda each: each[0].name)
            link = joined.get((id(one), id(other)), Link(one.name, (), other.name, ()))
            link = replace(link, columns=(*link.columns, a), others=(*link.others, b))
            joined[id(one), id(other)] = link
    return list(joined.values())


def _given(dataset: Dataset, text: str) -> Link:
    usage = ParboristError(
        f'--link takes two columns that hold the same key, such as "visits.patient = patients.id" '
        f"(join several with AND), not {text[:200]!r}."
    )
    pairs = []
    for names in _sides(text):
        if len(names) != 2 or not all(map(str.strip, names)):
            raise usage
        pairs.append([_one_column(dataset, name) for name in names])
    (first, _), (second, _) = pairs[0]
    pairs = [pair if pair[0][0] == first else pair[::-1] for pair in pairs]
    if any((a[0], b[0]) != (first, second) or a == b for a, b in pairs):
        raise usage
    return Link(first, tuple(a[1] for a, _ in pairs), second, tuple(b[1] for _, b in pairs))


def _sides(text: str) -> list[list[str]]:
    try:
        tests = conjuncts(parse(text, "link"))
        sides = [[t.this, t.expression] if isinstance(t, exp.EQ) else [t] for t in tests]
        if all(isinstance(each, exp.Column) for pair in sides for each in pair):
            return [list(map(dotted, pair)) for pair in sides]
    except ParboristError:
        pass  # A name with a space or a dash may come without its quotes.
    return [part.split("=") for part in re.split(r"(?i)\s+and\s+", text)]


def _one_column(dataset: Dataset, name: str) -> tuple[str, str]:
    found = named_columns(dataset, name)
    if len(found) > 1:
        choices = listed([".".join(each) for each in found], "or")
        raise ParboristError(f"In --link, {name.strip()} is ambiguous. Write {choices}.")
    return found[0]
