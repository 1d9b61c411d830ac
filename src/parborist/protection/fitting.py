"""Reading data as a report knew it: under its names, and with its types.

On its own, new data may type differently: a text column can happen to hold only digits, or nothing.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import pyarrow as pa

from parborist.data.dataset import Dataset, Entry
from parborist.data.options import ReadOptions
from parborist.data.raw import Raw, Warn
from parborist.data.table import Table
from parborist.data.typing.infer import Typer, type_raw
from parborist.data.typing.plan import Plan
from parborist.data.typing.times import Formats
from parborist.errors import ParboristError, nearest
from parborist.protection.copies import raw_of
from parborist.query.names import spelled
from parborist.query.text import counted, listed
from parborist.query.types import ColumnType

_WIDER: dict[ColumnType, ColumnType] = {"integer": "number", "date": "timestamp"}

Known = Mapping[str, ColumnType | None]
"""A report's columns, with their types if it has them."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The table `entry` is the report's table `name`.

    types: by the report's names, those of the columns that it reads.
    names: the report's name for each of the data's columns that it knows.
    """

    name: str
    entry: Entry
    types: Known
    names: Mapping[str, str]
    options: ReadOptions
    typer: Typer = type_raw

    def table(self, warn: Warn) -> Table:
        """All rows, typed."""
        return self._typed(raw_of(self.entry), warn)

    def first_plan(self, warn: Warn) -> Plan | None:
        """How to type the columns that are read, by the first rows; None if those can't say."""
        raw = raw_of(self.entry)
        first = list(islice(raw.batches(), 2))
        notes: list[str] = []
        plan = self._typed(replace(raw, batches=lambda: iter(first[:1])), notes.append).plan
        assert plan is not None
        plans = tuple(each for each in plan.columns if each.name in self.types)
        dates = [each.spelling for each in plans if isinstance(each.spelling, Formats)]
        # Later rows may settle whether the day or the month comes first.
        open_order = any(each.ordered for each in dates) and any("-first" in n for n in notes)
        if len(first) > 1 and open_order:
            return None
        for note in notes:
            warn(note)
        return Plan(plans)

    def _typed(self, raw: Raw, warn: Warn) -> Table:
        """Integers and dates are first left to the data, in which they may have fractions."""
        own = {known: name for name, known in self.names.items()}
        wanted = {own[name]: kind for name, kind in self.types.items() if kind and name in own}
        declared = {name: kind for name, kind in wanted.items() if kind not in _WIDER}
        table, notes = self._declared(raw, declared)
        kinds = {column.name: column.type for column in table.columns}
        if odd := {n: k for n, k in wanted.items() if kinds[n] not in (k, _WIDER.get(k))}:
            try:
                table, notes = self._declared(raw, declared | odd)
            except ParboristError:
                wide = {name: _WIDER.get(kind, kind) for name, kind in odd.items()}
                table, notes = self._declared(raw, declared | wide)
        for note in notes:
            warn(note)
        names = [self.names.get(column.name, column.name) for column in table.columns]
        assert table.plan is not None
        return Table(
            self.name,
            tuple(replace(c, name=n) for c, n in zip(table.columns, names, strict=True)),
            table.data.rename_columns(names),
            Plan(tuple(replace(c, name=n) for c, n in zip(table.plan.columns, names, strict=True))),
        )

    def _declared(self, raw: Raw, types: Mapping[str, str]) -> tuple[Table, list[str]]:
        name, notes = self.entry.name, list[str]()
        declared = {f"{name}.{column}": kind for column, kind in types.items()}
        options = replace(self.options, type={**self.options.types, **declared})
        try:
            return self.typer(name, raw, options, notes.append), notes
        except ParboristError as error:
            if "doesn't fit the type" not in str(error):
                raise
            cause = str(error).replace("change --type", "scan this data")
            raise ParboristError(f"The report doesn't fit the data. {cause}") from error


def fits_of(
    dataset: Dataset,
    tables: Mapping[str, Known],
    needed: Mapping[str, Collection[str]],
    options: ReadOptions,
) -> list[Fit]:
    """Match the report's `tables` to the data's, which must have the columns `needed`."""
    fits = []
    for name, entry in _paired(dataset, tables, needed):
        columns, known = dataset.columns(entry.name), tables[name]
        if lacking := [each for each in needed.get(name, ()) if not spelled(each, columns)]:
            raise _lacking(entry.name, sorted(lacking), columns)
        spellings = {each.lower(): each for each in [*known, *needed.get(name, ())]}
        names = {each: spellings[each.lower()] for each in columns if each.lower() in spellings}
        typed = any(known.values())
        if typed and (new := [each for each in columns if each not in names]):
            dataset.warnings.append(
                f"{entry.name} has {counted(len(new), 'column')} that the report doesn't know "
                f"({listed(new[:5])}), so what these give away is not labelled"
            )
        types = {each: known.get(each) for each in needed.get(name, ())}
        fits.append(Fit(name, entry, types, names, options))
    return fits


def as_reported(dataset: Dataset, fits: Sequence[Fit]) -> Dataset:
    """The tables that the report knows, as it knows them."""
    entries = {fit.name: Entry(fit.name, fit.table) for fit in fits}
    return Dataset(entries, dataset.warnings)


def typing(plan: Plan) -> Callable[[pa.RecordBatch], pa.Table]:
    """A function that types a raw batch, and raises `Misfit` if the plan doesn't hold for it."""
    names = [column.name for column in plan.columns]
    return lambda batch: pa.table([c.apply(batch.column(c.index)) for c in plan.columns], names)


def _paired(
    dataset: Dataset, tables: Mapping[str, Known], needed: Collection[str]
) -> Iterator[tuple[str, Entry]]:
    """By name; else by columns, as next month's file has another name."""
    named = {name: spelled(name, dataset.names) for name in tables}
    free = [name for name in dataset.names if name not in named.values()]
    for name, found in named.items():
        if found is None and name in needed:
            known = {column.lower() for column in tables[name]}
            alike = [t for t in free if known <= {c.lower() for c in dataset.columns(t)}]
            alike = free if len(dataset.names) == 1 == len(needed) else alike
            if len(alike) != 1:
                raise ParboristError(
                    f"The report doesn't fit the data: it needs a table {name!r}, and the data has "
                    f"{listed(dataset.names[:20])}. Give that table too, under that name."
                )
            free.remove(found := alike[0])
        if found is not None:
            yield name, dataset.entry(found)


def _lacking(table: str, lacking: Sequence[str], columns: Sequence[str]) -> ParboristError:
    close = nearest(lacking[0], columns, 1)
    hint = f"If {close[0]!r} is meant, rename it; else" if close else "Check the source, or"
    return ParboristError(
        f"The report doesn't fit the data: {table} has no column "
        f"{listed(list(map(repr, lacking[:10])), 'or')}. {hint} scan this data, "
        "by giving --seed in place of --report."
    )
