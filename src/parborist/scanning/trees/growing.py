"""Growing a tree from a sample of the data, or from its header alone."""

import os
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from parborist.data.dataset import Dataset
from parborist.data.defined import named_formulas
from parborist.data.options import ReadOptions
from parborist.data.related.grouping import window_text
from parborist.data.sources import open_data
from parborist.data.table import Table
from parborist.data.units import UnitOptions
from parborist.derive.options import FUNCTIONS
from parborist.errors import ParboristError, unknown
from parborist.files import check_apart
from parborist.scanning.options import ScanOptions, scan_options
from parborist.scanning.questions import Asker
from parborist.scanning.trees.fitting import fitted, unit_options
from parborist.scanning.trees.model import (
    Tree,
    TreeAttribute,
    TreeColumn,
    TreeTable,
    TreeUnit,
    check,
    keys_of,
    loaded,
)

_KEYWORDS = (
    *("depth", "functions", "attribute", "attributes", "exclude", "links", "progress"),
    *(each.name for kind in (UnitOptions, ReadOptions) for each in fields(kind)),
)


def grow(
    data: Any,
    *,
    out: str | os.PathLike[str] | None = None,
    extend: Any = None,
    warn: Callable[[str], None] = lambda warning: None,
    **options: Any,
) -> Tree:
    """Make a tree that holds no value from the data, for `scan(other_data, tree=...)`.

    data: as for `scan`. Only its names, types and links are kept.
    out: a path to save the tree to, as JSON.
    extend: a tree, or the path of one, to deepen or to add to.
    warn: gets what was guessed in reading the data.
    options: `depth`, `functions`, `attribute`, `exclude`, and the options of `scan` that choose
        the unit or say how to read the data.

    Raises ParboristError for bad usage or input.
    """
    for name in sorted(set(options) - set(_KEYWORDS)):
        raise unknown("option", name, [*_KEYWORDS, "out", "extend"])
    base = None if extend is None else loaded(extend)
    chosen = scan_options({**options, "tree": base})
    for name, formula in named_formulas(chosen.attribute):
        if callable(formula):
            raise ParboristError(
                f"Attribute {name!r} is a Python function, which a tree cannot hold. "
                "Write it in SQL, or have each owner pass it to scan()."
            )
    if base is not None and chosen.search.depth < base.depth:
        raise ParboristError(
            f"The tree has depth {base.depth} already, and --extend only adds. "
            "For a shallower tree, grow a new one."
        )
    if out is not None:
        check_apart(out, data)
    chosen.search.progress("Reading the data")
    with open_data(data, chosen.reading) as dataset:
        tree = _grown(fitted(base, dataset) if base else Tree([], [], 0), dataset, chosen)
        for warning in dict.fromkeys(dataset.warnings):
            warn(warning)
    if out is not None:
        tree.save(out)
    return tree


def _grown(base: Tree, dataset: Dataset, options: ScanOptions) -> Tree:
    given = [TreeAttribute(name, str(text)) for name, text in named_formulas(options.attribute)]
    attributes = list(dict.fromkeys([*base.attributes, *given]))
    formulas = [{each.name: each.expression} for each in attributes]
    units = unit_options(base, options.units, dataset)
    asker = Asker(dataset, replace(options, attribute=formulas, units=units))
    for table, defined in asker.defined.attributes.items():
        for each in defined:
            if hidden := asker.excluded.intersection([*each.columns, f"{table}.{each.name}"]):
                raise ParboristError(
                    f"Attribute {each.name!r} needs {min(hidden)}, which is excluded. Drop one."
                )
    known = {table.name: table for table in base.tables}
    tables = [
        _table(dataset.table(name), known.get(name), asker.excluded, options.reading)
        for name in dataset.names
    ]
    functions = options.search.functions.union(base.functions)
    tree = Tree(
        tables=[table for table in tables if table.columns],
        functions=[name for name in FUNCTIONS if name in functions],
        depth=options.search.depth,
        attributes=attributes,
        links=[link for link in asker.relations.links if asker.excluded.isdisjoint(keys_of(link))],
        unit=_unit(asker),
    )
    try:
        check(tree)
    except ValueError as error:
        raise ParboristError(f"The tree cannot be grown: {error}.") from error
    return tree


def _unit(asker: Asker) -> TreeUnit:
    units, seconds = asker.options.units, asker.relations.seconds
    main = asker.main or asker.dataset.names[0]
    if (units.per or seconds) and asker.dataset.table(main).rows:
        asker.units(main)  # refuses groups that no owner could make
    window = window_text(seconds) if seconds else None
    return TreeUnit(asker.main, tuple(units.per), window, tuple(units.time))


def _table(
    table: Table, known: TreeTable | None, excluded: set[str], reading: ReadOptions
) -> TreeTable:
    columns = {column.name.lower(): column for column in known.columns} if known else {}
    for column in table.columns:
        name, full = column.name.lower(), f"{table.name}.{column.name}"
        if full in excluded and name in columns:
            raise ParboristError(
                f"{full} is in the tree already, and --extend only adds. "
                "To leave it out, grow a new tree."
            )
        if full not in excluded and (name not in columns or columns[name].type is None):
            declared = not reading.types.keys().isdisjoint([name, full.lower()])
            typed = declared or table.data[column.name].null_count < table.rows
            columns[name] = TreeColumn(column.name, column.type if typed else None)
    return TreeTable(table.name, list(columns.values()))
