"""Following routes in memory. Units with equal keys share one bucket of attached rows."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from parborist.data.dataset import Dataset
from parborist.data.related.keys import Lookup, Numbers, Term, at, combined, shared_codes
from parborist.data.related.routes import Hop, Route

LEAST_LIMIT = 2_000_000
MOST_GROWTH = 30
"""A route may join so many rows, or so many times the rows of its tables, whichever is more."""


class TooManyRowsError(Exception):
    """A route joins more rows than the limit."""


@dataclass(frozen=True, eq=False)
class Joined:
    """The rows along a route, sorted by bucket.

    owners: the bucket of each unit. There are `size` buckets.
    buckets: the bucket of each joined row.
    rows: for each alias, the row of its table in each joined row; -1 for a missing extra.
    """

    route: Route
    owners: Numbers
    size: int
    buckets: Numbers
    rows: dict[str, Numbers]

    @property
    def counts(self) -> Numbers:
        """How many rows each bucket has."""
        return np.bincount(self.buckets, minlength=self.size)

    def looked_up(self) -> Numbers:
        """For a route of single hops, each unit's row of the last table."""
        found = np.full(self.size, -1)
        found[self.buckets] = self.rows[self.route.last.alias]
        return found[self.owners]


class Joiner:
    """Joins the tables of a dataset to `units`, which holds the columns that routes start from."""

    def __init__(self, dataset: Dataset, units: pa.Table) -> None:
        self.dataset, self.units = dataset, units
        self._codes: dict[tuple[object, ...], list[Numbers]] = {}

    def join(self, route: Route) -> Joined:
        terms = (term for hop in route.hops for _, term in hop.on if term.alias == route.origin)
        keys = [self._shared((None, term))[0] for term in dict.fromkeys(terms)]
        codes = combined(keys, missing_counts=True)
        _, firsts, owners = np.unique(codes, return_index=True, return_inverse=True)
        buckets, rows = np.arange(len(firsts)), {route.origin: firsts}
        tables = {hop.alias: hop.table for hop in (*route.hops, *route.extras)}
        sizes = sum(self.dataset.table(hop.table).rows for hop in route.hops)
        for hop in route.hops:
            lookup, wanted = self._matches(hop, rows, tables)
            if lookup.count(wanted) > max(LEAST_LIMIT, MOST_GROWTH * sizes):
                raise TooManyRowsError
            places, found = lookup.every(wanted)
            buckets, rows = buckets[places], {name: each[places] for name, each in rows.items()}
            rows[hop.alias] = found
        for hop in route.extras:
            lookup, wanted = self._matches(hop, rows, tables)
            rows[hop.alias] = lookup.one(wanted)
        del rows[route.origin]
        return Joined(route, owners, len(firsts), buckets, rows)

    def _matches(
        self, hop: Hop, rows: dict[str, Numbers], tables: dict[str, str]
    ) -> tuple[Lookup, Numbers]:
        """The hop's rows by key, and the key that each row so far asks for."""
        parts = []
        for own, earlier in hop.on:
            ours, theirs = self._shared((hop.table, own), (tables.get(earlier.alias), earlier))
            parts.append(np.concatenate([ours, at(theirs, rows[earlier.alias])]))
        codes = combined(parts)
        held, wanted = np.split(codes, [self.dataset.table(hop.table).rows])
        return Lookup(held, int(codes.max(initial=0)) + 1), wanted

    def _shared(self, *terms: tuple[str | None, Term]) -> list[Numbers]:
        key = tuple((name, term.column, term.seconds) for name, term in terms)
        if key not in self._codes:
            data = (self.dataset.table(name).data if name else self.units for name, _ in terms)
            values = [term.values(each) for (_, term), each in zip(terms, data, strict=True)]
            self._codes[key] = shared_codes(values)
        return self._codes[key]
