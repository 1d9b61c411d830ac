"""Scanning what is left of the data against the original secrets."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

from parborist.data.related.links import is_unique
from parborist.data.related.relations import Relations
from parborist.protection.needs import Needs
from parborist.query.pairs import Pair
from parborist.report.model import Report
from parborist.scanning.attaching import attached
from parborist.scanning.questions import Question
from parborist.scanning.scan import Scanner


def rescan(
    scanner: Scanner, questions: Sequence[Question], dropped: set[str], needs: Needs, title: str
) -> tuple[Report, dict[str, list[Pair]]]:
    """A scan without the `dropped` columns, and its `exposed`. It leaves no trace in `scanner`."""
    options, warnings = scanner.options, scanner.dataset.warnings
    search = replace(options.search, progress=lambda s: options.search.progress(f"{title}. {s}"))
    own, before = copy(scanner), list(warnings)
    own.options, own.exposed = replace(options, search=search), {}
    own._indexes = {each.units: scanner.index(each.units) for each in questions}

    def left(question: Question) -> Question:
        usable = (each for each in question.attributes if not needs.lost(each.columns, dropped))
        units = question.units
        if not all(route.single for route in units.routes):
            units = replace(units, routes=())  # Its rows are attached already.
        return replace(question, units=units, attributes=tuple(usable))

    try:
        unlinked = [_unlinked(scanner, each, dropped) for each in questions]
        report = own.report([left(each) for each in attached(unlinked, search, dropped)])
        return report, own.exposed
    finally:
        warnings[:] = before


def _unlinked(scanner: Scanner, question: Question, dropped: set[str]) -> Question:
    """The question without what a row reached by a pointer that it no longer has.

    Every other link is taken to hold still: rows that share a dropped key can often be matched.
    """
    units, dataset, relations = question.units, scanner.asker.dataset, scanner.asker.relations
    secret = question.secret
    if units.groups or not units.routes or (secret and secret.sql is not None):
        return question
    cut = [
        link
        for link in relations.links
        for side in (link, link.reverse)
        if side.table == units.table
        and any(f"{side.table}.{name}" in dropped for name in side.columns)
        and not is_unique(dataset.table(side.table), side.columns)
    ]
    if not cut:
        return question
    fewer = Relations(dataset, relations.options, relations.defined)
    fewer.links = [link for link in relations.links if link not in cut]
    said = len(dataset.warnings)
    units = fewer.units(units.table)
    del dataset.warnings[said:]
    pairs = [pair for pair in question.pairs if pair.attribute in units.attributes]
    return replace(question, units=units, attributes=units.attributes, pairs=pairs)
