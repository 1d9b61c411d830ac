"""What `label` and `protect` did, for a person at a terminal."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from parborist.protection.model import PRIVACY, Labelling, Marked, Protection
from parborist.protection.wording import LIMITS, percent, short, why
from parborist.query.text import counted, listed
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
        kept = f"{columns}, {table.kept_rows:,} of {counted(table.rows, 'row')}"
        screen.say(f"{table.name}: {kept if table.kept_columns else 'left out'}.")
    if result.reasons:
        screen.gap()
        fewest = ", the fewest that will do" if result.fewest else ""
        screen.say(f"Dropped {counted(len(result.reasons), 'column')}{fewest}:", style="bold")
        prefix = "" if several else f"{result.tables[0].name}."
        for name, because in _dropped(result):
            screen.say((name.removeprefix(prefix), "bold"), f": {because}", margin="  - ")
    if result.by == "rows":
        screen.gap()
        screen.say(f"Withheld {counted(result.dropped_rows, 'row')}:", style="bold")
        if several:
            screen.say("Those below, and the rows of linked tables that point to them.")
        _marks(screen, result.withheld, several=several)
    _proof(screen, result)
    screen.gap()
    screen.say(LIMITS[result.by], style="dim")
    screen.show()


def _dropped(result: Protection) -> Iterator[tuple[str, str]]:
    """Each column with its reason. Those of a table that went whole are named together."""
    reasons = {each.column: why(each, result) for each in result.reasons}
    for table in (each for each in result.tables if not each.kept_columns):
        own = {c: reasons.pop(c) for c in list(reasons) if c.startswith(f"{table.name}.")}
        for because in dict.fromkeys(own.values()):
            names = [column for column in own if own[column] == because]
            yield f"all of {table.name}" if names == list(own) else listed(names), because
    yield from reasons.items()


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

    def figures(name: str, each: Marked) -> str:
        return f"  {name:<{ids}}  {each.rows:>{digits},}  {percent(each.share):>6}  "

    for _, group in groupby(
        marks, lambda each: each.id.split(".")[0] if each.id[:1] != "q" else ""
    ):
        own = [list(tables) for _, tables in groupby(group, lambda each: each.id)]
        screen.gap()
        for tables in own[:MOST_SHOWN]:
            first = tables[0]
            margin = f"  {first.id:<{ids}}  " if several else figures(first.id, first)
            screen.say(short(first.text), margin=margin)
            for each in tables * several:
                screen.say(f"of {each.table}", margin=figures("", each))
        if len(own) > MOST_SHOWN:
            screen.say(f"and {len(own) - MOST_SHOWN:,} more: --format json lists all.", margin="  ")
