"""A result as HTML, in the look of a scan's report."""

from collections import Counter

from jinja2 import ChoiceLoader, PackageLoader
from markupsafe import Markup

from parborist.identifiers import wording
from parborist.identifiers.model import IdentifierReport
from parborist.query.text import counted
from parborist.report.html import environment, standalone
from parborist.report.wording import some

_MOST_SETS = 200
"""Shared among the tables."""


def page(report: IdentifierReport) -> str:
    """The result as a whole HTML document."""
    return standalone(f"Identifiers in {_subject(report)}", body(report))


def body(report: IdentifierReport) -> Markup:
    """The result as an `<article>`, for a page that has the report's stylesheet."""
    loader = ChoiceLoader(
        [PackageLoader(f"parborist.{part}") for part in ("identifiers", "report")]
    )
    template = environment().overlay(loader=loader).get_template("identifiers.html")
    sets = [each.columns for each in report.quasi_identifiers]
    direct = list(dict.fromkeys(each.column for each in report.identifiers))
    involved = Counter(name for columns in sets if len(columns) > 1 for name in columns)
    return Markup(
        template.render(
            report=report,
            words=wording,
            subject=_subject(report),
            answer=_answer(report),
            scopes=[wording.scope(table) for table in report.search.tables],
            direct=direct,
            alone=[first for first, *others in sets if not others and first not in direct],
            involved=[name for name, _ in involved.most_common(5)],
            most=max(3, min(40, _MOST_SETS // max(len(report.search.tables), 1))),
        )
    )


def _subject(report: IdentifierReport) -> str:
    return some([table.name for table in report.search.tables], 4)


def _answer(report: IdentifierReport) -> str:
    direct, sets = len(report.identifiers), len(report.quasi_identifiers)
    parts = [counted(direct, "direct identifier")] * bool(direct)
    parts += [counted(sets, "set of columns", "sets of columns")] * bool(sets)
    if not parts:
        return "No identifier was found, as far as the search went"
    return f"{' and '.join(parts)} can single people out"
