"""Setting a seed against its units: a condition on other rows holds if any of them meets it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sqlglot import exp

from parborist.data.related.fields import fields_of
from parborist.data.related.grouping import TIMES, WINDOW_START
from parborist.data.related.joining import Joiner
from parborist.data.related.keys import at, coded, taken, whole
from parborist.data.related.links import is_unique, written_links
from parborist.data.related.paths import Path
from parborist.data.related.relations import Relations
from parborist.data.related.routes import Route
from parborist.data.units import Units
from parborist.errors import ParboristError
from parborist.query.attached import exists
from parborist.query.joined import Key
from parborist.query.names import Schema, resolve
from parborist.query.scopes import conjuncts, free_columns, narrowed, requalify, sources
from parborist.query.seed import Seed
from parborist.query.text import listed
from parborist.query.types import column

MOST_LINKS = 4
"""A seed may reach further than the search does."""
_STRICT = (
    *(exp.And, exp.Paren, exp.Column, exp.Identifier, exp.Literal, exp.Like),
    *(exp.EQ, exp.NEQ, exp.GT, exp.GTE, exp.LT, exp.LTE),
)


def units_for(seed: Seed, relations: Relations, main: str | None, *, lenient: bool) -> Units:
    """The units that a seed's GROUP BY sets, else those of the flags.

    With no flag, a UNION of keys from several tables is about those keys.
    If `lenient`, a seed whose table is not linked to those is about its own rows.
    """
    relations.adopt([k for p in seed.parts() for k in written_links(relations.dataset, p.select)])
    if seed.keys:
        return _grouped(seed, relations)
    flags = relations.options.per, relations.seconds
    table = relations.dataset.table(seed.table)
    if seed.shown and not (main or any(flags) or is_unique(table, seed.shown)):
        return relations.units(seed.table, [f"{seed.table}.{name}" for name in seed.shown])
    units = relations.units(main or seed.table, *flags)
    near = {hop.table for route in units.routes for hop in (*route.hops, *route.extras)}
    if seed.table == units.table and not units.groups:
        return units
    if seed.whole is not None and not units.groups:
        looked_up = any(each.single and each.last.table == seed.table for each in units.routes)
        return units if looked_up and not lenient else relations.units(seed.table)
    if lenient and (seed.whole is not None or seed.table not in near):
        return relations.units(seed.table)
    return units


def _grouped(seed: Seed, relations: Relations) -> Units:
    per = [f"{key.table}.{key.column}" for key in seed.keys if key.seconds is None]
    for key in (each for each in seed.keys if each.seconds):
        if relations.dataset.table(key.table).column(key.column).type not in TIMES:
            raise ParboristError(
                f"The seed groups {key.column} as a time, but it is not read as one. "
                f'Add --type "{key.column}=timestamp".'
            )
        return relations.units(seed.table, per, key.seconds, {key.table: key.column})
    return relations.units(seed.table, per)


def lifted(seed: Seed, units: Units, schema: Schema) -> tuple[Seed, Units]:
    """The seed as a SELECT on the units. These may gain the attribute that it makes secret."""
    own_rows = seed.table == units.table and not units.groups
    if own_rows and not (seed.loose or seed.sides):
        return seed, units
    if seed.whole is not None:
        return _whole(seed, units)
    select = units.select(_Lifter(units, schema).holds(seed))
    written = seed.written or seed.condition or seed.select
    return Seed(units.table, select, seed.columns, written=written), units


class _Lifter:
    def __init__(self, units: Units, schema: Schema) -> None:
        self.units, self.schema, self.origin = units, schema, units.graph.origin

    def holds(self, seed: Seed) -> exp.Expr:
        """The condition on a unit."""
        if seed.sides:
            left, right = map(self.holds, seed.sides)
            if isinstance(seed.select, exp.Except):
                right = exp.not_(exp.func("COALESCE", right, exp.false()))
            return (exp.or_ if isinstance(seed.select, exp.Union) else exp.and_)(left, right)
        select = seed.select.copy()
        assert isinstance(select, exp.Select)
        if seed.keys:
            return exists(narrowed(select, *map(self._same_group, seed.keys)))
        if seed.loose:
            return self._lift(select.args["where"].this.pop(), seed.table)
        source = sources(select)[0]
        clauses = {key for key, value in select.args.items() if value} - {"order", "where"}
        if clauses != {"expressions", "from_"} or not isinstance(source, exp.Table):
            return self._among(select, seed.table)
        resolve(select, self.schema, qualify=True)
        test = select.args["where"].this.pop() if select.args.get("where") else exp.true()
        requalify(test, source.alias_or_name, seed.table)
        return test if seed.table == self.origin else self._exists(test, seed.table)

    def _same_group(self, key: Key) -> exp.Expr:
        groups = self.units.groups
        assert groups is not None
        terms = {
            name: t for m in groups.members if m.table == key.table for name, t in m.terms.items()
        }
        names = [n for n, t in terms.items() if (t.column, t.seconds) == (key.column, key.seconds)]
        if not names:
            raise ParboristError("The sides of a seed's UNION must GROUP BY the same keys.")
        return replace(terms[names[0]], alias=key.alias).sql().eq(column(names[0], groups.alias))

    def _among(self, rows: exp.Select, table: str) -> exp.Expr:
        """Whether the unit has one of the rows that any SELECT returns."""
        if table == self.origin:
            raise ParboristError(
                "Each side of a UNION, INTERSECT or EXCEPT on the main table must be a plain "
                "SELECT ... WHERE. Rewrite the seed, or give its sides as separate seeds."
            )
        route = route_to(self.units, table)
        select = route.select(exp.Literal.number(1))
        sources(select)[-1].replace(rows.subquery(exp.to_identifier(route.last.alias, True)))
        return exists(select)

    def _lift(self, test: exp.Expr, main: str) -> exp.Expr:
        """Parts that one attached row can meet together stay together."""
        while isinstance(test, exp.Paren):
            test = test.this
        tables = {self._attached(each.table) for each in self._plain_columns(test)}
        if len(tables) == 1 and (table := next(iter(tables))) and not _aggregates(test):
            return self._exists(test, table)
        if isinstance(test, exp.And):
            together: dict[object, list[exp.Expr]] = {}
            for part in conjuncts(test):
                read = frozenset(self._attached(c.table) for c in self._plain_columns(part))
                alone = len(read) != 1 or None in read or _aggregates(part)
                together.setdefault(id(part) if alone else read, []).append(part)
            return exp.and_(*(self._lift(exp.and_(*each), main) for each in together.values()))
        if isinstance(test, exp.Or):
            return exp.or_(*(self._lift(each, main) for each in (test.left, test.right)))
        if isinstance(test, exp.Not) and isinstance(test.this.unnest(), exp.Connector):
            return exp.not_(self._lift(test.this, main))
        return self._comparison(exp.paren(test), main).unnest()

    def _comparison(self, test: exp.Expr, main: str) -> exp.Expr:
        for each in _aggregates(test):
            read = [c.table for c in free_columns(each)]
            each.replace(
                self._over(each.copy(), self._attached(read[0]) if read else main).subquery()
            )
        attached = []
        for each in free_columns(test):
            if table := self._attached(each.table) if each.table != self.origin else None:
                attached.append(table)
            elif each.table != self.origin:
                each.replace(self._over(each.copy(), each.table).subquery())
        for table in dict.fromkeys(attached):
            test = self._exists(test, table)
        return test

    def _plain_columns(self, test: exp.Expr) -> list[exp.Column]:
        inside = {id(c) for each in _aggregates(test) for c in each.find_all(exp.Column)}
        return [each for each in free_columns(test) if id(each) not in inside]

    def _attached(self, table: str) -> str | None:
        """The table of the attached rows that are, or look up, rows of this one."""
        if table == self.origin:
            return None
        hops = route_to(self.units, table).hops
        return next((hop.table for hop in reversed(hops) if not hop.single), None)

    def _exists(self, test: exp.Expr, table: str) -> exp.Expr:
        return exists(self._over(exp.Literal.number(1), table, test))

    def _over(self, value: exp.Expr, table: str | None, test: exp.Expr | None = None) -> exp.Select:
        """A value of the unit's rows of a table, joined to whatever it and `test` look up."""
        if table is None or table == self.origin:
            raise ParboristError(
                "The seed aggregates the rows of a unit, but a unit is one row here. Group the "
                "rows with --per COL or --window 15m, or name a column of a table with many."
            )
        route = route_to(self.units, table)
        read = [each for part in (value, test) if part for each in free_columns(part)]
        for name in dict.fromkeys(each.table for each in read if each.table != self.origin):
            hops = route_to(self.units, name).hops
            if hops[: len(route.hops)] == route.hops:
                more = (hop for hop in hops[len(route.hops) :] if hop not in route.extras)
                route = replace(route, extras=(*route.extras, *more))
        # A row may lack what it looks up, unless the test plainly needs it.
        outer = test is None or not all(isinstance(each, _STRICT) for each in test.walk())
        select = route.select(value, [hop.alias for hop in route.extras], outer=outer)
        return narrowed(select, test) if test else select


