"""Delimited text to cells, one row at a time: for a file's first lines and its irregular parts."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_LINE = re.compile(r"([^\r\n]*+)(?:\r*\n|\r|\Z)")


class Row(NamedTuple):
    cells: list[str]
    start: int
    end: int


class Unclosed(Exception):
    """A quote in the row at `start` isn't closed. With `at_end`, more text might close it."""

    def __init__(self, start: int, at_end: bool) -> None:
        self.start, self.at_end = start, at_end


def split_rows(text: str, separator: str, quote: str = '"') -> Iterator[Row]:
    """The rows of `text`, an empty line as no cells. A space as separator means any run of them.

    Beyond RFC 4180, spaces may stand around a quoted cell, a backslash may escape a quote, and a
    cell that only starts with a quotation is taken as it stands.

    >>> [row.cells for row in split_rows('a, "b,""c" \\n"Big" Joe,5\\'1"', ",")]
    [['a', 'b,"c'], ['"Big" Joe', '5\\'1"']]
    """
    spaced, q = separator == " ", quote
    mark = " +" if spaced else re.escape(separator)
    end = rf"(?: *(?=[\r\n]|\Z)|(?P<more> *{mark}))"
    doubled = re.compile(rf" *{q}((?:[^{q}]++|{q}{q})*+){q}{end}")
    escaped = re.compile(rf" *{q}((?:[^{q}\\\r\n]++|\\.)*+){q}{end}")
    unfinished = re.compile(rf" *{q}(?:[^{q}]++|{q}{q})*+\Z")
    unclosed = re.compile(rf" *{q}[^{q}\r\n]*+(?!{q})")
    plain = re.compile(
        rf"{' *' * spaced}([^\r\n]*?)(?:{' *' * spaced}(?=[\r\n]|\Z)|(?P<more>{mark}))"
    )
    place = 0
    while place < len(text):
        start, line = place, _LINE.match(text, place)
        assert line
        if q not in line[1]:
            cells = line[1].split(None if spaced else separator) if line[1] else []
        else:
            cells, more = [], True
            while more:
                if cell := doubled.match(text, place):
                    cells.append(cell[1].replace(q + q, q))
                elif cell := escaped.match(text, place):
                    cells.append(re.sub(rf"\\([\\{q}])", r"\1", cell[1]))
                elif (at_end := unfinished.match(text, place)) or unclosed.match(text, place):
                    raise Unclosed(start, bool(at_end))
                else:
                    cell = plain.match(text, place)
                    assert cell
                    cells.append(cell[1])
                place, more = cell.end(), bool(cell["more"])
            line = _LINE.match(text, place)
            assert line
        place = line.end()
        yield Row(cells, start, place)
