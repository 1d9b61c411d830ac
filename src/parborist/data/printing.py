"""Printing a query as SQL that runs on the source, and returns the rows that were counted."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

from sqlglot import exp

from parborist.data.dataset import Dataset, Entry
from parborist.data.native import as_stored
from parborist.errors import ParboristError
from parborist.query.dialects import check_dialect, sketcher, translator
from parborist.query.dialects.base import Translator
from parborist.query.dialects.nodes import TEXT, Inexpressible, Kind, Node, kind, typed
from parborist.query.types import table as table_named

__all__ = ["check_dialect", "default_dialect", "print_sql"]


def default_dialect(dataset: Dataset) -> str:
    """The dialect that all of the sources speak, or else DuckDB's."""
    dialects = {entry.dialect for entry in dataset.entries.values()}
    return dialects.pop() if len(dialects) == 1 else "duckdb"


def print_sql(dataset: Dataset, select: exp.Query, dialect: str | None = None) -> str:
    """Print a DuckDB query on the tables as we read them, for the tables as they are stored.

    With no `dialect` it is in that of the tables it reads. A query that the dialect can't express
    is printed for DuckDB, and the dataset gets a warning.
    """
    if dialect is None:
        entries = (_entry(dataset, table) for table in select.find_all(exp.Table))
        spoken = {entry.dialect for entry in entries if entry}
        dialect = spoken.pop() if len(spoken) == 1 else "duckdb"
    try:
        return _Printer(dataset, translator(dialect)).print(select)
    except Inexpressible as reason:
        if select.find(exp.Placeholder):  # With its values hidden it won't run, so looks will do.
            with suppress(Inexpressible):
                return _Printer(dataset, sketcher(dialect)).print(select)
        warning = (
            f"Some SQL is printed for DuckDB, because the {check_dialect(dialect)} dialect has no "
            f"exact equivalent of {reason}. The findings are not affected."
        )
        if warning not in dataset.warnings:
            dataset.warnings.append(warning)
        return _Printer(dataset, translator("duckdb")).print(select)


def _entry(dataset: Dataset, table: exp.Table) -> Entry | None:
    for name in (f"{table.db}.{table.name}", table.name)[not table.db :]:
        if name in dataset.entries:
            return dataset.entries[name]
        with suppress(ParboristError):
            return dataset.entry(name)
    return None


_Outputs: TypeAlias = dict[str, tuple[str, Kind]]
"""A query's columns by name in lower case: how each is spelled, and its type."""

_Offered: TypeAlias = Callable[[str], bool] | None
"""The columns that a table must offer by our names, if need be through a subquery."""


@dataclass(frozen=True)
class _Source:
    """Something in a FROM clause. `read` gives a column by name and qualifier, if it has it."""

    name: str
    read: Callable[[str, str | None], Node | None]
    outputs: Callable[[], _Outputs]


@dataclass(frozen=True)
class _Scope:
    outer: "_Scope | None" = None
    sources: list[_Source] = field(default_factory=list)
    queries: dict[str, tuple[str, _Outputs]] = field(default_factory=dict)
    aliases: _Outputs = field(default_factory=dict)
    borrowed: list[Node] = field(default_factory=list)
    """The columns of outer queries that this one reads."""

    def chain(self) -> list["_Scope"]:
        return [self, *(self.outer.chain() if self.outer else ())]