def _aggregates(test: exp.Expr) -> list[exp.Expr]:
    """The aggregates outside any SELECT, each with its FILTER."""
    found = test.walk(prune=lambda node: isinstance(node, exp.Select))
    calls = [each for each in found if isinstance(each, exp.AggFunc)]
    return [each.parent if isinstance(each.parent, exp.Filter) else each for each in calls]


def route_to(units: Units, table: str) -> Route:
    """The one way from a unit to a table that a seed names."""
    paths = units.graph.shortest(table, MOST_LINKS)
    unit = units.name if units.groups else units.table
    if not paths:
        raise ParboristError(
            f"The seed reads {table}, which is not linked to {unit}. Say how they are joined, as "
            f'in --link "{table}.x = a.y", or relate them by time with --window.'
        )
    if len(paths) > 1:
        raise ParboristError(
            f"The link from {unit} to {table} is ambiguous. Choose one with "
            f"{listed(_choices(paths), 'or')}; or write the seed as a SELECT with JOIN."
        )
    return units.graph.route(paths[0])


def _choices(paths: Sequence[Path]) -> list[str]:
    flags = (" ".join(f'--link "{hop.link}"' for hop in p.hops if hop.link) for p in paths)
    return list(flags)[:4]


def _whole(seed: Seed, units: Units) -> tuple[Seed, Units]:
    """A secret column of another table, or of a group's rows, must have one value for a unit."""
    route = route_to(units, seed.table)
    keys = [term.column for own, term in route.last.on if own.column == seed.whole]
    if units.groups and len(route.hops) == 1 and keys and keys[0] != WINDOW_START:
        return replace(seed, table=units.table, whole=keys[0]), units
    fields = fields_of(units.dataset, route, [route.last], units.defined)
    field = next((each for each in fields if each.name == seed.whole), None)
    if field is None:
        raise ParboristError(f"{seed.whole} is a key here. To make it secret: --table {seed.table}")
    name = f"{seed.table}.{seed.whole}"
    value: exp.Expr = field.sql()
    if not route.single:
        value = (exp.LogicalOr if field.type == "boolean" else exp.Max)(this=value)
    secret = replace(field.of_row(), name=name, sql=route.select(value).sql("duckdb"))
    joined = Joiner(units.dataset, units.frame.root.data).join(route)
    codes, values = coded(whole(units.dataset.table(seed.table).data[field.name]))
    codes = at(codes, joined.rows[route.last.alias])
    highest = np.full(joined.size, -1)
    np.maximum.at(highest, joined.buckets, codes)
    if np.any((codes >= 0) & (codes != highest[joined.buckets])):
        raise ParboristError(
            f"{name} has several values for one {units.name}, so it cannot be secret as a whole. "
            f"Make one value the secret, as in: --seed \"{name} = '...'\""
        )
    same = [each for each in units.attributes if each.sql == secret.sql]
    if not same:
        frame = units.frame.extended({name: taken(values, highest[joined.owners])})
        units = replace(units, attributes=(*units.attributes, secret), frame=frame)
    return replace(seed, table=units.table, whole=[*same, secret][0].name), units
