"""Where a table starts among a file's first rows, and whether its first row holds names."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from parborist.data.options import ReadOptions
from parborist.data.raw import Warn
from parborist.data.typing.cells import MARKERS
from parborist.data.typing.numbers import looks_like_number
from parborist.data.typing.times import looks_like_time

Cells = Sequence[str]

SAMPLE_ROWS = 200
_MOST_TITLE_ROWS = 50
_MOST_COLUMNS_JUDGED = 60
_RULE = re.compile(r"[-=_+:|\s]*")
_VALUE = re.compile(r"\S+@\S+\.\w+|https?://\S+|[-+(]?\d[-\d\s().:/]{4,}|[\da-fA-F-]{16,}")
_ADDRESS = re.compile(r"[\w.+-]+@[\w.-]+\.[a-z]{2,}")
_MISSING = frozenset(MARKERS)
_NAME_WORDS = frozenset(
    """id name first last email mail phone address street city town country state region zip code
    date time type kind category class group label status title description note notes comment text
    value key user customer sex gender age job role place location venue product item tag tags
    column col field diagnosis secret""".split()  # noqa: SIM905
)


@dataclass(frozen=True)
class Heading:
    """The places of a table's first row, which holds names if `named`, and of its data."""

    first: int
    named: bool
    body: int


def filled(row: Cells) -> int:
    return sum(bool(cell.strip()) for cell in row)


def find_heading(rows: Sequence[Cells], label: str, options: ReadOptions, warn: Warn) -> Heading:
    """The heading of `rows`, of which some must be filled. Empty lines are rows too."""
    rows = [[cell.strip() for cell in row] if filled(row) else [] for row in rows]
    places = [place for place, row in enumerate(rows) if row and not _is_rule(row)]
    first = places[0] if places else 0
    if options.skip is None and (titles := _title_rows(rows, places)):
        first = places[titles]
        lines = "line was" if first == 1 else f"{first} lines were"
        warn(f"{label}: the first {lines} left out as a title. Set how many with --skip.")
    below = [rows[place] for place in places if place > first]
    ruled = first + 1 < len(rows) and _is_rule(rows[first + 1])
    named = options.header
    if named is None:
        evidence = 1 if ruled else evidence_of_names(rows[first], below)
        named = evidence >= 0
        if evidence == 0 and below:
            warn(
                f"{label}: the first row was taken to hold the columns' names. "
                "Use --no-header if it is data, or --header to confirm."
            )
        elif not named:
            warn(
                f"{label}: the first row looks like data, so the columns are called column1, "
                "column2 and so on. If it holds their names, use --header."
            )
    return Heading(first, named, first + named + (named and ruled))


def _is_rule(row: Cells) -> bool:
    line = "".join(row)
    return _RULE.fullmatch(line) is not None and re.search("---|===|___", line) is not None


def _title_rows(rows: Sequence[Cells], places: list[int]) -> int:
    """How many of the filled rows, which are at `places`, stand above the table."""
    table = [rows[place] for place in places]
    if len(table) < 2:
        return 0
    width = Counter(len(row) for row in reversed(table)).most_common(1)[0][0]
    for count, row in enumerate(table[:_MOST_TITLE_ROWS]):
        above, gap = table[:count], places[count] > places[count - 1] + 1
        if not above or 2 * filled(row) <= width or len(row) < width - 1 or row[0].startswith("#"):
            continue
        if width > 1 and all(len(each) == 1 for each in above):
            return count
        comments = all(each[0].startswith("#") for each in above)
        if comments and len(above[-1]) != width:
            return count
        if comments or _could_be_titles(above, gap, width):
            evidence = evidence_of_names(row, table[count + 1 :])
            if evidence > 0 or (gap and evidence == 0 and width > 1 and not comments):
                return count
    return 0


def _could_be_titles(rows: Sequence[Cells], gap: bool, width: int) -> bool:
    """Whether `rows` are too empty for a table of that width. `gap` is an empty line below."""
    if width == 1:
        return gap and len(rows) == 1
    if all(filled(row) <= width // 2 and (row[0] or width > 2) for row in rows):
        return True
    return gap and all(filled(row) < width - (not row[0]) or len(row) != width for row in rows)


def _is_value(cell: str) -> bool:
    """Whether a cell looks like no name: a number, a time, an address or an id."""
    return len(cell) < 200 and (
        looks_like_number(cell)
        or cell.lower() in ("true", "false")
        or (_VALUE.fullmatch(cell) is not None and not cell.isalpha())
        or looks_like_time(cell)
    )


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell[:100]))


def evidence_of_names(first: Cells, below: Sequence[Cells]) -> int:
    """1 if `first` differs from the rows below as names do, -1 if it is like them, else 0."""
    below = [row for row in below if row != first]
    votes = Counter[str]()
    numbered = _numbered([cell for cell in first if _is_value(cell)], len(first))
    for place, cell in enumerate(first[:_MOST_COLUMNS_JUDGED]):
        if cell and cell not in _MISSING and not (numbered and _is_value(cell)):
            column = [row[place] for row in below if place < len(row)]
            votes[_vote(cell, [each for each in column if each and each not in _MISSING])] += 1
    if votes["address"] or votes["value"] > votes["name"]:
        return -1
    against = votes["value"] + votes["recurs"]
    if votes["name"] or against:
        lead = 2 * (votes["name"] - against) + votes["hint"]
        return 1 if lead > 0 and votes["name"] > votes["value"] else 0 if lead >= 0 else -1
    return 1 if votes["hint"] > votes["doubt"] else 0


def _vote(cell: str, column: list[str]) -> str:
    """What a cell of the first row suggests, beside the filled cells below it."""
    sample = column[:20]
    values = sum(map(_is_value, sample))
    if _ADDRESS.fullmatch(cell[:200]):
        return "address"
    if _is_value(cell):
        return "value" if 2 * values >= len(sample) else "doubt"
    if sample and values >= 0.8 * len(sample):
        return "name"
    if cell in column:
        return "recurs"
    if "9" in _shape(cell) and {_shape(each) for each in sample} == {_shape(cell)}:
        return "doubt"
    known = [word in _NAME_WORDS for word in re.findall("[a-z]+", cell.lower())]
    worded = any(known) and (all(known) or " " not in cell)
    outsider = len(column) >= 8 and 3 * len(set(column)) <= len(column)
    lowered = bool(sample) and cell.islower() and not any(map(str.islower, sample))
    return "hint" if worded or outsider or lowered else "none"


def _numbered(values: list[str], width: int) -> bool:
    """Whether names count up, as years do or the numbers that pandas gives to columns."""
    if len(values) >= 3 and all(re.fullmatch(r"\d{4}-\d\d(-\d\d)?", each) for each in values):
        return values == sorted(set(values)) and len(values) == width - 1
    if len(values) < 2 or not all(re.fullmatch("[0-9]{1,4}", each) for each in values):
        return False
    numbers = list(map(int, values))
    years = numbers[0] >= 1900 and numbers[-1] <= 2100
    steps = {after - before for before, after in pairwise(numbers)}
    if years:
        return len(steps) == 1 and steps <= {1, 5, 10}
    return steps == {1} and (numbers[0], len(numbers)) in [(0, width), (1, width - 1)] and width > 3
