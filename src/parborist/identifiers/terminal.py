"""A result, for reading in a terminal."""

from collections import Counter

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from parborist.identifiers.model import IdentifierReport, QuasiIdentifier, TableSearch
from parborist.identifiers.wording import blame, percent, scope, units
from parborist.query.text import counted, visible

SHOWN = 10
"""Sets shown for each table, unless all are asked for."""


def print_identifiers(report: IdentifierReport, *, everything: bool = False) -> None:
    console = Console(highlight=False)

    def say(text: str = "", style: str = "") -> None:
        console.print(Text(visible(text), style), soft_wrap=not console.is_terminal)

    say(f"Direct identifiers: {len(report.identifiers) or 'none detected'}", "bold")
    if report.identifiers:
        rows = [[each.column, each.category, each.evidence] for each in report.identifiers]
        console.print(_table(["Column", "Category", "Evidence"], rows))
    for search in report.search.tables:
        found = [each for each in report.quasi_identifiers if each.table == search.name]
        say()
        say(f"Quasi-identifiers in {search.name}: {len(found) or 'none found'}", "bold")
        say(_meaning(report, search, bool(found)))
        shown = found if everything else found[:SHOWN]
        if found:
            console.print(_sets(shown))
            if len(found) > len(shown):
                say(
                    f"... and {len(found) - len(shown):,} more: see --all, or save them with --out."
                )
                say(_commonest(found))
            say(f"SQL for {found[0].id}:", "dim")
            console.print(Text(f"  {visible(found[0].sql)}", "cyan"), soft_wrap=True)
        say(scope(search), "dim" if search.complete else "yellow")
    say()
    say("This is evidence for a review, not a legal verdict.", "dim")


def _meaning(report: IdentifierReport, search: TableSearch, any_found: bool) -> str:
    k, share = report.settings.k, report.settings.min_share
    amount = "all" if share == 1 else f"at least {share * 100:g}%" if share else "any"
    group = "in a group of one" if k == 2 else f"in groups of fewer than {k}"
    subject = "Each of these minimal sets of columns" if any_found else "No set that was searched"
    return f"{subject} puts {amount} of the {units(search, search.units)} {group}."


def _sets(found: list[QuasiIdentifier]) -> Table:
    blamed = any(each.rare_values for each in found)
    table = _table(["Id", "Singled out", "Share", "Columns"], [])
    table.columns[-1].header = "Columns, and the rare values most to blame" if blamed else "Columns"
    for column in table.columns[1:3]:
        column.justify, column.no_wrap = "right", True
    for each in found:
        columns = Text.assemble((visible(" + ".join(each.names)), "bold"))
        for value in blame(each):
            columns.append(f"\n  {visible(value)}", "dim")
        table.add_row(each.id, f"{each.singled_out:,}", percent(each.share), columns)
    return table


def _commonest(found: list[QuasiIdentifier]) -> str:
    tally = Counter(name for each in found for name in each.names)
    parts = (f"{name} ({counted(sets, 'set')})" for name, sets in tally.most_common(4))
    return f"Most often involved: {', '.join(parts)}."


def _table(headers: list[str], rows: list[list[str]]) -> Table:
    columns = (Column(header, overflow="fold") for header in headers)
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False)
    for row in rows:
        table.add_row(*(Text(visible(cell)) for cell in row))
    return table
