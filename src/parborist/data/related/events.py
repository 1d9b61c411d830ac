"""Events: the rows, of every table, that make a seed or a finding hold for a unit.

They are worked out from the SQL alone, so a saved report applies to new data as well. A row takes
part if it is a matching unit, or meets a subquery in a branch that holds. Where a group matches
only by what it lacks, all of its rows take part.
"""

import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import duckdb
import numpy as np
import pyarrow as pa
from sqlglot import exp

from parborist.data.arrays import from_numpy
from parborist.data.dataset import ROW, Dataset
from parborist.data.engine import sandbox
from parborist.data.frame import Mask
from parborist.data.related.grouping import member_selects
from parborist.errors import ParboristError
from parborist.query.parsing import parse
from parborist.query.query import Query
from parborist.query.scopes import free_columns, selects_around, sources
from parborist.query.types import column, table

_UNIT, _TABLE, _VALUE = (f"{ROW}_{each}" for each in ("unit", "table", "value"))
_MATCHING, _PARTS, _FOUND = (f"{ROW}_{each}" for each in ("matching", "parts", "found"))
_local = threading.local()


@dataclass(frozen=True, eq=False)
class Event:
    """`select` returns a table's place in `tables` and a row's number, for each row taking part."""

    select: exp.Query
    tables: tuple[str, ...]

    @cached_property
    def _sql(self) -> str:
        return self.select.sql("duckdb")

    def rows(self, tables: Mapping[str, pa.Table]) -> dict[str, Mask]:
        """`taking_part` for tables that are at hand, such as a batch of a stream."""
        found = run_on(tables, self._sql)
        return self.masks(found, {name: data.num_rows for name, data in tables.items()})

    def masks(self, found: pa.Table, sizes: Mapping[str, int]) -> dict[str, Mask]:
        masks = {name: np.zeros(size, np.bool_) for name, size in sizes.items()}
        by_name = {name.lower(): mask for name, mask in masks.items()}
        places, rows = found[0].to_numpy(), found[1].to_numpy()
        for place, name in enumerate(self.tables):
            by_name[name.lower()][rows[places == place]] = True
        return masks


def taking_part(dataset: Dataset, event: Event) -> dict[str, Mask]:
    """The rows that take part, for each table that can have any."""
    tables = [dataset.table(name) for name in event.tables]
    found = dataset.run(event.select, numbered=True)
    return event.masks(found, {each.name: each.rows for each in tables})


def event_of(
    definition: str, main: str, query: Query | None = None, *, negative: bool = False
) -> Event:
    """The event of a saved seed, whose main table is `main`, or of one of its findings.

    A `negative` finding is about the units that it does not match.
    """
    select = saved_seed(definition)
    if query is not None:
        condition = saved_condition(query)
        if negative:
            condition = exp.not_(exp.Coalesce(this=condition, expressions=[exp.false()]))
        select = exp.select("*").from_(units_of(select, main)).where(condition, copy=False)
    return _compiled(select, main, every=False)


def saved_seed(definition: str) -> exp.Select:
    """A seed from a report, which may come from anyone."""
    select = parse(definition, "seed")
    if not isinstance(select, exp.Select) or not sources(select):
        raise ParboristError("The report's seed is not a SELECT. Scan again to make a new report.")
    return select


def saved_condition(query: Query) -> exp.Expr:
    """The condition of a query from a report."""
    for pair in query.pairs:
        if pair.attribute.sql is not None:
            parse(pair.attribute.sql, "saved query")
    return parse(query.condition().sql("duckdb"), "saved query")


def units_of(seed: exp.Select, main: str) -> exp.Expr:
    """What the findings of a saved seed have in FROM."""
    return sources(seed)[0].copy() if member_selects(seed) else table(main)


def run_on(tables: Mapping[str, pa.Table], sql: str) -> pa.Table:
    """Run SQL on these tables, whose rows get their numbers, and on nothing else."""
    if not hasattr(_local, "connection"):
        _local.connection = sandbox()
    try:
        for name, data in tables.items():
            numbers = from_numpy(np.arange(data.num_rows))
            _local.connection.register(name, data.append_column(ROW, numbers))
        return _local.connection.sql(sql).to_arrow_table()
    except duckdb.Error as error:
        raise ParboristError(str(error).split("\n\n")[0]) from error
    finally:
        for name in tables:
            _local.connection.unregister(name)


def own_rows(dataset: Dataset, select: exp.Select, main: str) -> dict[str, Mask]:
    """The rows that a seed's subqueries look for, whether or not the seed holds there."""
    return taking_part(dataset, _compiled(select.copy(), main, every=True))


