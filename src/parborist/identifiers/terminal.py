"""A result, for reading in a terminal."""

from collections import Counter

from parborist.identifiers.model import IdentifierReport, QuasiIdentifier, TableSearch
from parborist.identifiers.wording import blame, measure, scope, units
from parborist.query.text import counted
from parborist.report.screen import Screen
from parborist.report.wording import NOT_A_VERDICT

SHOWN = 8
"""Sets shown for each table, unless all are asked for."""


def print_identifiers(report: IdentifierReport, *, everything: bool = False) -> None:
    screen = Screen()
    screen.say(f"Direct identifiers: {len(report.identifiers) or 'none detected'}", style="bold")
    for each in report.identifiers:
        screen.say((each.column, "bold"), f" ({each.category}): {each.evidence}", margin="  - ")
    for search in report.search.tables:
        screen.gap()
        _table(screen, report, search, everything)
    screen.gap()
    screen.say(NOT_A_VERDICT, style="dim")
    screen.show()


def _table(screen: Screen, report: IdentifierReport, search: TableSearch, everything: bool) -> None:
    found = [each for each in report.quasi_identifiers if each.table == search.name]
    total = f"{len(found):,}" if found else "none found"
    screen.say(f"Quasi-identifiers in {search.name}: {total}", style="bold")
    screen.say(_meaning(report, search, bool(found)))
    shown = found if everything else found[:SHOWN]
    indent = len(shown[-1].id) + 4 if shown else 0
    for each in shown:
        screen.gap()
        names = (" + ".join(each.names), "bold")
        screen.say(
            names, f" singles out {measure(report, each)}", margin=f"  {each.id}".ljust(indent)
        )
        if each.rare_values:
            screen.say(f"Most to blame: {'; '.join(blame(each))}", margin=" " * indent, style="dim")
        if everything or each is shown[0]:
            screen.sql(each.sql, indent)
    if found:
        screen.gap()
    if len(found) > len(shown):
        more = f"{len(found) - len(shown):,} more are not shown."
        screen.say(f"{more} {_commonest(found)}")
    if len(found) > 1 and not everything:
        screen.say("For every set with its SQL, use --all or --out.", style="dim")
    screen.say(scope(search), style="dim" if search.complete else "yellow")


def _meaning(report: IdentifierReport, search: TableSearch, any_found: bool) -> str:
    k, share = report.settings.k, report.settings.min_share
    amount = "all" if share == 1 else f"at least {share * 100:g}%" if share else "any"
    group = "in a group of one" if k == 2 else f"in groups of fewer than {k}"
    subject = "Each of these minimal sets of columns" if any_found else "No set that was searched"
    return f"{subject} puts {amount} of the {units(search, search.units)} {group}."


def _commonest(found: list[QuasiIdentifier]) -> str:
    tally = Counter(name for each in found for name in each.names)
    parts = (f"{name} ({counted(sets, 'set')})" for name, sets in tally.most_common(4))
    return f"Most often involved: {', '.join(parts)}."
