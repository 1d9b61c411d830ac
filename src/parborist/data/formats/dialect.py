"""The separator, quote and decimal mark of delimited text, from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from parborist.data.formats.heading import SAMPLE_ROWS, evidence_of_names, filled
from parborist.data.formats.splitting import Row, Unclosed, split_rows
from parborist.data.raw import Warn
from parborist.data.typing.numbers import looks_like_number

# Rarer in cells first: where two split every row evenly, as in 1,5;2,5, the rarer one separates.
_SEPARATORS = ("\x1f", "\x01", "\t", ";", "|", ",")
_ROWS_JUDGED = 60
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}
_DECIMAL_COMMA = re.compile(r"\D{0,4}(?:0,\d+|[\d.\s]*\d,(?:\d{1,2}|\d{4,})|\d+\.\d{3},\d+)\D{0,4}")
_DECIMAL_POINT = re.compile(r"-?(?:0\.\d+|\d+\.(?:\d{1,2}|\d{4,}))")
_EITHER = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def sample_rows(text: str, separator: str, quote: str, most: int = SAMPLE_ROWS) -> list[Row]:
    """The first rows, up to any whose quote the sample doesn't close."""
    rows: list[Row] = []
    with suppress(Unclosed):
        rows.extend(islice(split_rows(text, separator, quote), most))
    return rows


def find_quote(text: str) -> str:
    """An apostrophe where every line has a cell between two of them, else the double quote."""
    lines = [line for line in text[:65_536].splitlines()[1:-1] or text.splitlines()[:9] if line]
    single = re.compile(r"(?:^|[,;\t|] ?)'[^']*'(?:$|[,;\t|])")
    doubled = re.search(r'(?m)(?:^|[,;\t|])"', text[:65_536])
    return "'" if lines and not doubled and all(map(single.search, lines)) else '"'


def find_separator(text: str, quote: str, usual: str, label: str, warn: Warn) -> str:
    """The separator that splits the most rows, from the earliest on, into as many cells."""
    scores = {}
    for separator in _SEPARATORS:
        rows = sample_rows(text, separator, quote, _ROWS_JUDGED) if separator in text else []
        widths = [len(row.cells) for row in rows if "".join(row.cells).strip()]
        if separator != "," and _under_one_name(rows):
            continue
        if split := [width for width in reversed(widths) if width > 1]:
            width, count = Counter(split).most_common(1)[0]
            # A quote left inside a cell shows that another separator stood before it.
            strays = sum(cell.count(quote) > 1 for row in rows[:20] for cell in row.cells[:50])
            if 2 * len(split) >= len(widths) or (count > 1 and set(widths[-count:]) == {width}):
                top = widths[0] > 1
                scores[separator] = (count / len(widths) + top / 2, -widths.index(width), -strays)
    found = (
        max(scores, key=scores.__getitem__) if scores else " " if _spaced(text, quote) else usual
    )
    if found != usual and found != ",":
        warn(
            f"{label}: cells were taken to be separated by {_NAMES.get(found, repr(found))}. "
            "If they aren't, use --separator."
        )
    return found


def _under_one_name(rows: list[Row]) -> bool:
    """Whether a lone first cell heads a column of lists, such as a;b, and is no title."""
    if len(rows) < 2 or len(rows[0].cells) != 1 or len(rows[1].cells) < 2:
        return False
    first, *below = ([cell.strip() for cell in row.cells] for row in rows[1:])
    return evidence_of_names(first, below) <= 0


def _spaced(text: str, quote: str) -> bool:
    """Whether runs of spaces make even columns, with one of numbers, rather than one of phrases."""
    rows = [row.cells for row in sample_rows(text, " ", quote) if filled(row.cells)]
    if len(rows) < 3 or len({len(row) for row in rows}) > 1 or len(rows[0]) < 2:
        return False
    columns = zip(*rows[1:], strict=True)
    return len(rows[0]) > 2 or any(all(map(looks_like_number, each)) for each in columns)


def find_decimal(
    rows: Sequence[Sequence[str]], separator: str, label: str, warn: Warn
) -> str | None:
    """The decimal mark that cells such as 1,5 show, which settles cells such as 1,500 too."""
    cells = {cell.strip() for row in rows for cell in row[:200] if len(cell) < 40}
    if any(map(_DECIMAL_POINT.fullmatch, cells)):
        return "."
    comma = any(map(_DECIMAL_COMMA.fullmatch, cells))
    if (comma or separator == ";") and any(map(_EITHER.fullmatch, cells)):
        meaning, other = ("marking thousands", ".") if comma else ("the decimal mark", ",")
        warn(
            f"{label}: a point before three digits was read as {meaning}. "
            f"If it isn't, use --decimal '{other}'."
        )
        return "," if comma else "."
    return "," if comma or separator == ";" else None
