"""What only the HTML report has room to spell out."""

from collections.abc import Sequence

from parborist.query.pairs import MOST_SPELLED, Part, Words
from parborist.query.text import listed, spell
from parborist.report.model import DataInfo, Finding, Report
from parborist.report.shortening import clipped
from parborist.report.wording import LONGEST_NAME, column_name, column_names

_MOST_VALUES = 10
_FUNCTIONS = {
    "eq": "a value",
    "ne": "any but one value",
    "null": "a missing value",
    "within": "a range",
    "word": "a word in a text",
    "part": "the hour, weekday or month",
    "in": "a set of values",
    "union": "alternatives",
    "exists": "a related row",
    "aggregate": "a count, sum, average or extreme of related rows",
    "sequence": "the order of related events",
}


def columns_by_table(data: DataInfo, columns: Sequence[str], most: int) -> str:
    """`column_names`, but a table with several of them is named once."""
    if len(data.tables) == 1:
        return column_names(data, columns, most)
    names = sorted((table.name for table in data.tables), key=len, reverse=True)
    groups: dict[str, list[str]] = {}
    for column in columns[:most]:
        table = next((name for name in names if column.startswith(f"{name}.")), column)
        groups.setdefault(table, []).append(column)
    parts = []
    for table, own in groups.items():
        short = [clipped(each.removeprefix(f"{table}."), LONGEST_NAME) for each in own]
        inside = ", ".join("its row count" if each == "*" else each for each in short)
        several = f"{clipped(table, LONGEST_NAME)} ({inside})"
        parts.append(several if own[1:] else column_name(data, own[0]))
    return listed(parts + [f"{len(columns) - most:,} more"] * (len(columns) > most))


def value_sets(finding: Finding) -> list[str]:
    """The sets of values or words that the query's English only counts, spelled out."""
    sets = []
    for pair in dict.fromkeys(finding.query.pairs if finding.query else ()):
        kind = "words" if isinstance(pair, Words) else "values"
        values = getattr(pair, kind, ())
        if len(values) > MOST_SPELLED and not isinstance(pair, Part):
            shown = [clipped(spell(value), LONGEST_NAME) for value in values[:_MOST_VALUES]]
            more = f"; and {len(values) - len(shown):,} more" if values[_MOST_VALUES:] else ""
            name = clipped(pair.attribute.english(), LONGEST_NAME)
            sets.append(f"The {len(values):,} {kind} for {name}: {'; '.join(shown)}{more}.")
    return sets


def functions(report: Report) -> str:
    """What queries could test, with the names that `--functions` takes."""
    names = report.settings.functions
    return "; ".join(
        f"{_FUNCTIONS[name]} ({name})" if name in _FUNCTIONS else name for name in names
    )
