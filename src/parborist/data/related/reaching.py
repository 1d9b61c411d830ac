"""Choosing the routes that a scan follows: up to two links, and no rows twice."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from parborist.data.related.joining import Joiner, TooManyRowsError
from parborist.data.related.keys import Numbers
from parborist.data.related.paths import Graph, Path
from parborist.data.related.routes import Hop, Route
from parborist.query.text import listed

MOST_LINKS = 2
MOST_PATHS = 60
FEW_KEYS, MANY_ROWS = 8, 200
"""Many rows that a second link leads to by one of a few keys say no more than the key does."""


def choose_routes(graph: Graph, joiner: Joiner) -> tuple[list[Route], list[Route]]:
    """The routes to looked-up and attached rows, and those left out for being too many or large."""
    kept: list[Path] = []
    frontier = graph.starts()
    left_out: list[Route] = []
    while frontier:
        path = frontier.pop(0)
        if path.hops and len(kept) >= MOST_PATHS:
            left_out.append(graph.route(path, noted=True))
            continue
        found = []
        for each in _variants(graph, path, kept):
            try:
                found += [each] if _adds_rows(graph, joiner, each, kept) else []
            except TooManyRowsError:
                left_out.append(graph.route(each, noted=True))
        kept += found
        onward = [p for each in found[:1] or [path][: not path.hops] for p in _onward(graph, each)]
        frontier = sorted([*frontier, *onward], key=lambda each: (each.cost, len(each.hops)))
    return _families(graph, kept), left_out


def _onward(graph: Graph, path: Path) -> list[Path]:
    return list(graph.onward(path, MOST_LINKS))


def _variants(graph: Graph, path: Path, kept: Sequence[Path]) -> list[Path]:
    """Events are also taken day by day, unless another route already relates their table."""
    if not path.hops:
        return []
    daily, table = graph.same_day(path), path.hops[-1].table
    if daily is None:
        return [path]
    if table == graph.table:
        return [daily]
    related = any(each.hops[-1].table == table for each in kept)
    rivals = [p for p in _onward(graph, Path()) if p.hops[-1].table == table and p != path]
    return [path] if related or rivals else [path, daily]


def _adds_rows(graph: Graph, joiner: Joiner, path: Path, kept: Sequence[Path]) -> bool:
    """Whether a path leads to any row that one hop doesn't."""
    last = path.hops[-1]
    if path.cost > 1 and last.link and not last.single:
        keys = graph.dataset.table(last.table).data.select(last.link.others)
        if len(keys) > MANY_ROWS and len(keys.group_by(last.link.others).aggregate([])) < FEW_KEYS:
            return False
    joined = joiner.join(graph.route(path))
    if any(table.population for table in graph.dataset.loaded):
        return True  # Samples of two tables may well share no key.
    if len(path.hops) == 1 or not len(joined.buckets):
        return path.cost < 2 or bool(len(joined.buckets))
    counts = joined.counts[joined.owners]
    for (direct,) in (each.hops for each in kept if len(each.hops) == 1):
        if direct.table == last.table:
            also = tuple((replace(own, alias=last.alias), unit) for own, unit in direct.on)
            both = (*path.hops[:-1], replace(last, on=(*last.on, *also)))
            if np.array_equal(_counts(joiner, Route(graph.origin, both)), counts):
                return False
    return not _returns(graph, joiner, path, counts)


def _returns(graph: Graph, joiner: Joiner, path: Path, counts: Numbers) -> bool:
    """Whether a path only looks up the unit's own row again."""
    last = path.hops[-1]
    if graph.groups or last.table != graph.table or not last.single:
        return False
    also = tuple((own, replace(own, alias=graph.origin)) for own, _ in last.on)
    both = (*path.hops[:-1], replace(last, on=(*last.on, *also)))
    return bool(np.array_equal(_counts(joiner, Route(graph.origin, both)), counts))


def _counts(joiner: Joiner, route: Route) -> Numbers:
    joined = joiner.join(route)
    return joined.counts[joined.owners]


def _families(graph: Graph, paths: Sequence[Path]) -> list[Route]:
    """A route for each path, but what attached rows look up becomes their route's extras."""
    routes: dict[tuple[Hop, ...], Route] = {}
    renamed: dict[tuple[Hop, ...], str] = {}
    for path in paths:
        table = path.hops[-1].table
        many = [place for place, hop in enumerate(path.hops) if not hop.single]
        spine = path.hops[: many[-1] + 1] if many else path.hops
        if spine == path.hops:
            rivals = [p for p in paths if p.hops[-1].table == table and p.cost <= path.cost]
            names = [graph.route(each).name for each in rivals] + [graph.table] * (not graph.groups)
            routes[spine] = graph.route(path, noted=names.count(graph.route(path).name) > 1)
            continue
        route, hop = routes[spine], path.hops[-1]
        alias = graph.free_alias(table, [each.alias for each in (*route.hops, *route.extras)])
        renamed[path.hops], parent = alias, renamed.get(path.hops[:-1], hop.parent)
        on = tuple((replace(a, alias=alias), replace(b, alias=parent)) for a, b in hop.on)
        routes[spine] = replace(route, extras=(*route.extras, replace(hop, alias=alias, on=on)))
    uses = Counter(each.name for each in routes.values())
    return [_spelled_out(each) if uses[each.name] > 1 else each for each in routes.values()]


def _spelled_out(route: Route) -> Route:
    """A route named by all of its joins, where its columns don't tell it from another."""
    joins = [f"{b.alias}.{b.column} = {a.alias}.{a.column}" for h in route.hops for a, b in h.on]
    return replace(route, note=f"joined on {listed(joins)}")
