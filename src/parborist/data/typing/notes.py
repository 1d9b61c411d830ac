"""What typing assumed, in words that name the flag to override it, and never a cell's value."""

import re
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from parborist.data.options import ReadOptions
from parborist.data.typing.cells import PLAIN_MARKERS
from parborist.data.typing.guess import Guess
from parborist.data.typing.numbers import Number
from parborist.data.typing.times import Formats

_TOTAL = re.compile(r"(?i)(grand )?(totals?|totalt|totale|totaal|sum|summe|gesamt|合計|合计):?")


def listing(items: Sequence[str], most: int = 6) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def order_is_open(guess: Guess) -> bool:
    """Whether day and month could be swapped in every row, to other dates."""
    ordered = isinstance(guess.spelling, Formats) and guess.spelling.ordered
    return ordered and guess.days_unlike_months and not guess.days_above_12


def assumptions(table: str, guesses: Sequence[Guess], options: ReadOptions) -> Iterator[str]:
    """One line for each thing assumed, with the columns that it concerns."""
    columns: dict[str, list[str]] = {}
    for guess in guesses:
        for note in _notes(guess, options):
            columns.setdefault(note, []).append(repr(guess.name))
    for note, names in columns.items():
        yield f"{table}: in column{'s' * (len(names) > 1)} {listing(names)}, {note}"


def _notes(guess: Guess, options: ReadOptions) -> Iterator[str]:
    spelling, plan = guess.spelling, guess.plan()
    markers = [repr(marker) for marker in sorted(guess.marked) if marker not in PLAIN_MARKERS]
    if markers and options.markers is None and plan.type != "text":
        cells = "markers of absence were" if options.redact else f"each {listing(markers)} was"
        yield f"{cells} read as missing. Choose the markers with --missing."
    if guess.stray and plan.type == "text":
        yield (
            f"most cells look like numbers or times, but row {guess.stray:,} doesn't fit, so all "
            "were read as text and no ranges are searched. If that cell means missing, name it "
            "with --missing; to keep text, use --type."
        )
    if isinstance(spelling, Number):
        if options.decimal is None and spelling.decimal == ",":
            yield "a comma was read as the decimal mark. If it isn't, use --decimal '.'."
        elif options.decimal is None and spelling.group == ",":
            yield "a comma was read as marking thousands. If it doesn't, use --decimal ','."
        if (spelling.prefix or spelling.suffix) and not guess.declared:
            yield "numbers were read without their currency or percent sign. For text, use --type."
    if isinstance(spelling, Formats):
        if options.starts_with_day is None and order_is_open(guess):
            first, other = ("day", "month") if spelling.day_first else ("month", "day")
            yield (
                f"day and month can't be told apart, and the {first} was taken to come first. "
                f"Use --{other}-first if it doesn't, or --{first}-first to confirm."
            )
        if any("%y" in each for each in spelling.formats) and not guess.declared:
            yield "years of two digits were read as 1969 to 2068. For text, use --type."


def totals(table: str, data: pa.Table) -> Iterator[str]:
    """A last row that looks like a spreadsheet's sums is kept, as it may be a real one."""
    for values in data.columns[:3] if data.num_rows > 2 else ():
        if values.type == pa.string() and _TOTAL.fullmatch(values[-1].as_py() or ""):
            if pc.index(values, values[-1]).as_py() == len(values) - 1:
                yield (
                    f"{table}: the last row looks like totals, and was read as data. "
                    "If it is no record, delete it."
                )
            return
