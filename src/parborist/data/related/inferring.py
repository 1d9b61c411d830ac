"""Inferring links from the names and values of columns."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parborist.data.dataset import Dataset
from parborist.data.related.keys import whole
from parborist.data.related.links import Link, unlike
from parborist.data.table import Column, Table
from parborist.query.text import listed

NAMED_SHARE, UNNAMED_SHARE = 0.5, 0.9
"""How many of a column's values must be in the key, if their names agree and if they don't."""
LEAST_VALUES = 5
MOST_PROBED = 2000
_KEYS = frozenset({"id", "key", "uuid", "guid", "no", "nr", "number", "code", "pk", "fk", "ref"})
_PEOPLE = frozenset(
    {
        *("user", "username", "uid", "person", "name", "patient", "customer", "client", "member"),
        *("account", "subject", "employee", "student", "guest", "friend", "device", "email"),
    }
)


def words_of(name: str) -> list[str]:
    """The words of a name, in the singular.

    >>> words_of("HomeAddresses_ID"), words_of("categories")
    (['home', 'address', 'id'], ['category'])
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    words = re.findall(r"[^\W\d_]+", spaced)
    words = ["person" if word == "people" else re.sub("ies$", "y", word) for word in words]
    return [re.sub(r"(?<=ss)es$|(?<=ch|sh)es$|(?<=[^su])s$", "", word) for word in words]


def is_key_name(name: str) -> bool:
    """Whether a column is named as one whose values only stand for something."""
    words = words_of(name)
    return bool(words) and (words[-1] in _KEYS | _PEOPLE or words[-1].endswith(("id", "code")))


@dataclass(frozen=True, eq=False)
class _End:
    """A column that could be one end of a link."""

    table: Table
    column: Column

    @cached_property
    def values(self) -> pa.Array:
        return whole(pc.unique(self.table.data[self.column.name])).drop_null()

    @property
    def unique(self) -> bool:
        return len(self.values) == self.table.rows > 1

    @property
    def stem(self) -> str:
        return "".join(words_of(self.column.name))

    def share_in(self, other: "_End") -> float:
        """The share of its distinct values that the other has."""
        places = np.linspace(0, len(self.values) - 1, min(len(self.values), MOST_PROBED))
        probe, held = self.values.take(places.astype(np.int64)), other.values
        if probe.type != held.type:
            probe, held = probe.cast(pa.large_string()), held.cast(pa.large_string())
        return int(pc.sum(pc.is_in(held, probe)).as_py() or 0) / max(len(probe), 1)

    def link(self, other: "_End") -> Link:
        return Link(self.table.name, (self.column.name,), other.table.name, (other.column.name,))


def infer_links(
    dataset: Dataset, tables: Sequence[Table], known: Sequence[Link], skipped: Collection[str]
) -> list[Link]:
    """Links between tables that the `known` ones leave apart. Doubtful ones only get a warning.

    A column links to another table's unique key if most of its values are there, and for numbers
    and dates if the names agree too. Tables that are still apart may share a key, such as a user.
    `skipped` columns, as `table.column`, are not looked at.
    """
    ends = [
        _End(table, column)
        for table in tables
        for column in table.columns
        if column.type != "boolean" and f"{table.name}.{column.name}" not in skipped
    ]
    ends = [e for e in ends if e.column.type in ("text", "integer", "date") or _numbered(e)]
    used = {(link.table, name) for link in known for name in link.columns}
    links: list[Link] = []
    for end in ends:
        keys = [key for key in ends if _apart(end, key, known) and key.unique]
        free = (end.table.name, end.column.name) not in used
        if free and (link := _to_key(dataset, end, keys)) and link.reverse not in links:
            links.append(link)
    for _, one, other in sorted(_shared(ends, [*known, *links]), key=lambda found: found[0]):
        if _apart(one, other, [*known, *links]) and _alike(dataset, one.link(other)):
            links.append(one.link(other))
    return [*links, *_second_ends(ends, links)]


def connected(table: str, links: Sequence[Link]) -> set[str]:
    """The tables that any number of links lead to, with the table itself."""
    found = [table]
    for name in found:  # It grows as links are followed.
        sides = (each for link in links for each in (link, link.reverse) if each.table == name)
        found += {each.other for each in sides} - set(found)
    return set(found)


def _numbered(end: _End) -> bool:
    return end.column.type == "number" and is_key_name(end.column.name)


def _apart(one: _End, other: _End, links: Sequence[Link]) -> bool:
    """Tables with the very same columns are parts of one list, not related."""
    names = [[column.name.lower() for column in each.table.columns] for each in (one, other)]
    return names[0] != names[1] and other.table.name not in connected(one.table.name, links)


