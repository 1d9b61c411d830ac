"""The seeds file: reading it with the line of every fault, and writing it with its comments."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from parborist.errors import ParboristError, unknown
from parborist.query.text import visible
from parborist.seeding.toml_text import parse_toml, read_text

FORMAT = 1

_KEYS = ("format", "left_out", "seed")
_SEED_KEYS = ("sql", "text", "category")
_HEADING = f"""\
# Seeds: the secrets that parborist looks after. This file names them, so keep it private.
#   parborist scan DATA --seeds THIS_FILE    finds what gives them away
#   parborist seeds DATA --out THIS_FILE     reopens the dialogue
# In each [[seed]], sql is a condition, a SELECT or a column's name. You may add a category,
# and a text for reports to call it by.
format = {FORMAT}

# Categories of personal data that have no seed on purpose.
left_out = []
"""
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#[^\n]*''',
    re.DOTALL,
)


@dataclass(frozen=True)
class SavedSeed:
    """A seed of the file. `origin` is its place there, and `note` the comment that it gets."""

    sql: str
    text: str | None = None
    category: str | None = None
    origin: str | None = field(default=None, compare=False)
    note: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class SeedsFile:
    """`left_out` holds the categories that have no seed on purpose; `text` is the whole file."""

    seeds: tuple[SavedSeed, ...] = ()
    left_out: tuple[str, ...] = ()
    text: str = _HEADING


def read_seeds_file(path: Path) -> SeedsFile:
    return parse_seeds_file(read_text(path, "seeds file"), str(path))


def parse_seeds_file(text: str, name: str) -> SeedsFile:
    """The checked content of a file called `name`."""
    document, lines = parse_toml(text, name), _lines(text)

    def place(seed: int | None, key: str) -> str:
        line = lines.get((seed, key)) or lines.get((seed, "")) or lines.get((None, "seed"), 1)
        return f"{name}, line {line}"

    def fault(seed: int | None, key: str, message: object) -> ParboristError:
        return ParboristError(f"{place(seed, key)}: {message}")

    if (version := document.get("format", FORMAT)) != FORMAT:
        cure = f"Upgrade parborist, or write format = {FORMAT}."
        raise fault(None, "format", f"This release cannot read format {version!r}. {cure}")
    for key in (key for key in document if key not in _KEYS):
        raise fault(None, key, f"{unknown('key', key, _KEYS)} Is this a seeds file?")
    left_out, entries = document.get("left_out", []), document.get("seed", [])
    if not _is_list_of(str, left_out):
        raise fault(None, "left_out", 'Write a list of categories here, such as ["finance"].')
    if not _is_list_of(dict, entries):
        raise fault(None, "seed", 'Write each seed as a line [[seed]], then a line sql = "...".')
    for number, entry in enumerate(entries):
        for key, value in entry.items():
            if key not in _SEED_KEYS:
                raise fault(number, key, unknown("key", key, _SEED_KEYS))
            if not isinstance(value, str):
                raise fault(number, key, f"Write the {key} as text in quotes.")
        if "sql" not in entry:
            raise fault(number, "", "This seed has no sql. Add a line: sql = \"kind = 'Clinic'\"")
    seeds = (SavedSeed(**entry, origin=place(n, "sql")) for n, entry in enumerate(entries))
    return SeedsFile(tuple(seeds), tuple(left_out), text)


def _is_list_of(kind: type, value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, kind) for each in value)


def _lines(text: str) -> Mapping[tuple[int | None, str], int]:
    """The line of each key, by the number of its seed (None at the top). "" is a seed's header."""
    bare = _STRING_OR_COMMENT.sub(
        lambda found: "\n" * found[0].count("\n") or found[0].partition("#")[0], text
    )
    lines: dict[tuple[int | None, str], int] = {}
    seed: int | None = None
    for number, line in enumerate(bare.split("\n"), 1):
        if found := re.match(r"""\s*(\[*)\s*["']?([^"'=.\]]+?)["']?\s*[\]=.]""", line):
            if found[1] == "[[" and found[2] == "seed":
                seed = 0 if seed is None else seed + 1
                lines[seed, ""] = number
            lines.setdefault((None if found[1] else seed, found[2]), number)
    return lines


def seeds_file_text(
    seeds: Sequence[SavedSeed], left_out: Sequence[str] = (), earlier: SeedsFile | None = None
) -> str:
    """A file with just these seeds. Those that `earlier` has keep their place and comments."""
    import tomlkit
    from tomlkit.items import AoT

    earlier = earlier or SeedsFile()
    document = tomlkit.parse(earlier.text)
    if "format" not in document:
        document["format"] = FORMAT
    if tuple(left_out) != earlier.left_out:
        document["left_out"] = list(left_out)
    kept = earlier.seeds
    if isinstance(tables := document.get("seed"), AoT) and set(kept) & set(seeds):
        for number in reversed(range(len(kept))):
            if kept[number] not in seeds:
                del tables[number]
    else:
        document.pop("seed", None)
        kept = ()
    parts = [tomlkit.dumps(document).rstrip("\n") + "\n"]
    for seed in dict.fromkeys(each for each in seeds if each not in kept):
        given = {key: value for key in _SEED_KEYS if (value := getattr(seed, key)) is not None}
        note = f"# {visible(seed.note)}\n" if seed.note else ""
        # tomlkit writes the escape character in a form that only TOML 1.1 knows.
        body = re.sub(r"\\(.)", _older_escape, tomlkit.dumps(given))
        parts.append(f"[[seed]]\n{note}{body}")
    return "\n".join(parts)


def _older_escape(found: re.Match[str]) -> str:
    return r"\u001b" if found[1] == "e" else found[0]
