"""The rows that the quasi-identifiers of a saved `identifiers` result single out."""

from parborist.data.dataset import Dataset
from parborist.data.frame import Frame
from parborist.identifiers.groups import in_small_groups
from parborist.identifiers.model import IdentifierReport
from parborist.protection.events import Found


def columns_read(report: IdentifierReport) -> dict[str, set[str]]:
    """By table."""
    read = {table.name: set(table.per) for table in report.search.tables}
    for each in report.quasi_identifiers:
        read.setdefault(each.table, set()).update(each.names)
    return read


def singled_out(dataset: Dataset, report: IdentifierReport) -> Found:
    """Groups are counted in the data at hand: who stands out there depends on who else is in it."""
    people = {table.name: table.per for table in report.search.tables}
    found: Found = {}
    for table in dict.fromkeys(each.table for each in report.quasi_identifiers):
        sets = [each for each in report.quasi_identifiers if each.table == table]
        frame, per = Frame(dataset.table(table).data), people.get(table, [])
        rows = in_small_groups(frame, [tuple(each.names) for each in sets], per, report.settings.k)
        found[table] = {each.id: bits for each, bits in zip(sets, rows, strict=True)}
    return found
