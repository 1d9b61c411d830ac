"""What `label` and `protect` did, for a person at a terminal."""

from collections.abc import Sequence
from itertools import groupby

from parborist.protection.model import PRIVACY, Labelling, Marked, Protection
from parborist.protection.wording import LIMITS, percent, short, why
from parborist.query.text import counted
from parborist.report import wording
from parborist.report.screen import Screen

MOST_SHOWN = 40
"""Ids of one seed."""


def print_labelling(result: Labelling) -> None:
    screen = Screen()
    screen.say(f"Wrote {result.out}, with the column {PRIVACY}.", style="bold")
    for table in result.tables:
        share = percent(table.labelled / max(table.rows, 1))
        screen.say(
            f"{table.name}: {table.labelled:,} of {counted(table.rows, 'row')} labelled ({share})."
        )
    _marks(screen, result.marks, several=len(result.tables) > 1)
    screen.show()


def print_protection(result: Protection) -> None:
    screen, several = Screen(), len(result.tables) > 1
    if not result.safe:
        screen.say("No safe copy: nothing was written.", style="bold red")
        for finding in result.remaining[:5]:
            screen.say(f"{finding.text} (score {wording.number(finding.value)})", margin="  ")
        screen.show()
        return
    screen.say(
        f"Wrote {result.out}, which keeps {percent(result.kept_share)} of the data.", style="bold"
    )
    for table in result.tables:
        columns = f"{table.kept_columns} of {counted(table.columns, 'column')}"
        screen.say(f"{table.name}: {columns}, {table.kept_rows:,} of {counted(table.rows, 'row')}.")
    if result.reasons:
        screen.gap()
        fewest = ", the fewest that will do" if result.fewest else ""
        screen.say(f"Dropped {counted(len(result.reasons), 'column')}{fewest}:", style="bold")
        prefix = "" if several else f"{result.tables[0].name}."
        for reason in result.reasons:
            name = reason.column.removeprefix(prefix)
            screen.say((name, "bold"), f": {why(reason, result)}", margin="  - ")
    if result.by == "rows":
        screen.gap()
        screen.say(f"Withheld {counted(result.dropped_rows, 'row')}:", style="bold")
        _marks(screen, result.withheld, several=several)
    _proof(screen, result)
    screen.gap()
    screen.say(LIMITS[result.by], style="dim")
    screen.show()


def _proof(screen: Screen, result: Protection) -> None:
    screen.gap()
    if result.by == "columns":
        screen.say(
            f"Scanned again: no query that beats chance reaches {result.limit:g}.", style="bold"
        )
    for seed in result.seeds:
        screen.say(seed.text, margin=f"  {seed.id}  ")
        for left in (each for each in result.remaining if each.id.startswith(f"{seed.id}.")):
            score = wording.number(left.value) + (", may be chance" if left.verdict else "")
            screen.say(f"Strongest left: {short(left.text)} (score {score}).", margin="      ")
        screen.say(wording.searched(seed.search), margin="      ")


def _marks(screen: Screen, marks: Sequence[Marked], *, several: bool) -> None:
    ids = max((len(each.id) for each in marks), default=0)
    digits = max((len(f"{each.rows:,}") for each in marks), default=0)
    for _, group in groupby(
        marks, lambda each: each.id.split(".")[0] if each.id[:1] != "q" else ""
    ):
        own = list(group)
        screen.gap()
        for each in own[:MOST_SHOWN]:
            figures = f"  {each.id:<{ids}}  {each.rows:>{digits},}  {percent(each.share):>6}  "
            screen.say(short(each.text), f" (in {each.table})" * several, margin=figures)
        if len(own) > MOST_SHOWN:
            screen.say(f"and {len(own) - MOST_SHOWN:,} more: --format json lists all.", margin="  ")