def _compiled(select: exp.Select, main: str, *, every: bool) -> Event:
    members, source = member_selects(select), sources(select)[0]
    named = {each.alias.lower() for each in select.find_all(exp.CTE)}
    alias, where = source.alias_or_name or main, select.args.get("where") or exp.Where()
    tables: dict[str, int] = {}

    def part(name: str, row: exp.Expr) -> exp.Select:
        place = exp.Literal.number(tables.setdefault(name, len(tables))).as_(_TABLE)
        fields = place, row.as_(ROW), column(_UNIT, alias)
        return exp.select(*fields).from_(table(_MATCHING).as_(alias, quoted=True))

    parts = []
    for inner, guards in _subqueries(where.this, every) if where.this else ():
        for each in sources(inner):
            if isinstance(each, exp.Table) and each.name.lower() not in named:
                found = _joined(part(each.name, column(ROW, _FOUND)), _meeting(each, where))
                parts.append(found.where(*guards, *_asked_for(inner, where), copy=False))
    own = []
    for member in members:
        rows = sources(member)[0]
        assert isinstance(rows, exp.Table)
        found = part(rows.name, column(ROW, rows.alias_or_name))
        same = [each.unalias().eq(column(each.alias_or_name, alias)) for each in member.selects]
        found.join(rows.copy(), on=exp.and_(*same), copy=False)
        if parts:
            seen = exp.select(column(_UNIT)).from_(table(_PARTS))
            found.where(exp.not_(column(_UNIT, alias).isin(query=seen)), copy=False)
        own.append(found.where(exp.false()) if every else found)
    if not members:
        own = [part(main, column(ROW, alias)).where(exp.Boolean(this=not every))]

    outer = select.args["with_"].pop().expressions if select.args.get("with_") else []
    if every:
        select.set("where", None)
    numbered = exp.select("*", exp.Window(this=exp.RowNumber(), over="OVER").as_(_UNIT))
    every_part = _all([*own, *([exp.select("*").from_(table(_PARTS))] if parts else [])])
    fields = column(_TABLE), column(ROW)
    result = exp.select(*fields).distinct().from_(every_part.subquery(_FOUND, copy=False))
    result.where(exp.not_(column(ROW).is_(exp.null())), copy=False)
    steps = {_MATCHING: numbered.from_(select.subquery(alias, copy=False))}
    for cte in outer:
        result.with_(cte.args["alias"], cte.this, copy=False)
    for name, step in (steps | ({_PARTS: _all(parts)} if parts else {})).items():
        result.with_(name, step, materialized=True, copy=False)
    return Event(result, tuple(tables))


def _subqueries(condition: exp.Expr, every: bool) -> Iterator[tuple[exp.Select, list[exp.Expr]]]:
    """Each SELECT about the unit, with the branches of OR that must hold for it to count."""
    for inner in condition.find_all(exp.Select):
        chain = [inner, *selects_around(inner, condition)]
        if not all(free_columns(each) or _membership(each) for each in chain):
            continue
        guards: list[exp.Expr] = []
        node = chain[-1].parent
        while node is not None and node is not condition and not every:
            if isinstance(node.parent, exp.Not | exp.Coalesce):
                guards.clear()
            elif isinstance(node.parent, exp.Or) and not isinstance(node, exp.Or):
                guards.append(node)
            node = node.parent
        yield inner, [each.copy() for each in guards]


def _membership(select: exp.Expr) -> exp.In | None:
    """The `x IN (...)` whose list this SELECT gives."""
    test = select.parent and select.parent.parent
    if isinstance(test, exp.In) and test.args.get("query") is select.parent:
        return None if isinstance(test.this, exp.Tuple) or select.is_star else test
    return None


def _asked_for(inner: exp.Select, where: exp.Expr) -> list[exp.Expr]:
    outermost = [inner, *selects_around(inner, where)][-1]
    test = _membership(outermost)
    return [column(_VALUE, _FOUND).eq(test.this)] if test and _ungrouped(outermost) else []


def _ungrouped(select: exp.Select) -> bool:
    return not select.selects[0].find(exp.AggFunc)


def _meeting(source: exp.Table, where: exp.Expr) -> exp.Select:
    """The numbers of a table's rows that meet the SELECT that reads it, and those around that."""
    found: exp.Select | None = None
    below = None
    for select in selects_around(source, where):
        row = column(ROW, source.alias_or_name if found is None else _FOUND)
        rows = exp.select(row)
        for key in ("with_", "from_", "joins", "where"):
            clause = select.args.get(key)
            copied = [each.copy() for each in clause] if isinstance(clause, list) else None
            rows.set(key, copied if copied is not None else clause and clause.copy())
        if _membership(select) and _ungrouped(select):
            rows.select(select.selects[0].unalias().as_(_VALUE), copy=False)
        if found is not None and below is not None:
            _joined(rows, found).where(*_asked_for(below, below), copy=False)
        found, below = rows, select
    assert found is not None
    return found


def _joined(select: exp.Select, inner: exp.Select) -> exp.Select:
    alias = exp.TableAlias(this=exp.to_identifier(_FOUND))
    lateral = exp.Lateral(this=exp.Subquery(this=inner), alias=alias)
    select.append("joins", exp.Join(this=lateral, kind="CROSS"))
    return select


def _all(selects: list[exp.Select]) -> exp.Query:
    return exp.union(*selects, distinct=False, copy=False) if len(selects) > 1 else selects[0]
