"""The attached rows of a route, with their fields as small integers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from parborist.data.frame import Frame
from parborist.data.related.fields import Field, fields_of
from parborist.data.related.grouping import TIMES, time_of
from parborist.data.related.inferring import is_key_name
from parborist.data.related.joining import Joined, Joiner
from parborist.data.related.routes import Route
from parborist.data.units import Units
from parborist.derive.encoding import Codes, Encoded, encode
from parborist.query.attribute import Attribute

Made = dict[Attribute, pa.Array]
"""Attributes, with their values for each unit."""


@dataclass(frozen=True, eq=False)
class Coded:
    """A field. `encoded` has a code for each joined row, 0 if missing.

    category: its values recur among units, so asking for one of them means something.
    amount: it is a number that can be added up.
    """

    field: Field
    encoded: Encoded
    category: bool
    amount: bool

    @property
    def codes(self) -> Codes:
        return self.encoded.codes

    @property
    def worded(self) -> bool:
        """Whether it is text in which words mean something, unlike those of an id."""
        return (
            self.field.type == "text"
            and not self.field.name.lower().endswith("id")
            and self._spaced
        )

    @cached_property
    def _spaced(self) -> bool:
        return bool(pc.any(pc.match_substring_regex(self.encoded.values, "[ ,;|/_、，]")).as_py())

    @cached_property
    def numbers(self) -> NDArray[Any]:
        """The number that each code stands for; for a time, its microseconds."""
        values = self.encoded.values
        if self.field.type in TIMES:
            values = values.cast(pa.timestamp("us")).cast(pa.int64())
        return np.append(0, values.to_numpy())


@dataclass(frozen=True, eq=False)
class Rows:
    """`fields` are of every table on the route. `time` orders the rows, if they are events."""

    joined: Joined
    fields: list[Coded]
    time: Coded | None

    @property
    def route(self) -> Route:
        return self.joined.route

    @property
    def windowed(self) -> bool:
        """Whether the rows are those of one window or day, which says when they happened."""
        return any(own.seconds for hop in self.route.hops for own, _ in hop.on)

    @property
    def fresh(self) -> list[Coded]:
        """The fields that no shorter route has."""
        return [each for each in self.fields if each.field.hop not in self.route.hops[:-1]]


def attached_rows(units: Units) -> Iterator[Rows]:
    """The rows of each route that can give a unit several."""
    dataset, graph = units.dataset, units.graph
    joiner = Joiner(dataset, units.frame.root.data)
    keys = {end for link in graph.links for end in link.ends}
    frames: dict[str, Frame] = {}
    for route in (each for each in units.routes if not each.single):
        joined = joiner.join(route)
        first = next(place for place, hop in enumerate(route.hops) if not hop.single)
        fields = []
        for field in fields_of(dataset, route, [*route.hops[first:], *route.extras], units.defined):
            table = field.hop.table
            frame = frames.setdefault(table, Frame(dataset.table(table).data))
            whole = encode(frame, Attribute(field.name, field.type, field.columns))
            codes = np.append(whole.codes, np.int32(0))[joined.rows[field.hop.alias]]
            if len(codes) and codes.min() < codes.max():
                encoded = Encoded(field.of_row(), codes, whole.values)
                fields.append(_coded(field, encoded, joined, (table, field.name) in keys))
        name = time_of(dataset, route.last.table, graph.times)
        times = (c for c in fields if c.field.hop == route.last and c.field.name == name)
        yield Rows(joined, fields, next(times, None))


def _coded(field: Field, encoded: Encoded, joined: Joined, is_key: bool) -> Coded:
    some_bucket = np.zeros(encoded.size, np.int64)
    some_bucket[encoded.codes] = joined.buckets
    recurs = bool(np.any((some_bucket[encoded.codes] != joined.buckets) & (encoded.codes > 0)))
    few = field.type in ("text", "boolean", "integer") or 3 * encoded.size <= len(encoded.codes)
    is_key = is_key or (field.type == "integer" and is_key_name(field.name))
    amount = field.type in ("integer", "number") and not is_key
    if amount and field.type == "number":
        amount = pc.all(pc.is_finite(encoded.values)).as_py() is not False
    return Coded(field, encoded, recurs and few and field.type != "timestamp", amount)
