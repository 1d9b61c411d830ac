"""Options that override the guesses made when reading."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast, get_args

from parborist.errors import ParboristError, unknown
from parborist.query.types import ColumnType

_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """The reading flags, under the names that the library takes as keywords.

    None leaves a choice to be guessed. `redact` has no flag of its own: it keeps every cell's
    value out of warnings and errors.
    """

    encoding: str | None = None
    separator: str | None = None
    header: bool | None = None
    skip: int | None = None
    decimal: str | None = None
    day_first: bool | None = None
    month_first: bool | None = None
    missing: str | Sequence[str] | None = None
    type: str | Sequence[str] | Mapping[str, str] | None = None
    redact: bool = False

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
                codecs.getincrementaldecoder(self.encoding)
            except (LookupError, ValueError):
                raise ParboristError(
                    f"There is no encoding {self.encoding!r}. "
                    "Give --encoding a name such as utf-8, utf-16, cp1252 or shift_jis."
                ) from None
        if self.separator is not None:
            separator = _SEPARATORS.get(self.separator.lower(), self.separator)
            if not separator or set(separator) & set('"\r\n'):
                raise ParboristError("--separator takes a character such as ';', or the word tab.")
            object.__setattr__(self, "separator", separator)
        if self.decimal not in (None, ".", ","):
            raise ParboristError("--decimal takes '.' or ','.")
        if self.header not in (None, True, False):
            raise ParboristError("header takes True or False. To pass over title lines, use skip.")
        if self.skip is not None and self.skip < 0:
            raise ParboristError("--skip takes a number of lines, 0 or more.")
        if self.day_first is not None and self.day_first == self.month_first:
            raise ParboristError("Choose one of --day-first and --month-first.")
        _ = self.types

    @property
    def starts_with_day(self) -> bool | None:
        """Whether 03/10/2024 is in October, if the user said."""
        return self.day_first if self.month_first is None else not self.month_first

    @property
    def markers(self) -> tuple[str, ...] | None:
        """The cells that the user declared missing."""
        if self.missing is None:
            return None
        return tuple(str(marker).strip() for marker in _listed(self.missing))

    @property
    def types(self) -> dict[str, ColumnType]:
        """The declared types, by `column` or `table.column` in lower case."""
        if isinstance(self.type, Mapping):
            pairs = list(self.type.items())
        else:
            pairs = [each.rpartition("=")[::2] for each in _listed(self.type or ())]
        for name, kind in pairs:
            if not name.strip():
                raise ParboristError("--type takes COLUMN=TYPE, such as --type zip=text.")
            if str(kind).strip().lower() not in get_args(ColumnType):
                raise unknown("type", str(kind), get_args(ColumnType))
        return {name.strip().lower(): cast(ColumnType, k.strip().lower()) for name, k in pairs}


def _listed(given: str | Sequence[str]) -> Sequence[str]:
    return [given] if isinstance(given, str | int | float) else given
