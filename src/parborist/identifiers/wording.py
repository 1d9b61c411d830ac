"""The sentences that every view of a result shares."""

from parborist.identifiers.model import IdentifierReport, QuasiIdentifier, TableSearch
from parborist.query.text import counted
from parborist.report.shortening import clipped
from parborist.report.wording import share


def units(search: TableSearch, number: int) -> str:
    return counted(number, "person", "people") if search.per else counted(number, "row")


def measure(report: IdentifierReport, found: QuasiIdentifier) -> str:
    search = next(each for each in report.search.tables if each.name == found.table)
    return f"{units(search, found.singled_out)} ({share(found.singled_out, search.units)})"


def blame(found: QuasiIdentifier) -> list[str]:
    """The rare values most to blame, each with the rows that hold it."""
    return [
        f"{each.column[len(found.table) + 1 :]} "
        f"{'is missing' if each.value is None else '= ' + clipped(each.value, 40)} "
        f"({counted(each.rows, 'row')})"
        for each in found.rare_values
    ]


def scope(search: TableSearch) -> str:
    """How far the search of a table went."""
    if search.exhaustive_depth == search.columns:
        columns = counted(search.columns, "column")
        return f"{search.name}: the search covered every set of its {columns}."
    limit = "--depth" if search.complete else "the budget"
    return (
        f"{search.name}: the search covered every set of up to {search.exhaustive_depth} of its "
        f"{search.columns} columns, and was stopped there by {limit}."
    )
