"""`find_identifiers`: from sources to a result."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from typing import Any

from parborist.data.dataset import Dataset
from parborist.data.options import ReadOptions
from parborist.data.printing import default_dialect
from parborist.data.sources import open_data
from parborist.data.table import Table
from parborist.errors import ParboristError, unknown
from parborist.identifiers.counting import Counter, LocalCounter
from parborist.identifiers.hitting import WIDEST
from parborist.identifiers.model import (
    Identifier,
    IdentifierReport,
    QuasiIdentifier,
    Search,
    Settings,
    TableSearch,
)
from parborist.identifiers.options import Options, split_options
from parborist.identifiers.search import DEFAULT_WORK, Budget, minimal_keys, minimal_sets
from parborist.identifiers.sql import sql_printer
from parborist.query.text import counted, listed
from parborist.seeding.catalogue import Catalogue, load_catalogue
from parborist.seeding.detect import detect
from parborist.spark.choice import Spark, take_engine

_Counting = Callable[[Table, Sequence[str], int, Sequence[str]], Counter]


def find_identifiers(
    data: Any, *, progress: Callable[[str], None] = lambda step: None, **options: Any
) -> IdentifierReport:
    """Find direct identifiers, and the minimal sets of columns that single rows out.

    `data` is a path, a URL, a frame, or a dict of them by table name. The options are the flags
    of `parborist identifiers` as keywords: k, min_share, depth, per, exclude, table, budget,
    exhaustive, catalogue, ignore, redact, dialect, engine, master, and those for reading.
    """
    spark = take_engine(data, options)
    asked, reading = split_options(options)
    catalogue = load_catalogue(asked.catalogue)
    progress("Reading")
    with _opened(data, ReadOptions(**reading), spark) as (dataset, counting):
        tables = [dataset.table(name) for name in ([asked.table] if asked.table else dataset.names)]
        dialect = asked.dialect or default_dialect(dataset)
        excluded = _resolve(asked.exclude, tables)
        identifiers = _direct(tables, catalogue, asked, excluded)
        warnings: list[str] = []
        plans = _plans(tables, asked, excluded, warnings.append)
        end = time.monotonic() + (asked.budget or math.inf)
        found: list[QuasiIdentifier] = []
        searches, queries = [], 0
        for done, (table, columns, per) in enumerate(plans):
            progress(f"Searching {table.name}")
            now = time.monotonic()
            work = math.inf if asked.exhaustive or asked.budget else DEFAULT_WORK
            budget = Budget(work, now + (end - now) / (len(plans) - done))
            counter = counting(table, columns, asked.k, per)
            search, tested = _search(dataset, table, counter, columns, per, asked, budget, found)
            searches.append(search)
            queries += tested
        warnings = [*dataset.warnings, *warnings, *(_cut(s) for s in searches if not s.complete)]
    # A table that was searched to its last column doesn't hold the others' depth down.
    depths = [s.exhaustive_depth for s in searches if s.exhaustive_depth < s.columns]
    depth = min(depths, default=max(s.exhaustive_depth for s in searches))
    reached = max([depth, *(len(each.columns) for each in found)])
    settings = Settings(
        asked.k,
        float(asked.min_share),
        asked.depth,
        [f"{table}.{column}" for table, column in excluded],
        dialect,
        bool(asked.redact),
        {name: value for name, value in reading.items() if name != "redact"},
    )
    overall = Search(depth, reached, queries, all(s.complete for s in searches), searches)
    return IdentifierReport(identifiers, found, overall, settings, warnings)


@contextmanager
def _opened(
    data: Any, reading: ReadOptions, spark: Spark | None
) -> Iterator[tuple[Dataset, _Counting]]:
    if spark is None:
        with open_data(data, reading) as dataset:
            yield dataset, LocalCounter
        return
    from parborist.identifiers.on_spark import SparkCounter
    from parborist.spark.tables import open_spread

    with open_spread(data, reading, spark) as spread:
        yield spread.dataset, partial(SparkCounter, spread)


def _resolve(names: Sequence[str], tables: list[Table]) -> list[tuple[str, str]]:
    """The table and column of each `column` or `table.column`. A bare name may fit several."""
    known = [(table.name, column.name) for table in tables for column in table.columns]
    found = []
    for name in names:
        fits = [each for each in known if name.lower() in (each[1].lower(), ".".join(each).lower())]
        if not fits:
            raise unknown("column", name, (".".join(e) if "." in name else e[1] for e in known))
        found += fits
    return list(dict.fromkeys(found))


def _direct(
    tables: list[Table], catalogue: Catalogue, asked: Options, excluded: list[tuple[str, str]]
) -> list[Identifier]:
    found: dict[str, Identifier] = {}
    for each in detect(tables, catalogue, asked.ignore, direct_only=True):
        if (each.table, each.column) not in excluded:
            name = f"{each.table}.{each.column}"
            evidence = each.redacted_evidence if asked.redact else each.evidence
            found.setdefault(name, Identifier(name, each.category, each.detector.holds, evidence))
    return list(found.values())


def _plans(
    tables: list[Table],
    asked: Options,
    excluded: list[tuple[str, str]],
    warn: Callable[[str], None],
) -> list[tuple[Table, list[str], list[str]]]:
    """The tables to search, each with the columns to combine and those that name a person."""
    people = _resolve(asked.per, tables)
    most = max((sum(owner == table.name for owner, _ in people) for table in tables), default=0)
    plans, reasons = [], []
    for table in tables:
        per = [column for owner, column in people if owner == table.name]
        columns = [c.name for c in table.columns if (table.name, c.name) not in excluded + people]
        if len(per) < most:
            reasons.append(f"{table.name} lacks {listed(asked.per, 'or')}, which --per needs")
        elif not table.rows:
            reasons.append(f"{table.name} has no rows")
        elif not columns:
            reasons.append(f"{table.name} has no column left after --exclude and --per")
        else:
            plans.append((table, columns, per))
    if not plans:
        cause = "; ".join(reasons) or "the source has no table"
        raise ParboristError(f"There is nothing to search: {cause}. Check the source and options.")
    for reason in reasons:
        warn(f"Not searched for quasi-identifiers: {reason}.")
    return plans


def _search(
    dataset: Dataset,
    table: Table,
    counter: Counter,
    columns: list[str],
    per: list[str],
    asked: Options,
    budget: Budget,
    found: list[QuasiIdentifier],
) -> tuple[TableSearch, int]:
    """Add a table's sets to `found`. Returns how far the search went, and the sets counted."""
    depth = min(asked.depth or len(columns), len(columns))
    needed = max(1, math.ceil(Fraction(str(asked.min_share)) * counter.units))
    if needed == counter.rows and asked.k == 2 and not per and len(columns) <= WIDEST:
        outcome = minimal_keys(counter, depth, budget)
    else:
        outcome = minimal_sets(counter, needed, depth, budget)
    rare = {} if asked.redact else counter.rare_values(outcome.found)
    sql = sql_printer(
        dataset, table, columns, asked.k, per, asked.dialect or default_dialect(dataset)
    )
    places = [columns.index(name) for name in counter.columns]
    ordered = sorted(
        (len(each), -count, sorted([places[column] for column in each]), each)
        for each, count in outcome.found.items()
    )
    qualified = [f"{table.name}.{name}" for name in columns]
    for _, _, own, each in ordered:
        count = outcome.found[each]
        found.append(
            QuasiIdentifier(
                f"q{len(found) + 1}",
                table.name,
                [qualified[place] for place in own],
                count,
                count / counter.units,
                sql([columns[place] for place in own]),
                rare.get(each, []),
            )
        )
    exhaustive = min(outcome.depth, depth)
    search = TableSearch(
        table.name, counter.rows, counter.units, len(columns), per, exhaustive, exhaustive == depth
    )
    return search, outcome.tested


def _cut(search: TableSearch) -> str:
    return (
        f"The budget ran out in {search.name}: sets of more than "
        f"{counted(search.exhaustive_depth, 'column')} may be missing. "
        "Use --budget or --exhaustive to go further."
    )
