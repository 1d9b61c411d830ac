"""Groups: the units of `--per` and `--window`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from sqlglot import exp

from parborist.data.dataset import Dataset
from parborist.data.related.keys import (
    DAY,
    Numbers,
    Term,
    alike,
    coded,
    combined,
    taken,
    whole,
    window_starts,
)
from parborist.data.related.links import Link, comparable, is_unique, named_columns
from parborist.errors import ParboristError
from parborist.query.names import spelled
from parborist.query.scopes import sources
from parborist.query.text import counted, listed
from parborist.query.types import column, table

WINDOW_START = "window_start"
TIMES = ("date", "timestamp")
LONGEST_WINDOW = 36_500 * DAY
_SECONDS = {
    **dict.fromkeys(("s", "sec", "second"), 1),
    **dict.fromkeys(("m", "min", "minute"), 60),
    **dict.fromkeys(("h", "hr", "hour"), 3600),
    **dict.fromkeys(("d", "day"), DAY),
    **dict.fromkeys(("w", "week"), 7 * DAY),
}


@dataclass(frozen=True)
class Member:
    """A table that attaches to groups. `terms` are its values for those keys that it has."""

    table: str
    terms: dict[str, Term]


@dataclass(frozen=True, eq=False)
class Groups:
    """`data` has a row for each group, and a column for each key. SQL calls it `alias`."""

    alias: str
    data: pa.Table
    members: tuple[Member, ...]
    per: tuple[str, ...]
    seconds: int | None

    @property
    def name(self) -> str:
        """What a group is, such as "user and 15m window"."""
        return listed(
            [*self.per, *([f"{window_text(self.seconds)} window"] if self.seconds else [])]
        )

    @property
    def times(self) -> list[str]:
        """The columns that place rows in windows."""
        terms = ((each.table, each.terms.get(WINDOW_START)) for each in self.members)
        return [f"{name}.{term.column}" for name, term in terms if term]

    @property
    def makers(self) -> list[Member]:
        """The members that have every key: a group exists if one of them has a row in it."""
        return [each for each in self.members if len(each.terms) == self.data.num_columns]

    def source(self) -> exp.Subquery:
        """The groups, for FROM."""
        selects = []
        for member in self.makers:
            keys = [
                term.sql() if term.column == name and not term.seconds else _as(term.sql(), name)
                for name, term in member.terms.items()
            ]
            given = (
                column(t.column, t.alias).is_(exp.null()).not_() for t in member.terms.values()
            )
            selects.append(exp.select(*keys).from_(table(member.table)).where(*given))
        every = exp.union(*selects, copy=False) if len(selects) > 1 else selects[0].distinct()
        return every.subquery(exp.to_identifier(self.alias, quoted=True), copy=False)


def _as(value: exp.Expr, name: str) -> exp.Expr:
    return value.as_(name, quoted=True)


def member_selects(select: exp.Select) -> list[exp.Select]:
    """The SELECTs that make the groups of a query on groups; none for a query on rows."""
    source = sources(select)[0]
    if not isinstance(source, exp.Subquery) or source.alias.rstrip("_") != "units":
        return []
    found = list(source.find_all(exp.Select))
    plain = all(
        not each.is_star and [type(s) for s in sources(each)] == [exp.Table] for each in found
    )
    return found if plain else []


def window_seconds(window: object) -> int:
    """The width that `--window` asks for.

    >>> window_seconds("15m"), window_seconds("1.5 hours")
    (900, 5400)
    """
    text = f"{window.total_seconds()}s" if hasattr(window, "total_seconds") else str(window)
    found = re.fullmatch(r"(\d{1,12}\.?\d*) *([a-z]+)", text.strip().lower())
    unit = found and (_SECONDS.get(found[2]) or _SECONDS.get(found[2].removesuffix("s")))
    seconds = round(float(found[1]) * unit, 6) if found and unit and found[2] != "ms" else 0
    if not 1 <= seconds <= LONGEST_WINDOW or seconds % 1:
        raise ParboristError(
            "--window takes a length of whole seconds, up to 100 years, such as 30s, 15m, 1h, 1d "
            "or 2w."
        )
    return int(seconds)


def window_text(seconds: int) -> str:
    unit = next(each for each in "dhms" if seconds % _SECONDS[each] == 0)
    return f"{seconds // _SECONDS[unit]}{unit}"


def group_numbers(
    data: pa.Table, per: Sequence[str], seconds: int | None, time: str | None
) -> Numbers:
    """A number for each row's group, or -1 if it is in none."""
    keys = [whole(data[name]) for name in per]
    keys += [window_starts(whole(data[time]), seconds)] if seconds else []
    return combined([coded(each)[0] for each in keys])


def time_columns(dataset: Dataset, given: Sequence[str]) -> dict[str, str]:
    """The column that `--time` names for each table."""
    chosen: dict[str, str] = {}
    for name in given:
        found = named_columns(dataset, name)
        timed = [(t, c) for t, c in found if dataset.table(t).column(c).type in TIMES]
        if not timed:
            owner, own = found[0]
            raise ParboristError(
                f"--time needs dates or times, and {owner}.{own} is "
                f"{dataset.table(owner).column(own).type}. Name another column, or read this one "
                f'as a time with --type "{own}=timestamp".'
            )
        chosen = dict(timed) | chosen
    return chosen