@dataclass(frozen=True)
class _Printer:
    dataset: Dataset
    into: Translator

    def print(self, select: exp.Query) -> str:
        return self.into.write(self.query(select, None, derived=False)[0])

    def visit(self, node: Node, scope: _Scope) -> Node:
        if type(node) is exp.Column:
            return self.column(node, scope)
        if isinstance(node, exp.Query):
            return self.query(node, scope, derived=False)[0]
        return self.into.translate(node, partial(self.visit, scope=scope))

    def query(self, node: Node, outer: _Scope | None, derived: bool) -> tuple[Node, _Outputs]:
        """Translate a query. If it is `derived`, another one reads its columns by name."""
        scope = _Scope(outer)
        outputs: _Outputs = {}
        done: dict[int, Node] = {}

        def visit(child: Node) -> Node:
            if id(child) in done:
                return done[id(child)]
            if isinstance(child, exp.From | exp.Join | exp.With | exp.CTE):
                return self.into.translate(child, visit)
            return self.visit(child, scope)

        for cte in node.ctes:
            scope.queries[cte.alias.lower()] = cte.alias, (named := {})
            done[id(cte.this)], inner = self.query(cte.this, scope, derived=True)
            named.update(_renamed(inner, cte.alias_column_names))
        if isinstance(node, exp.Select):
            offered = _offered(node, derived)
            joins = node.args.get("joins") or ()
            for clause in filter(None, (node.args.get("from_"), *joins)):
                done[id(clause.this)] = self.source(clause.this, scope, offered)
            for each in node.expressions:
                done[id(each)] = self.projection(each, scope, outputs, derived)
            scope.aliases.update(outputs)
        else:
            for side in filter(None, (node.args.get("expression"), node.this)):
                if isinstance(side, exp.Query):
                    done[id(side)], outputs = self.query(side, scope, derived)
            scope.aliases.update(outputs)
        only = next(iter(outputs.values()))[1] if len(outputs) == 1 else None
        query = self.into.translate(node, visit)
        if type(query) is exp.Select and any(c.meta.get("confusable") for c in scope.borrowed):
            query = self.into.uncached(query)
        return typed(query, only), outputs

    def projection(self, node: Node, scope: _Scope, outputs: _Outputs, derived: bool) -> Node:
        done = self.visit(node, scope)
        if node.is_star and not isinstance(node, exp.Query):
            for source in scope.sources if derived else ():
                if node.text("table").lower() in ("", source.name.lower()):
                    outputs.update(source.outputs())
            return done
        name = node.output_name
        if type(node) is exp.Column:
            if type(done) is exp.Column and done.name.lower() == name.lower():
                name = done.name
            else:
                done = typed(exp.Alias(this=done, alias=self.into.identifier(name)), kind(done))
        outputs[name.lower()] = name, kind(done)
        return done

    def source(self, node: Node, scope: _Scope, offered: _Offered) -> Node:
        """Translate one item of FROM."""
        if isinstance(node, exp.Subquery) and isinstance(node.this, exp.Query):
            done, outputs = self.query(node, scope, derived=True)
            name = node.alias or f"part{len(scope.sources) + 1}"
            if not node.alias:
                done.set("alias", exp.TableAlias(this=self.into.identifier(name)))
            scope.sources.append(self.derived(name, _renamed(outputs, node.alias_column_names)))
            return done
        if not isinstance(node, exp.Table):
            return self.visit(node, scope)
        for each in scope.chain():
            if not node.db and node.name.lower() in each.queries:
                name, outputs = each.queries[node.name.lower()]
                scope.sources.append(self.derived(node.alias or name, outputs))
                done = self.visit(node, scope)
                done.set("this", self.into.identifier(name))
                return done
        entry = _entry(self.dataset, node)
        return self.table(node, entry, scope, offered) if entry else self.visit(node, scope)

    def table(self, node: exp.Table, entry: Entry, scope: _Scope, offered: _Offered) -> Node:
        stored, identifier = entry.stored or table_named(entry.name), self.into.identifier
        name = node.alias or stored.name

        def read(column: str, qualifier: str | None) -> Node | None:
            return as_stored(self.dataset.table(entry.name), entry, self.into, column, qualifier)

        def columns(wanted: Callable[[str], bool]) -> dict[str, Node]:
            names = (column.name for column in self.dataset.table(entry.name).columns)
            return {each: read(each, None) for each in names if wanted(each.lower())}

        def outputs() -> _Outputs:
            values = columns(offered or (lambda _: True))
            return {column.lower(): (column, kind(value)) for column, value in values.items()}

        done = self.visit(node, scope)
        for key in ("this", "db", "catalog"):
            done.set(key, identifier(stored.text(key)) if stored.text(key) else None)
        called = node.alias or node.name
        if called.lower() != name.lower():
            name = called
            if any(c.table.lower() == name.lower() for c in node.root().find_all(exp.Column)):
                done.set("alias", exp.TableAlias(this=identifier(name)))
        values = columns(offered) if offered else {}
        if all(type(value) is exp.Column and value.name == c for c, value in values.items()):
            scope.sources.append(_Source(name, read, outputs))
            return done
        done.set("alias", None)
        named = [
            value
            if type(value) is exp.Column and value.name == column
            else exp.Alias(this=value, alias=identifier(column))
            for column, value in values.items()
        ]
        scope.sources.append(self.derived(name, outputs()))
        select = exp.Select(expressions=named, from_=exp.From(this=done))
        return exp.Subquery(this=select, alias=exp.TableAlias(this=identifier(name)))

    def derived(self, name: str, outputs: _Outputs) -> _Source:
        def read(column: str, qualifier: str | None) -> Node | None:
            if column.lower() not in outputs:
                return None
            spelled, known = outputs[column.lower()]
            table = self.into.identifier(qualifier) if qualifier else None
            found = typed(exp.Column(this=self.into.identifier(spelled), table=table), known)
            found.meta["confusable"] = known in TEXT
            return found

        return _Source(name, read, lambda: outputs)

    def column(self, node: exp.Column, scope: _Scope) -> Node:
        name, table = node.name, node.table.lower()
        alias = None if table else self.derived("", scope.aliases).read(name, None)
        if alias and type(node.parent) is exp.Ordered and not node.find_ancestor(exp.Window):
            return alias
        scopes = scope.chain()
        for depth, each in enumerate(scopes):
            for source in each.sources:
                if table not in ("", source.name.lower()):
                    continue
                if node.is_star:
                    return exp.Column(this=exp.Star(), table=self.into.identifier(source.name))
                if found := source.read(name, source.name if table else None):
                    for inner in scopes[:depth]:
                        inner.borrowed.append(found)
                    return found
            if alias:
                return alias
        return self.into.translate(node, partial(self.visit, scope=scope))


def _offered(select: exp.Select, derived: bool) -> _Offered:
    """None where the SQL for a column can simply stand in for its name."""
    joins, having = select.args.get("joins") or (), select.args.get("having")
    by_name = any(join.args.get("using") or join.method for join in joins)
    if by_name or (select.is_star and (derived or select.args.get("distinct"))):
        return lambda _: True
    if not select.args.get("group"):
        return None
    # Engines don't see that an expression is the grouped one inside a subquery, or MySQL in HAVING.
    nested = any(each.find(exp.Select) for each in (*select.expressions, having) if each)
    inner = having.walk(prune=lambda n: isinstance(n, exp.AggFunc | exp.Filter)) if having else ()
    if not nested and not any(type(each) is exp.Column for each in inner):
        return None
    return {column.name.lower() for column in select.find_all(exp.Column)}.__contains__


def _renamed(outputs: _Outputs, names: list[str]) -> _Outputs:
    columns = list(outputs.values())
    columns[: len(names)] = [(name, old[1]) for name, old in zip(names, columns, strict=False)]
    return {name.lower(): (name, known) for name, known in columns}
