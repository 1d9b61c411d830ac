"""Reading one catalogue file, so that every fault in it is reported with its line."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from parborist.errors import ParboristError, unknown
from parborist.seeding.checks import CHECKS
from parborist.seeding.toml_text import parse_toml, read_text

FORMAT = 1
SEEDS = ("none", "values", "mentions", "high", "spot", "column")

Reader = Callable[[Any], Any]


@dataclass(frozen=True)
class _File:
    path: Path
    text: str

    def error(self, keys: tuple[str, ...], message: str) -> ParboristError:
        """An error at the line that spells most of the dotted path `keys`."""
        best, line = 0, 1
        table: list[str] = []
        for number, text in enumerate(self.text.split("\n"), 1):
            if found := re.match(r"""\s*(\[*)([\w\s."'-]+)[\]=]""", text):
                parts = [part.strip(" \t\"'") for part in found[2].split(".")]
                table, path = (parts, parts) if found[1] else (table, table + parts)
                shared = next(n for n in range(len(keys), -1, -1) if path[:n] == list(keys[:n]))
                if shared > best:
                    best, line = shared, number
        return ParboristError(f"{self.path}, line {line}: {message}")


@dataclass(frozen=True)
class Entry:
    """A category, detector or list as the files give it, with the file that gave each field."""

    section: str
    name: str
    fields: Mapping[str, Any]
    origins: Mapping[str, _File]

    def updated(self, later: "Entry") -> "Entry":
        """This entry with the fields of a later file in place of its own."""
        fields = {**self.fields, **later.fields}
        return replace(self, fields=fields, origins={**self.origins, **later.origins})

    def error(self, key: str, message: str) -> ParboristError:
        return self.origins[key].error((self.section, self.name, key), message)

    def require(self, key: str) -> None:
        if not self.fields.get(key):
            raise self.error("", f"{self.name!r} has no {key}. Add one.")


def _of_type(kind: type, wanted: str) -> Reader:
    def read(value: Any) -> Any:
        if type(value) is not kind:
            raise ValueError(f"Write {wanted} here, not {value!r}.")
        return value

    return read


_text = _of_type(str, "text in quotes")
_flag = _of_type(bool, "true or false")


def _phrases(value: Any) -> tuple[str, ...]:
    parts = map(_text, value) if isinstance(value, list) else re.split("[,\n]", _text(value))
    phrases = tuple(filter(None, map(str.strip, parts)))
    if empty := [phrase for phrase in phrases if not re.search(r"[^\W_]", phrase)]:
        raise ValueError(f"The phrase {empty[0]!r} has no word. Remove it, or use a pattern.")
    return phrases


def _choice(kind: str, value: Any, choices: Collection[str]) -> Any:
    if _text(value) not in choices:
        raise ValueError(str(unknown(kind, value, choices)))
    return value


def _pattern(value: Any) -> re.Pattern[str]:
    try:
        return re.compile(_text(value), re.IGNORECASE | re.DOTALL)
    except re.error as error:
        raise ValueError(f"This is not a regular expression: {error}. Correct it.") from error


def _share(value: Any) -> float:
    if type(value) not in (int, float) or not 0 < value <= 1:
        raise ValueError(f"Write a number above 0 and at most 1 here, not {value!r}.")
    return float(value)


_SHAPE: dict[str, Reader] = {
    "check": lambda value: tuple(_choice("check", name, CHECKS) for name in _phrases(value)),
    "pattern": _pattern,
    "values": _phrases,
    "words": _phrases,
    "share": _share,
    "distinct": _of_type(int, "a whole number"),
}
_FIELDS: dict[str, dict[str, Any]] = {
    "categories": {"article": _text, "description": _text, "special": _flag},
    "detectors": {
        "holds": _text,
        "seed": lambda value: _choice("kind of seed", value, SEEDS),
        **dict.fromkeys(("direct", "shows_people", "plain", "enabled"), _flag),
        **dict.fromkeys(("category", "names", "hints", "among_people", "mentions"), _phrases),
        **dict.fromkeys(("unless", "unless_values", "unless_columns", "with_columns"), _phrases),
        **dict.fromkeys(("certain", "mentions_unless", "prefer", "ordinary"), _phrases),
        **dict.fromkeys(("proof", "fallback", "support", "plausible"), _SHAPE),
    },
    "lists": {},
}


def read_entries(path: Path) -> Iterator[Entry]:
    """The checked entries of a file."""
    file = _File(path, read_text(path, "catalogue"))
    document = parse_toml(file.text, path)
    if (version := document.pop("format", FORMAT)) != FORMAT:
        cure = f"Upgrade parborist, or write format = {FORMAT}."
        raise file.error(("format",), f"This release cannot read format {version!r}. {cure}")
    for section, entries in document.items():
        if section not in _FIELDS:
            raise file.error((section,), str(unknown("section", section, _FIELDS)))
        for name, value in _table(file, (section,), entries).items():
            if section == "lists":
                fields = {"phrases": _read(file, (section, name), value, _phrases)}
            else:
                fields = _read(file, (section, name), value, _FIELDS[section])
            yield Entry(section, name, fields, dict.fromkeys(["", *fields], file))


def _table(file: _File, keys: tuple[str, ...], value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise file.error(keys, f"Write this as a table: [{'.'.join(keys)}], then its keys.")
    return value


def _read(file: _File, keys: tuple[str, ...], value: Any, reader: Any) -> Any:
    """`value` through its reader, which for a table is a dict of readers."""
    if not isinstance(reader, dict):
        try:
            return reader(value)
        except ValueError as error:
            raise file.error(keys, str(error)) from error
    for key in _table(file, keys, value):
        if key not in reader:
            raise file.error((*keys, key), str(unknown("key", key, reader)))
    return {key: _read(file, (*keys, key), each, reader[key]) for key, each in value.items()}