def time_of(dataset: Dataset, name: str, times: dict[str, str]) -> str | None:
    """The column that says when a table's rows happened: the chosen one, else the first."""
    columns = dataset.table(name).columns
    return times.get(name) or next((each.name for each in columns if each.type in TIMES), None)


def window_term(dataset: Dataset, name: str, alias: str, time: str, seconds: int) -> Term:
    return Term(alias, time, seconds, dataset.table(name).column(time).type == "date")


def make_groups(
    dataset: Dataset,
    main: str,
    per: Sequence[str],
    seconds: int | None,
    times: dict[str, str],
    links: Sequence[Link],
) -> Groups:
    """Group the rows of every table that has the keys."""
    names = sorted(dataset.names, key=lambda name: name != main)
    terms: dict[str, dict[str, Term]] = {name: {} for name in names}
    keys = []
    for asked in per:
        key, holders = _holders(dataset, asked, main, links)
        if key not in keys:
            keys.append(key)
            for name, own in holders.items():
                if Term(name, own) not in terms[name].values():
                    terms[name][key] = Term(name, own)
    if seconds:
        _add_windows(dataset, terms, keys, seconds, times)
    members = tuple(Member(name, own) for name, own in terms.items() if own)
    wanted = [*keys, *[WINDOW_START] * bool(seconds)]
    makers = [each for each in members if len(each.terms) == len(wanted)]
    if not makers:
        needs = [*keys, *["a time column"] * bool(seconds)]
        raise ParboristError(
            f"No table has {listed(needs)} together. Use fewer --per columns, or join the tables "
            'that hold them with --link "a.x = b.y".'
        )
    for member in members:
        _warn_of_missing(dataset, member)
    alias = "units"
    while spelled(alias, dataset.names):
        alias += "_"
    return Groups(alias, _distinct(dataset, makers, wanted), members, tuple(keys), seconds)


def _holders(
    dataset: Dataset, asked: str, main: str, links: Sequence[Link]
) -> tuple[str, dict[str, str]]:
    """A key's name, and its column in each table: one of that name, else one linked to it."""
    found = named_columns(dataset, asked)
    first = next((each for each in found if each[0] == main), found[0])
    kind = dataset.table(first[0]).column(first[1]).type
    same = [first]
    # Each table has its own "id"; any other name is taken to mean one thing everywhere.
    for other in named_columns(dataset, first[1]) if first[1].lower() != "id" else ():
        if comparable(kind, theirs := dataset.table(other[0]).column(other[1]).type):
            same.append(other)
        else:
            dataset.warnings.append(
                f"{'.'.join(other)} is {theirs} and {'.'.join(first)} is {kind}, so they are not "
                f'one key; read both alike with --type "{first[1]}=text"'
            )
    ends = [link.ends for link in links if len(link.columns) == 1]
    for each in same:  # It grows as links are followed.
        same += [b for pair in ends for a, b in (pair, pair[::-1]) if a == each and b not in same]
    holders: dict[str, str] = {}
    for name, _ in same:
        rivals = [c for t, c in same if t == name]
        named = spelled(first[1], rivals)
        holders.setdefault(name, named or min(rivals, key=dataset.columns(name).index))
    return first[1], holders


def _add_windows(
    dataset: Dataset,
    terms: dict[str, dict[str, Term]],
    keys: Sequence[str],
    seconds: int,
    times: dict[str, str],
) -> None:
    if spelled(WINDOW_START, keys):
        raise ParboristError(f"--window makes a column {WINDOW_START}, so --per cannot name one.")
    timed = {name: time for name in terms if (time := time_of(dataset, name, times))}
    if not timed:
        raise ParboristError(
            "--window needs a column of dates or times, and no table has one. Name it with "
            '--time COL, and if it is not read as a time, add --type "COL=timestamp".'
        )
    # A table with one row for each person describes people: a birthday is no event.
    events = {
        name: time
        for name, time in timed.items()
        if name in times
        or not terms[name]
        or not is_unique(dataset.table(name), tuple(t.column for t in terms[name].values()))
    }
    complete = any(len(terms[name]) == len(keys) for name in events)
    for name, time in (events if complete else timed).items():
        terms[name][WINDOW_START] = window_term(dataset, name, name, time, seconds)


def _warn_of_missing(dataset: Dataset, member: Member) -> None:
    for name in dict.fromkeys(term.column for term in member.terms.values()):
        if missing := dataset.table(member.table).missing(name):
            dataset.warnings.append(
                f"{member.table}.{name} is missing in {counted(missing, 'row')}, "
                "left out of every group"
            )


def _distinct(dataset: Dataset, makers: Sequence[Member], keys: Sequence[str]) -> pa.Table:
    values = {
        key: pa.concat_arrays(
            alike([each.terms[key].values(dataset.table(each.table).data) for each in makers])
        )
        for key in keys
    }
    numbers, firsts = np.unique(
        combined([coded(each)[0] for each in values.values()]), return_index=True
    )
    return pa.table({key: taken(each, firsts[numbers >= 0]) for key, each in values.items()})
