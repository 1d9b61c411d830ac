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
        evidence = 1 if ruled else _evidence_of_names(rows[first], below)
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
        if count and 2 * filled(row) > width and len(row) >= width - 1:
            above, evidence = table[:count], _evidence_of_names(row, table[count + 1 :])
            lone = width > 1 and all(filled(each) == 1 and each[0] for each in above)
            if lone and all(len(each) == 1 for each in above):
                return count
            if all(each[0].startswith("#") for each in above) and not row[0].startswith("#"):
                if evidence > 0 or len(above[-1]) != width:
                    return count
            elif evidence > 0 and _is_top(row, above, places[count] > places[count - 1] + 1, width):
                return count
    return 0


def _is_top(names: Cells, above: Sequence[Cells], gap: bool, width: int) -> bool:
    """Whether the rows `above` a row that looks like `names` are no part of its table."""
    if any(map(_is_value, names[:1])) or any(_is_value(row[0]) for row in above[1:] if width == 1):
        return False
    if all(filled(row) <= max(1, width // 2) and (row[0] or width > 2) for row in above):
        return gap or width > 1
    return gap and all(filled(row) < width or len(row) != width for row in above)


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


def _evidence_of_names(first: Cells, below: Sequence[Cells]) -> int:
    """1 if `first` differs from the rows below as names do, -1 if it is like them, else 0."""
    below = [row for row in below if row != first]
    names = data = hints = doubts = 0
    numbered = _numbered([cell for cell in first if _is_value(cell)], len(first))
    for place, cell in enumerate(first[:_MOST_COLUMNS_JUDGED]):
        column = [row[place] for row in below if place < len(row)]
        column = [each for each in column if each and each not in MARKERS]
        sample = column[:20]
        if not cell or cell in MARKERS:
            continue
        if _is_value(cell):
            if not numbered:
                like = not sample or 2 * sum(map(_is_value, sample)) >= len(sample)
                data, doubts = data + like, doubts + (not like)
        elif sample and sum(map(_is_value, sample)) >= 0.8 * len(sample):
            names += 1
        elif cell in column:
            data += 1
        elif "9" in _shape(cell) and {_shape(each) for each in sample} == {_shape(cell)}:
            doubts += 1
        else:
            worded = _NAME_WORDS.intersection(re.findall("[a-z]+", cell.lower()))
            hints += bool(worded) or (len(column) >= 8 and 3 * len(set(column)) <= len(column))
            hints += bool(sample) and cell.islower() and not any(map(str.islower, sample))
    if names or data:
        return (
            1 if names > data or (names == data and hints) else 0 if names + hints >= data else -1
        )
    return 1 if hints > doubts else 0


def _numbered(values: list[str], width: int) -> bool:
    """Whether names count up, as years do or the numbers that pandas gives to columns."""
    if len(values) >= 3 and all(re.fullmatch(r"\d{4}-\d\d(-\d\d)?", each) for each in values):
        return values == sorted(set(values)) and len(values) == width - 1
    if len(values) < 2 or not all(re.fullmatch("[0-9]{1,4}", each) for each in values):
        return False
    numbers = list(map(int, values))
    years = numbers[0] >= 1900 and numbers[-1] <= 2100
    steps = {after - before for before, after in pairwise(numbers)}
    return steps == {1} and (years or (numbers[0] == 0 and len(numbers) == width > 2))