def _to_key(dataset: Dataset, end: _End, keys: Sequence[_End]) -> Link | None:
    fits = [(fit, key) for key in keys if (fit := _fit(end, key))]
    best = max((fit for fit, _ in fits), default=None)
    tied = [key for fit, key in fits if fit == best]
    # Keys of several tables that hold the same text are one key; small numbers agree by chance.
    if len(tied) > 1 and end.column.type != "text" and len({key.stem for key in tied}) > 1:
        choices = listed([f'--link "{end.link(key)}"' for key in tied], "or")
        name = f"{end.table.name}.{end.column.name}"
        dataset.warnings.append(f"the link from {name} is ambiguous; choose with {choices}")
        return None
    link = end.link(max(tied, key=lambda key: key.table.rows)) if tied else None
    return link if link and _alike(dataset, link) else None


def _alike(dataset: Dataset, link: Link) -> bool:
    if problem := unlike(dataset, link):
        dataset.warnings.append(f"the link {link} was not followed, because {problem}")
    return not problem


def _fit(end: _End, key: _End) -> tuple[int, float] | None:
    """How well the names agree, and the share of values in the key; None if it is no link."""
    named = _naming(end, key)
    texts = end.column.type == key.column.type == "text"
    if not named and not (texts and LEAST_VALUES <= len(end.values) <= key.table.rows * 1.2):
        return None
    if end.unique and end.table.rows > key.table.rows and named < 3:
        return None  # The link, if there is one, runs the other way.
    # A table of keys may be an extract, so for named keys either way round will do.
    share = max(end.share_in(key), key.share_in(end) * NAMED_SHARE / UNNAMED_SHARE * (named > 1))
    if end.unique and not texts and named < 3 and end.stem == "id":
        return (named, share) if share == 1 and end.table.rows == key.table.rows else None
    return (named, share) if share >= (NAMED_SHARE if named else UNNAMED_SHARE) else None


def _naming(end: _End, key: _End) -> int:
    """3 if a column is named after the key's table, 2 if after the key, 1 if it ends so, else 0."""
    table, own = words_of(key.table.name), words_of(end.column.name)
    tails = ("", key.stem, *_KEYS)
    first = key.column == key.table.columns[0] or is_key_name(key.column.name)
    full = {"".join(name) + tail for name in (table, table[-1:]) for tail in tails} - set(tails[2:])
    if first and table and end.stem in full and end.stem != key.stem * (key.stem in _KEYS):
        return 3
    if end.column.name.lower() == key.column.name.lower() or (end.stem and end.stem == key.stem):
        return 2 if first or end.column.type != "integer" else 0
    return int(first and any("".join(own[place:]) in full for place in range(1, len(own))))


def _shared(
    ends: Sequence[_End], links: Sequence[Link]
) -> Iterator[tuple[tuple[bool, bool, int], _End, _End]]:
    """Columns of unlinked tables that seem to hold one key, with a rank: the lowest is best."""
    for one, other in combinations(ends, 2):
        kinds = {one.column.type, other.column.type}
        keyed = is_key_name(one.column.name) and is_key_name(other.column.name)
        same = one.stem == other.stem != "id"
        if not (kinds == {"text"} or (same and keyed)) or not _apart(one, other, links):
            continue
        fewer, more = sorted((one, other), key=lambda end: len(end.values))
        enough = len(fewer.values) >= (1 if same and keyed else LEAST_VALUES)
        if enough and fewer.share_in(more) >= (NAMED_SHARE if same else UNNAMED_SHARE):
            yield (not keyed, not same, -len(fewer.values)), fewer, more


def _second_ends(ends: Sequence[_End], links: Sequence[Link]) -> Iterator[Link]:
    """A narrow table that names a key once may name it again, as a list of friends does."""
    by_name = {(end.table.name, end.column.name): end for end in ends}
    linked = {end for link in links for end in link.ends}
    for link in [*links, *(each.reverse for each in links)]:
        first, key = (by_name[end] for end in link.ends)
        for end in ends:
            name = end.table.name, end.column.name
            if end.table is not first.table or name in linked or end.column.type != key.column.type:
                continue
            keyed = is_key_name(end.column.name) or len(end.table.columns) == 2
            narrow = len(end.table.columns) <= 4 and not first.unique
            # Numbers must also spread like the key's: a rating lies among any ids that start at 1.
            wide = end.column.type == "text" or len(end.values) >= len(first.values) / 2
            own_key = end.unique and end.stem in _KEYS
            fits = keyed and narrow and wide and not own_key and end.share_in(key) >= NAMED_SHARE
            if fits and (end.column.type == "text" or _of_one_kind(end, first)):
                linked.add(name)
                yield end.link(key)


def _of_one_kind(end: _End, first: _End) -> bool:
    """Whether two columns of numbers are named alike, or for people, or hold the same numbers."""
    named = end.stem == first.stem or bool(_PEOPLE.intersection(words_of(end.column.name)))
    return named or min(end.share_in(first), first.share_in(end)) >= NAMED_SHARE
