"""A saved result of `scan` or `identifiers`, and the labellers that apply it to some data."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeAlias

from sqlglot import exp

from parborist.data.dataset import Dataset
from parborist.data.defined import Definitions, define, named_formulas
from parborist.data.options import ReadOptions
from parborist.errors import ParboristError
from parborist.protection.applying import Labeller
from parborist.protection.events import Found, marked_rows
from parborist.protection.fitting import Fit, as_reported, fits_of, typing
from parborist.protection.marks import Mark, RowTest
from parborist.query.parsing import parse
from parborist.query.text import listed
from parborist.report.codec import read_versioned
from parborist.report.model import FORMAT, Report

if TYPE_CHECKING:
    from parborist.identifiers.model import IdentifierReport

Saved: TypeAlias = "Report | IdentifierReport"


def loaded(report: Any) -> Saved:
    """The result that `report` is, or is the path of."""
    path = isinstance(report, str | os.PathLike)
    if isinstance(report, Report):
        return report
    if path and "quasi_identifiers" not in read_versioned(report, "report", FORMAT):
        return Report.load(report)
    from parborist.identifiers.model import IdentifierReport

    if not (path or isinstance(report, IdentifierReport)):
        raise ParboristError(
            f"A {type(report).__name__} is no report. Pass what `scan` or `find_identifiers` "
            "returned, or the path of its JSON; for seeds, use seeds=."
        )
    return IdentifierReport.load(report) if path else report


def reading_options(report: Saved, given: Mapping[str, Any]) -> ReadOptions:
    """The options that the report's data was read with, unless others are `given`.

    A scan's declared types are left out: its tables hold every column's type.
    """
    unused = {"redact", "type"} if isinstance(report, Report) else {"redact"}
    unused |= {"day_first", "month_first"} if {"day_first", "month_first"} & set(given) else set()
    names = {each.name for each in fields(ReadOptions)} - unused
    stored = {name: value for name, value in report.settings.reading.items() if name in names}
    try:
        ReadOptions(**stored)
    except (TypeError, AttributeError, ValueError) as error:
        raise ParboristError("The report's reading options are damaged. Scan again.") from error
    return ReadOptions(**{**stored, **given})


def scan_labellers(
    dataset: Dataset,
    report: Report,
    marks: Sequence[Mark],
    options: ReadOptions,
    attribute: Definitions,
) -> Iterator[list[Labeller]]:
    """Ways to label, of which the first needs little memory but may meet a `Misfit`."""
    functions = {name: each for name, each in named_formulas(attribute) if callable(each)}
    fits = scan_fits(dataset, report, marks, options, functions)
    if all(mark.by_row for mark in marks) and not functions:
        notes: list[str] = []
        streaming = [_streaming(fit, marks, notes) for fit in fits]
        if all(streaming):
            before = len(dataset.warnings)
            dataset.warnings += notes
            yield _with_the_rest(dataset, [each for each in streaming if each])
            del dataset.warnings[before:]
    known = define(as_reported(dataset, fits), functions, report.data.table or None).dataset
    yield knowing(dataset, marked_rows(known, marks), fits)


def scan_fits(
    dataset: Dataset,
    report: Report,
    marks: Sequence[Mark],
    options: ReadOptions,
    functions: Mapping[str, object],
) -> list[Fit]:
    tables = {t.name: {c.name: c.type for c in t.columns} for t in report.data.tables}
    needed = _needed(marks, tables, report.settings.attributes, functions)
    return fits_of(dataset, tables, needed, options)


def identifier_labellers(
    dataset: Dataset, report: "IdentifierReport", options: ReadOptions
) -> list[Labeller]:
    from parborist.protection.singling import singled_out

    fits = identifier_fits(dataset, report, options)
    return knowing(dataset, singled_out(as_reported(dataset, fits), report), fits)


def identifier_fits(
    dataset: Dataset, report: "IdentifierReport", options: ReadOptions
) -> list[Fit]:
    from parborist.protection.singling import columns_read

    if report.settings.redacted:
        raise ParboristError("The report is redacted. Use one that was made without --redact.")
    needed = columns_read(report)
    fits = fits_of(dataset, {t: dict.fromkeys(c) for t, c in needed.items()}, needed, options)
    if direct := list(dict.fromkeys(each.column for each in report.identifiers)):
        dataset.warnings.append(
            f"direct identifiers get no label, as they name a person in every row: {listed(direct)}"
        )
    return fits


def knowing(dataset: Dataset, found: Found, fits: Sequence[Fit]) -> list[Labeller]:
    known = [Labeller.knowing(fit.entry, found.get(fit.name, {})) for fit in fits]
    return _with_the_rest(dataset, known)


def _with_the_rest(dataset: Dataset, labellers: Sequence[Labeller]) -> list[Labeller]:
    """A labeller for every table, in their order."""
    known = {each.entry.name: each for each in labellers}
    warn_unscanned(dataset, [name for name in dataset.names if name not in known])
    return [known.get(e.name) or Labeller.knowing(e, {}) for e in dataset.entries.values()]


def warn_unscanned(dataset: Dataset, tables: Sequence[str]) -> None:
    if tables:
        dataset.warnings.append(f"not scanned, so no row is marked there: {listed(tables)}")


def _streaming(fit: Fit, marks: Sequence[Mark], notes: list[str]) -> Labeller | None:
    own = [mark for mark in marks if mark.seed.table == fit.name]
    if not own:
        return Labeller.knowing(fit.entry, {})
    if (plan := fit.first_plan(notes.append)) is None or not plan.columns:
        return None
    test, typed = RowTest(own), typing(plan)
    ids = [mark.id for mark in own]
    return Labeller(fit.entry, ids, lambda batch, _: test.bits(fit.name, typed(batch)))


def _needed(
    marks: Sequence[Mark],
    tables: Mapping[str, Mapping[str, object]],
    attributes: Sequence[str],
    functions: Mapping[str, object],
) -> dict[str, set[str]]:
    """The columns that the marks read, by table. Keys that they join on count too."""
    places = {
        f"{table}.{name}": (table, name) for table in tables for name in [*tables[table], "*"]
    }
    needed: dict[str, set[str]] = {}
    for mark in marks:
        if mark.seed.table not in tables or not set(mark.columns) <= set(places):
            raise ParboristError(f"The report is damaged: {mark.id} reads columns that it lacks.")
        query = mark.finding and mark.finding.query
        own = [pair.attribute for pair in query.pairs] if query else []
        texts = [mark.seed.definition or "", *(each.sql for each in own if each.sql)]
        trees = [parse(text, "report") for text in (texts[1:] if mark.query else texts)]
        words = {node.name for tree in trees for node in tree.find_all(exp.Identifier)}
        words |= {each.name for each in own if not each.sql}
        if lacking := words.intersection(attributes) - set(functions):
            raise ParboristError(
                f"The report needs the Python function {min(lacking)!r}, which it cannot hold. "
                "Pass it to label() as you did to scan(), with attribute=."
            )
        read = [places[name] for name in mark.columns]
        for table in {mark.seed.table, *(table for table, _ in read), *words.intersection(tables)}:
            names = {name for at, name in read if at == table and name != "*"}
            needed.setdefault(table, set()).update(names, words.intersection(tables[table]))
    return needed
