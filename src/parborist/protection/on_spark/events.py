"""Marks that need other rows to decide: each part finds the rows that take part for its units."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial, reduce
from operator import or_
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from parborist.data.related.events import Event, event_of, saved_condition, saved_seed, units_of
from parborist.protection.marks import Mark
from parborist.query.scopes import sources
from parborist.spark.joining import Joiner, member_reach
from parborist.spark.keys import split
from parborist.spark.parts import Part, own_as
from parborist.spark.reach import Reach, Test, is_filter, reach_of
from parborist.spark.shards import Shards
from parborist.spark.tables import starts

Taken: TypeAlias = tuple[str, NDArray[np.int64]]
"""An id, and the numbers of some rows that it marks."""


def taking_part(
    joiner: Joiner, marks: Sequence[Mark]
) -> dict[str, tuple[list[str], Shards[list[Taken]]]]:
    """For each table, the ids that can mark it, and what they mark in each of its shards."""
    by_units: dict[exp.Expr, dict[str, tuple[Event, Reach]]] = defaultdict(dict)
    for mark in marks:
        units = units_of(saved_seed(mark.seed.definition or ""), mark.seed.table)
        by_units[units][mark.id] = _event(mark, units)
    found: dict[str, tuple[list[str], Shards[list[Taken]]]] = {}
    for units, own in by_units.items():
        events = {name: event for name, (event, _) in own.items()}
        parts = joiner.parts(units, reduce(or_, (reach for _, reach in own.values())))
        rows = parts.map(partial(_rows, events)).kept()
        for name, table in joiner.tables.items():
            if ids := [
                each for each in events if name.lower() in map(str.lower, events[each].tables)
            ]:
                send = partial(_home, name.lower(), starts(table.sizes))
                taken = rows.exchange(send, len(table.sizes))
                if name in found:
                    ids += found[name][0]
                    taken = taken.beside(found[name][1]).map(lambda both: [*both[0], *both[1]])
                found[name] = ids, taken
    return found


def _event(mark: Mark, units: exp.Expr) -> tuple[Event, Reach]:
    """A mark's event among a part's own units, and the rows that it reads."""
    definition, main, finding = mark.seed.definition or "", mark.seed.table, mark.finding
    seed, query = saved_seed(definition), finding.query if finding else None
    event = event_of(definition, main, query, negative=finding is not None and finding.value < 0)
    reach = reach_of(saved_condition(query), units.alias_or_name) if query else None
    if query or is_filter(seed):
        # Its first step numbers the matching units. Any other seed has its tables whole.
        source = sources(sources(event.select.ctes[0].this)[0].this)[0]
        source.replace(own_as(source.alias_or_name))
    return event, (reach or Test.of(seed, main).reach) | member_reach(seed)


def _rows(events: Mapping[str, Event], part: Part) -> dict[str, list[Taken]]:
    """By table, in lower case."""
    found = defaultdict(list)
    for name, event in events.items():
        places, rows = (each.to_numpy() for each in part.run(event.select).columns)
        for place, own in split(places):
            found[event.tables[place].lower()].append((name, rows[own]))
    return dict(found)


def _home(
    table: str, first: Sequence[int], _: int, found: Mapping[str, list[Taken]]
) -> Iterator[tuple[int, Taken]]:
    for name, rows in found.get(table, ()):
        for shard, own in split(np.searchsorted(first, rows, "right") - 1):
            yield shard, (name, rows[own] - first[shard])
