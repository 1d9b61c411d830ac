"""Setting a tree against an owner's data."""

from collections.abc import Mapping
from dataclasses import replace

from sqlglot import exp

from parborist.data.dataset import Dataset
from parborist.data.defined import named_formulas
from parborist.data.related.links import comparable, declared_links, given_links
from parborist.data.related.relations import NO_LINKS
from parborist.data.table import Table
from parborist.data.units import UnitOptions
from parborist.errors import ParboristError, nearest
from parborist.query.names import spelled
from parborist.query.parsing import parse
from parborist.query.text import counted
from parborist.report.wording import some
from parborist.scanning.options import ScanOptions
from parborist.scanning.trees.model import Tree, TreeAttribute, TreeTable

MOST_NAMED = 8


def with_tree(options: ScanOptions, dataset: Dataset) -> ScanOptions:
    """The options that search the tree's attributes, and no column that it lacks."""
    if options.tree is None:
        return options
    tree = fitted(options.tree, dataset)
    excluded = {name.strip().lower() for name in options.exclude}
    outside = [
        (table, column)
        for table, column in _outside(tree, dataset)
        if excluded.isdisjoint([column.lower(), f"{table}.{column}".lower()])
    ]
    if outside:
        names = [f"{t}.{c}" if len(dataset.names) > 1 else c for t, c in outside]
        dataset.warnings.append(
            f"not in the tree, so not searched: {some(names, MOST_NAMED)}. Leave these out of "
            "what you share, or add them with `parborist grow --extend`"
        )
    shared = [(each.name, each.expression) for each in tree.attributes]
    own = [each for each in named_formulas(options.attribute) if each not in shared]
    return replace(
        options,
        tree=None,
        units=unit_options(tree, options.units, dataset),
        attribute=[{name: formula} for name, formula in [*shared, *own]],
        exclude=[*options.exclude, *(f"{table}.{column}" for table, column in outside)],
    )


def fitted(tree: Tree, dataset: Dataset) -> Tree:
    """The tree under the data's names for its tables. Refuses one that doesn't fit."""
    names = _paired(tree, dataset)
    problems = [
        problem
        for table in tree.tables
        for problem in _differences(table, dataset.table(names[table.name.lower()]))
    ]
    if problems:
        more = len(problems) - MOST_NAMED
        lines = problems[:MOST_NAMED] + [f"And {counted(more, 'more column')}."] * (more > 0)
        raise ParboristError("\n  ".join(["The tree doesn't fit the data:", *lines]))
    return replace(
        tree,
        tables=[replace(table, name=names[table.name.lower()]) for table in tree.tables],
        attributes=[_renamed(each, names) for each in tree.attributes],
        links=[
            replace(link, table=names[link.table.lower()], other=names[link.other.lower()])
            for link in tree.links
        ],
        unit=replace(
            tree.unit,
            table=tree.unit.table and names.get(tree.unit.table.lower(), tree.unit.table),
            per=tuple(_requalified(column, names) for column in tree.unit.per),
            time=tuple(_requalified(column, names) for column in tree.unit.time),
        ),
    )


def unit_options(tree: Tree, own: UnitOptions, dataset: Dataset) -> UnitOptions:
    """A fitted tree's unit and links, except where the user's `own` say otherwise."""
    texts = [text for text in own.link if text.strip().lower() != NO_LINKS]
    settled = [{link.table, link.other} for link in given_links(dataset, texts)]
    # Links that the source declares are followed anyway, and then none is inferred.
    links = [] if set(tree.links) <= set(declared_links(dataset)) else tree.links
    kept = [str(link) for link in links if {link.table, link.other} not in settled]
    return UnitOptions(
        table=own.table or tree.unit.table,
        link=[*kept, *texts] if len(texts) == len(own.link) else own.link,
        per=own.per or tree.unit.per,
        window=tree.unit.window if own.window is None else own.window,
        time=own.time or tree.unit.time,
    )


def _outside(tree: Tree, dataset: Dataset) -> list[tuple[str, str]]:
    """The data's tables and columns that a fitted tree lacks."""
    known = {(t.name, column.name.lower()) for t in tree.tables for column in t.columns}
    every = ((table, column) for table in dataset.names for column in dataset.columns(table))
    return [(table, column) for table, column in every if (table, column.lower()) not in known]


def _paired(tree: Tree, dataset: Dataset) -> dict[str, str]:
    """The data's table for each of the tree's: by name, else by columns."""
    names = {
        t.name.lower(): found for t in tree.tables if (found := spelled(t.name, dataset.names))
    }
    for table in tree.tables:
        if table.name.lower() not in names:
            free = [name for name in dataset.names if name not in names.values()]
            wanted = {column.name.lower() for column in table.columns}
            alike = [name for name in free if wanted <= set(map(str.lower, dataset.columns(name)))]
            alike = free if len(dataset.names) == 1 == len(tree.tables) else alike
            if len(alike) != 1:
                columns = some([column.name for column in table.columns], MOST_NAMED)
                raise ParboristError(
                    f"The tree doesn't fit the data: it needs a table {table.name!r} (with "
                    f"{columns}), and the data has {some(dataset.names, MOST_NAMED)}. "
                    "Give that table too, under that name."
                )
            names[table.name.lower()] = alike[0]
    return names


def _differences(wanted: TreeTable, table: Table) -> list[str]:
    problems, names = [], table.data.column_names
    spare = [name for name in names if not spelled(name, [each.name for each in wanted.columns])]
    for column in wanted.columns:
        if (name := spelled(column.name, names)) is None:
            close = nearest(column.name, spare, 1)
            cure = f"If {close[0]!r} is meant, rename it" if close else "Add it, even if empty"
            problems.append(f"{table.name} has no column {column.name!r}. {cure}.")
        elif column.type and table.data[name].null_count < table.rows:
            kind = table.column(name).type
            if not comparable(kind, column.type):
                problems.append(
                    f"{table.name}.{name} is {kind}, and the tree has it as {column.type}. "
                    f'Correct the data, or add --type "{name}={column.type}".'
                )
    return problems


def _requalified(column: str, names: Mapping[str, str]) -> str:
    table, _, name = column.rpartition(".")
    return f"{names[table.lower()]}.{name}" if table.lower() in names else column


def _renamed(attribute: TreeAttribute, names: Mapping[str, str]) -> TreeAttribute:
    try:
        formula = parse(attribute.expression, "expression")
    except ParboristError as error:
        raise ParboristError(f"The tree's attribute {attribute.name!r}: {error}") from error
    stale = [
        (column, name)
        for column in formula.find_all(exp.Column)
        if (name := names.get(column.table.lower())) and name.lower() != column.table.lower()
    ]
    for column, name in stale:
        column.set("table", exp.to_identifier(name, quoted=True))
    return replace(attribute, expression=formula.sql("duckdb")) if stale else attribute
