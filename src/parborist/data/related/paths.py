"""Paths: the ways in which links lead from a unit to each table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parborist.data.dataset import Dataset
from parborist.data.related.grouping import TIMES, WINDOW_START, Groups, time_of, window_term
from parborist.data.related.keys import DAY, Term, combined, shared_codes, whole
from parborist.data.related.links import Link, is_unique
from parborist.data.related.routes import Hop, Route
from parborist.query.text import listed


@dataclass(frozen=True)
class Path:
    """Hops that follow `cost` links in all."""

    hops: tuple[Hop, ...] = ()
    cost: int = 0


class Graph:
    """The links of a dataset, as seen from the rows of `table` or from `groups`."""

    def __init__(
        self,
        dataset: Dataset,
        links: Sequence[Link],
        times: Mapping[str, str],
        table: str,
        groups: Groups | None = None,
    ) -> None:
        self.dataset, self.links, self.times = dataset, links, dict(times)
        self.table, self.groups = table, groups
        self.origin = groups.alias if groups else table
        self._symmetric: dict[str, bool] = {}

    def starts(self) -> list[Path]:
        """The unit's own row, or its rows in each table that has the group's keys."""
        if self.groups is None:
            return [Path()]
        paths = []
        for member in self.groups.members:
            on = tuple((term, Term(self.origin, key)) for key, term in member.terms.items())
            keys = tuple(term.column for term in member.terms.values())
            single = WINDOW_START not in member.terms and self._unique(member.table, keys)
            paths.append(Path((Hop(member.table, member.table, on, single),)))
        return paths

    def onward(self, path: Path, most: int) -> Iterator[Path]:
        """The paths that go one table further, within `most` links."""
        last = path.hops[-1] if path.hops else None
        here, alias = (last.table, last.alias) if last else (self.table, self.origin)
        came_by = {own.column for own, _ in last.on} if last else set()
        for link, cost in self._ways(here):
            # Leaving by the key that it came by leads where one hop does.
            turns = last and came_by.issuperset(link.columns) and (last.link or self._back(link))
            if path.cost + cost > most or turns or self._mirrored(link):
                continue
            name = self.free_alias(link.other, [hop.alias for hop in path.hops])
            pairs = zip(link.others, link.columns, strict=True)
            on = tuple((Term(name, own), Term(alias, theirs)) for own, theirs in pairs)
            hop = Hop(link.other, name, on, self._unique(link.other, link.others), link)
            yield Path((*path.hops, self._in_window(hop)), path.cost + cost)

    def shortest(self, table: str, most: int) -> list[Path]:
        """The paths to a table that follow the fewest links, and of those the plainest."""
        frontier, found = self.starts(), []
        costs: dict[str, int] = {}
        while frontier:
            path = frontier.pop(0)
            here = path.hops[-1].table if path.hops else self.table
            if costs.setdefault(here, path.cost) >= path.cost:
                costs[here] = path.cost
                found += [path] if here == table else []
                frontier = sorted([*frontier, *self.onward(path, most)], key=lambda p: p.cost)

        def plainness(path: Path) -> tuple[int, ...]:
            links = [hop.link for hop in path.hops if hop.link]
            renamed = sum(each.columns != each.others for each in links if self.is_edge(each.other))
            given = sum(each.given for each in links)
            return path.cost, -given, sum(not hop.single for hop in path.hops), renamed

        best = min(map(plainness, found), default=None)
        return [each for each in found if plainness(each) == best]

    def free_alias(self, table: str, taken: Sequence[str]) -> str:
        used = {name.lower() for name in (self.origin, *taken)}
        names = {name.lower() for name in self.dataset.names}
        alias, number = table, 1
        while alias.lower() in used or (alias != table and alias.lower() in names):
            number += 1
            alias = f"{table}_{number}"
        return alias

    def same_day(self, path: Path) -> Path | None:
        """The path to only those rows that are of the unit's day, if both are events in time."""
        last, first = path.hops[-1], path.hops[0]
        if self.groups or last.single or self.is_edge(last.table) or first.link is None:
            return None
        ours, theirs = (time_of(self.dataset, t, self.times) for t in (self.table, last.table))
        if not ours or not theirs or self._unique(self.table, first.link.columns):
            return None
        own = window_term(self.dataset, last.table, last.alias, theirs, DAY)
        unit = window_term(self.dataset, self.table, self.origin, ours, DAY)
        if own.is_date and unit.is_date:
            own, unit = Term(last.alias, theirs), Term(self.origin, ours)
        return replace(path, hops=(*path.hops[:-1], replace(last, on=(*last.on, (own, unit)))))

    def route(self, path: Path, *, noted: bool = False) -> Route:
        """With `noted`, its name says which columns it follows."""
        notes = []
        passed = [hop.table for hop in path.hops[:-1] if not hop.single]
        if passed:
            notes.append(f"through {listed(passed)}")
        links = [hop.link for hop in path.hops if hop.link]
        if noted and links:
            named = [
                link.others
                if self.is_edge(link.other) and link.table != link.other
                else link.columns
                for link in links
            ]
            notes.append(f"by {listed(list(dict.fromkeys(c for each in named for c in each)))}")
        if not self.groups and links and len(path.hops[-1].on) > len(links[-1].columns):
            notes.append("on the same day")
        return Route(self.origin, path.hops, note=", ".join(notes))

    def is_edge(self, table: str) -> bool:
        """Whether a table relates two of a kind, as a list of friends does."""
        return table in self._edges

    @cached_property
    def _edges(self) -> dict[str, tuple[tuple[str, ...], tuple[str, ...]]]:
        sides = [each for link in self.links for each in (link, link.reverse)]
        edges = {}
        for one in sides:
            for other in sides:
                same_end = (one.other, one.others) == (other.other, other.others)
                if one.table == other.table and same_end and one.columns != other.columns:
                    order = self.dataset.columns(one.table).index
                    first, second = sorted((one.columns, other.columns), key=lambda c: order(c[0]))
                    edges[one.table] = first, second
        return edges

    def _ways(self, table: str) -> list[tuple[Link, int]]:
        """The links from a table, and short cuts to the tables that point to the same key."""
        sides = [each for link in self.links for each in (link, link.reverse)]
        ways = {link: 1 for link in sides if link.table == table}
        for link in list(ways):
            if self._unique(link.other, link.others):
                for on in sides:
                    if (on.table, on.columns) == (link.other, link.others) and on.other != table:
                        short = Link(table, link.columns, on.other, on.others)
                        edge = self.is_edge(table) or self.is_edge(on.other)
                        ways.setdefault(short, 1 if edge else 2)
        return list(ways.items())

    def _back(self, link: Link) -> bool:
        """Whether a link only leads to rows that the group has by its keys."""
        members = self.groups.members if self.groups else ()
        keys = {t.column for m in members if m.table == link.other for t in m.terms.values()}
        return keys.issuperset(link.others)

    def _mirrored(self, link: Link) -> bool:
        """Whether it enters by the second column a table that lists every pair both ways."""
        if not self.is_edge(link.other) or link.others != self._edges[link.other][1]:
            return False
        if link.other not in self._symmetric:
            data = self.dataset.table(link.other).data
            first, second = (whole(data[each[0]]) for each in self._edges[link.other])
            a, b = shared_codes([first, second])
            one, other = np.split(combined([np.append(a, b), np.append(b, a)]), 2)
            self._symmetric[link.other] = bool(np.isin(one, other).all())
        return self._symmetric[link.other]

    def _in_window(self, hop: Hop) -> Hop:
        """Events that a link leads to belong to a window or a day only if they happen in it."""
        members = self.groups.members if self.groups and not hop.single else ()
        for member in (m for m in members if m.table == hop.table and not self.is_edge(m.table)):
            for key, term in member.terms.items():
                if self.dataset.table(hop.table).column(term.column).type in TIMES:
                    same = replace(term, alias=hop.alias), Term(self.origin, key)
                    hop = replace(hop, on=(*hop.on, same))
        return hop

    def _unique(self, table: str, columns: tuple[str, ...]) -> bool:
        return is_unique(self.dataset.table(table), columns)
