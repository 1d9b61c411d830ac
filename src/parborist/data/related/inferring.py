"""Inferring links from the names and values of columns."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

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
MOST_ALIKE = 8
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

    @cached_property
    def stem(self) -> str:
        """Its name, whatever the spelling and the digits."""
        return "".join(words_of(self.column.name)) or self.column.name

    @cached_property
    def leads(self) -> bool:
        """Whether it stands first, or is named as a key."""
        return self.column is self.table.columns[0] or is_key_name(self.column.name)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The stems of columns that are named after its table, if it is the key."""
        words = words_of(self.table.name)
        tails = ("", self.stem, *sorted(_KEYS))
        return tuple("".join(name) + tail for name in (words, words[-1:]) if name for tail in tails)

    def spread(self, most: int) -> pa.Array:
        """Some of its values, from first to last."""
        places = np.linspace(0, len(self.values) - 1, min(len(self.values), most))
        return self.values.take(places.astype(np.int64))

    def share_in(self, other: "_End") -> float:
        """The share of its distinct values that the other has."""
        probe, held = self.spread(MOST_PROBED), other.values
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
    pairs = [(a, b) for a in tables for b in tables if _apart(a, b, known)]
    partners = _partners(ends, {(a.name, b.name) for a, b in pairs})
    pointing: dict[Link, bool] = {}
    for end in ends:
        keys = [key for key in partners[end] if key.unique]
        free = (end.table.name, end.column.name) not in used
        if free and (link := _to_key(dataset, end, keys)) and link.reverse not in pointing:
            pointing[link] = end.stem == "id" and end.column.type != "text"
    links = [link for link, weak in pointing.items() if not weak]
    # Tables that only number their rows alike, or share a column, link if nothing else joins them.
    weaker = [link for link, weak in pointing.items() if weak]
    for link in [*weaker, *_shared(partners, [*known, *links])]:
        if link.other not in connected(link.table, [*known, *links]) and _alike(dataset, link):
            links.append(link)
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


def _apart(one: Table, other: Table, links: Sequence[Link]) -> bool:
    """Tables with the very same columns are parts of one list, not related."""
    names = [[column.name.lower() for column in each.columns] for each in (one, other)]
    return names[0] != names[1] and other.name not in connected(one.name, links)


def _partners(ends: Sequence[_End], apart: Collection[tuple[str, str]]) -> dict[_End, list[_End]]:
    """For each column, the few worth comparing: by their names, or by a glance at their values."""
    texts = [end for end in ends if end.column.type == "text" and len(end.values) >= LEAST_VALUES]
    glances = {end: end.spread(LEAST_VALUES).to_pylist() for end in texts}
    glanced = pa.array({value for each in glances.values() for value in each}, pa.large_string())
    holders: dict[tuple[str, str], list[_End]] = defaultdict(list)
    for end in texts:
        for value in end.values.filter(pc.is_in(end.values, glanced)).to_pylist():
            holders[end.table.name, value].append(end)
    for end in ends:
        for name in {end.stem, end.column.name.lower()}:
            holders[end.table.name, f"\0{name}"].append(end)
    keys = [end for end in ends if end.leads and end.unique]
    tables = list(dict.fromkeys(end.table.name for end in ends))
    partners = {}
    for end in ends:
        others = [name for name in tables if (end.table.name, name) in apart]
        signs = [f"\0{end.column.name.lower()}", f"\0{end.stem}", *glances.get(end, ())]
        found = [
            e for t in others for sign in signs for e in holders.get((t, sign), ())[:MOST_ALIKE]
        ]
        found += [key for key in keys if key.table.name in others and end.stem.endswith(key.names)]
        partners[end] = list(dict.fromkeys(found))
    return partners


def _to_key(dataset: Dataset, end: _End, keys: Sequence[_End]) -> Link | None:
    fits = [(fit, key) for key in keys if (fit := _fit(end, key))]
    best = max((fit for fit, _ in fits), default=None)
    tied = [key for fit, key in fits if fit == best]
    # Of one table's keys, the one whose name fits, else the first.
    tied.sort(
        key=lambda key: (not end.stem.endswith(key.stem), key.table.columns.index(key.column))
    )
    tied = [
        key for place, key in enumerate(tied) if all(key.table is not k.table for k in tied[:place])
    ]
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
    own = words_of(end.column.name)
    if key.leads and end.stem in key.names:
        return 3
    if end.stem == key.stem and _digits(end) == _digits(key):
        return 2 if key.leads or end.column.type != "integer" else 0
    return int(key.leads and any("".join(own[at:]) in key.names for at in range(1, len(own))))


def _digits(end: _End) -> list[str]:
    return re.findall(r"\d+", end.column.name)


def _shared(partners: Mapping[_End, Sequence[_End]], links: Sequence[Link]) -> Iterator[Link]:
    """For any two tables that are apart, the columns that seem most to hold one key."""
    offers = defaultdict(list)
    for one, others in partners.items():
        for other in (each for each in others if len(one.values) <= len(each.values)):
            keyed = is_key_name(one.column.name) and is_key_name(other.column.name)
            same = one.stem == other.stem != "id" and (keyed or _digits(one) == _digits(other))
            texts = one.column.type == other.column.type == "text"
            least = 1 if same and keyed else LEAST_VALUES if keyed else 2 * LEAST_VALUES
            if (texts or (same and keyed)) and len(one.values) >= least:
                rank = not keyed, not same, -len(one.values)
                offers[frozenset({one.table.name, other.table.name})].append((rank, one, other))
    found = []
    for tables, each in offers.items():
        best = sorted(each, key=lambda offer: offer[0])[:MOST_ALIKE]
        for rank, one, other in best if not tables <= connected(min(tables), links) else ():
            if one.share_in(other) >= (UNNAMED_SHARE if rank[1] else NAMED_SHARE):
                found.append((rank, one.link(other)))
                break
    return (link for _, link in sorted(found, key=lambda each: each[0]))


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
