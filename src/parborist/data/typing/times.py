"""Dates and times written as text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data import arrays
from parborist.data.engine import VALUE, evaluate
from parborist.data.typing.cells import Misfit, Spelling, cast
from parborist.query.types import ColumnType, column, literal

_MOST_FORMATS = 16
_YEAR_1000 = np.datetime64("1000-01-01", "us").astype(np.int64)

# English first, then German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian.
_MONTH_NAMES = (
    "jan january januar jän jänner janv janvier ene enero gen gennaio janeiro januari",
    "feb february februar févr fév février febrero febbraio fev fevereiro februari",
    "mar march mär mrz märz mars marzo março mrt maart marts",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio maio mei maj",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august août ago agosto augustus augusti",
    "sep september sept septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dicembre dezembro des desember",
)
_MONTHS = {name: names.split()[:2] for names in _MONTH_NAMES for name in names.split()}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = re.compile(
    r"(?<![0-9:+])[0-9]{1,2}:[0-9]{2}(?P<seconds>:[0-9]{2}(?P<fraction>[.,][0-9]{1,9})?)?"
    r"(?P<half>\s?[AaPp][Mm]\b)?(?P<name> ?(?:Z|UTC|GMT))?(?P<zone> ?[-+][0-9]{2}(?::?[0-9]{2})?)?"
)
_COMPACT = re.compile(r"[0-9]{8}(?:(T?)[0-9]{6}(Z?))?")
_TWO_DIGITS = re.compile("[0-9]{2}")
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+|.", re.DOTALL)
_FILLERS = {"T", "de", "at", "of", "年", "月", "日", "년", "월", "일", *" ,./-\0"}
_ORDINALS = ("st", "nd", "rd", "th", "er")


def in_utc(zoned: exp.Expression) -> exp.Expression:
    """A zoned time as the plain time in UTC, whatever the session's zone."""
    return exp.paren(exp.AtTimeZone(this=zoned, zone=literal("UTC")))


@dataclass(frozen=True)
class Iso:
    """2024-10-25, or that with a time, and perhaps a zone."""

    type: ColumnType
    zoned: bool = False

    def read(self, text: pa.Array) -> pa.Array:
        if self.type == "date":
            return cast(text, pa.date32())
        values = cast(text, pa.timestamp("us", "UTC" if self.zoned else None))
        # Arrow takes an hour without minutes, and a zone without seconds. SQL doesn't.
        short = arrays.byte_at(text, 16) != ord(":") if self.zoned else arrays.lengths(text) == 13
        if (short & arrays.present(text)).any():
            raise Misfit
        return values.view(pa.timestamp("us"))

    def sql(self, text: exp.Expression) -> exp.Expression:
        if self.zoned:
            return in_utc(exp.cast(text, "TIMESTAMPTZ"))
        return exp.cast(text, self.type.upper())


@dataclass(frozen=True)
class Formats:
    """Times in any of some `strptime` formats, once `words` are replaced by English ones."""

    day_first: bool
    formats: tuple[str, ...] = ()
    words: tuple[tuple[str, str], ...] = ()
    type: ColumnType = "timestamp"

    @property
    def ordered(self) -> bool:
        """Whether it matters that the day comes first."""
        return any(re.search(r"(?<!%Y.)(%d\W+%m|%m\W+%d)\W+%[Yy]", each) for each in self.formats)

    def read(self, text: pa.Array) -> pa.Array:
        values = self._parse(text)
        if values.null_count > text.null_count:
            raise Misfit
        return values

    def _parse(self, text: pa.Array) -> pa.Array:
        if not self.formats:
            return pa.nulls(len(text), pa.timestamp("us"))
        values = evaluate(self.sql(column(VALUE)), text).cast(pa.timestamp("us"))
        # strptime takes a year of any length, and words such as "epoch".
        early = arrays.view(values, np.int64) < _YEAR_1000
        return arrays.without(values, early | ~arrays.matches(text, ".*[0-9].*"))

    def sql(self, text: exp.Expression) -> exp.Expression:
        for word, english in self.words:
            text = exp.RegexpReplace(
                this=text, expression=literal(word), replacement=literal(english)
            )
        tries = []
        for each in self.formats:
            time: exp.Expression
            time = exp.Anonymous(this="TRY_STRPTIME", expressions=[text.copy(), literal(each)])
            time = in_utc(time) if "%z" in each else time
            tries.append(exp.cast(time, "TIMESTAMP") if "%n" in each else time)
        return exp.Coalesce(this=tries[0], expressions=tries[1:]) if tries[1:] else tries[0]

    def extended(self, text: pa.Array, declared: bool) -> "Formats | None":
        """These formats and those that `text` needs too, if there are any such."""
        known, rest = self, pc.unique(text).drop_null()
        while len(rest := arrays.only(rest, ~arrays.present(known._parse(rest)))):
            found = _format_of(rest[0].as_py(), self.day_first, declared)
            if found is None:
                return None
            # Two-digit years go first, as %Y would take them for the first century.
            formats = sorted(dict.fromkeys((*known.formats, found[0])), key=lambda f: "%y" not in f)
            words = tuple(dict.fromkeys((*known.words, *found[1])))
            grown = Formats(self.day_first, tuple(formats), words)
            if grown == known or len(formats) > _MOST_FORMATS:
                return None
            known = grown
        return known


