"""Routes: how the rows of other tables are reached from a unit, and the SQL that does it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from sqlglot import exp

from parborist.data.related.keys import Term
from parborist.data.related.links import Link
from parborist.query.scopes import narrowed
from parborist.query.types import table


@dataclass(frozen=True)
class Hop:
    """One more table, called `alias`. In each pair of `on`, its own term equals an earlier one.

    single: it finds one row at most, so it is looked up rather than attached.
    link: the link that it follows; None where a table joins a group by the group's keys.
    """

    table: str
    alias: str
    on: tuple[tuple[Term, Term], ...]
    single: bool
    link: Link | None = None

    @property
    def parent(self) -> str:
        return self.on[0][1].alias

    def source(self) -> exp.Expr:
        named = table(self.table)
        return named if self.alias == self.table else named.as_(self.alias, quoted=True)


@dataclass(frozen=True)
class Route:
    """From the unit, which SQL calls `origin`, along `hops` to its rows.

    `extras` are looked up from those rows, and are joined only where they are read.
    `note` tells people this route from others to the same table.
    """

    origin: str
    hops: tuple[Hop, ...]
    extras: tuple[Hop, ...] = ()
    note: str = ""

    @property
    def last(self) -> Hop:
        return self.hops[-1]

    @property
    def single(self) -> bool:
        return all(hop.single for hop in self.hops)

    @property
    def name(self) -> str:
        """What people call its rows."""
        return f"{self.last.table} ({self.note})" if self.note else self.last.table

    def needed(self, aliases: Iterable[str]) -> list[Hop]:
        """The hops that must be joined to read these aliases."""
        wanted = set(aliases)
        for hop in reversed(self.extras):
            wanted |= {hop.parent} if hop.alias in wanted else set()
        return [*self.hops, *(hop for hop in self.extras if hop.alias in wanted)]

    def select(
        self, value: exp.Expr, aliases: Iterable[str] = (), *, outer: bool = False
    ) -> exp.Select:
        """A value of each of a unit's rows. With `outer`, a row needn't have its extras."""
        return select_over(self.origin, self.needed(aliases), value, self.extras if outer else ())

    def renamed(self, suffix: str) -> "Route":
        """The same under other aliases, so that one SELECT can follow it twice."""

        def term(each: Term) -> Term:
            return each if each.alias == self.origin else replace(each, alias=each.alias + suffix)

        def hop(each: Hop) -> Hop:
            on = tuple((term(own), term(earlier)) for own, earlier in each.on)
            return replace(each, alias=each.alias + suffix, on=on)

        return replace(self, hops=tuple(map(hop, self.hops)), extras=tuple(map(hop, self.extras)))


def select_over(
    origin: str, hops: Iterable[Hop], value: exp.Expr, optional: Iterable[Hop] = ()
) -> exp.Select:
    """Join these hops. Only WHERE names the unit, and each of its terms once, as engines prefer."""
    select = exp.select(value, copy=False)
    standing_for: dict[Term, Term] = {}
    for hop in hops:
        joins = []
        for own, earlier in hop.on:
            if earlier.alias == origin and earlier not in standing_for:
                standing_for[earlier] = own
                narrowed(select, own.sql().eq(earlier.sql()))
            else:
                joins.append(own.sql().eq(standing_for.get(earlier, earlier).sql()))
        if not select.args.get("from_"):
            narrowed(select.from_(hop.source(), copy=False), *joins)
        else:
            kind = "LEFT" if hop in optional else None if joins else "CROSS"
            select.join(
                hop.source(), on=exp.and_(*joins) if joins else None, join_type=kind, copy=False
            )
    return select