def looks_like_time(cell: str) -> bool:
    return _format_of(cell, True, False) is not None


def time_spellings(
    text: pa.Array, orders: tuple[bool, ...], before: Spelling | None, declared: bool
) -> Iterator[Spelling]:
    """The spellings that may fit `text`, likeliest first, and go on from the one `before`."""
    example = arrays.first_value(text)
    if _format_of(example, True, declared) is None:
        return
    if not isinstance(before, Formats):
        yield from (Iso("date"), Iso("timestamp"), Iso("timestamp", zoned=True))
    elif before.day_first in orders and (longer := before.extended(text, declared)):
        yield longer
    if re.match(r"[0-9]+\.", example):  # No country writes month.day.year.
        orders = tuple(sorted(orders, reverse=True))
    for day_first in orders:
        if found := Formats(day_first).extended(text, declared):
            yield found


def _format_of(
    cell: str, day_first: bool, declared: bool
) -> tuple[str, list[tuple[str, str]]] | None:
    """The format that a cell seems to have, and the words to replace in it first."""
    if not 6 <= len(cell) <= 64 or "\0" in cell or not _TWO_DIGITS.search(cell):
        return None
    if compact := _COMPACT.fullmatch(cell):
        time = "" if compact[1] is None else f"{compact[1]}%H%M%S{compact[2]}"
        return (f"%Y%m%d{time}", []) if declared or compact[1] else None
    clock = _CLOCK.search(cell)
    date = cell.replace(clock[0], "\0", 1) if clock else cell
    parts, words, places = _TOKEN.findall(date), [], []
    for index, token in enumerate(parts):
        word = token.lower()
        if token.isascii() and token.isdigit():
            places.append(index)
        elif word in _MONTHS:
            parts[index] = "%b" if word != _MONTHS[word][1] or word == "may" else "%B"
            if word not in _MONTHS[word]:
                dot = r"\.?" if parts[index + 1 : index + 2] == ["."] else ""
                words.append((rf"{token}{dot}(\PL)", rf"{_MONTHS[word][0]}\1"))
                parts[index + 1 : index + 1 + bool(dot)] = [""] * bool(dot)
        elif word in _WEEKDAYS or word in (day[:3] for day in _WEEKDAYS):
            parts[index] = "%A" if word in _WEEKDAYS else "%a"
        elif word in _ORDINALS and places[-1:] == [index - 1]:
            parts[index] = ""
            words.append((f"([0-9])(?:{'|'.join(_ORDINALS)})", r"\1"))
        elif token and token not in _FILLERS:
            return None
    named = sum(part in ("%b", "%B") for part in parts)
    fields = _fields([parts[place] for place in places], named, day_first)
    if fields is None or not (named or declared or _plausible(date, fields, bool(clock))):
        return None
    for place, field in zip(places, fields, strict=True):
        parts[place] = f"%{field}"
    return "".join(parts).replace("\0", _clock_format(clock) if clock else ""), words


def _fields(numbers: list[str], named: int, day_first: bool) -> str | None:
    """What each number of a date is, given how many months it names."""
    sizes = "".join("n" if len(each) < 3 else "Y" if len(each) == 4 else "?" for each in numbers)
    order = "dm" if day_first else "md"
    known = {(0, "Ynn"): "Ymd", (0, "nnY"): order + "Y", (1, "nY"): "dY", (1, "Yn"): "Yd"}
    if numbers and len(numbers[-1]) == 2:
        known |= {(0, "nnn"): order + "y", (1, "nn"): "dy"}
    return known.get((named, sizes))


def _plausible(date: str, fields: str, timed: bool) -> bool:
    """Whether three bare numbers are a date rather than a code or a version, such as 1.2.10."""
    if "y" in fields:
        short = r"[0-9]+/[0-9]+/[0-9]+|[0-9]{2}([-.])[0-9]{2}\1[0-9]{2}"
        return timed or re.fullmatch(short, date) is not None
    return re.search(r"[0-9]([-/.]) ?[0-9]+\1 ?[0-9]|[年년]", date) is not None


def _clock_format(clock: re.Match[str]) -> str:
    half, fraction, zone = clock["half"], clock["fraction"], clock["zone"]
    return "".join(
        [
            "%I:%M" if half else "%H:%M",
            ":%S" if clock["seconds"] else "",
            fraction[0] + ("%n" if len(fraction) > 7 else "%f") if fraction else "",
            half[:-2] + "%p" if half else "",
            clock["name"] or "",
            " " * zone.startswith(" ") + "%z" if zone else "",
        ]
    )
