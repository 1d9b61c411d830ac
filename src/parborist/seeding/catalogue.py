"""The catalogue: categories of personal data, and the detectors that find them.

The built-in files are in `categories/`; docs/catalogue.md describes their format.
"""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from parborist.errors import unknown
from parborist.seeding.catalogue_file import Entry, read_entries
from parborist.seeding.checks import CHECKS
from parborist.seeding.words import Phrases, abbreviations, fold, words

_BUILT_IN = Path(__file__).with_name("categories")
_NONE = Phrases()
_WAYS_TO_FIND = {"certain", "names", "hints", "among_people", "proof", "fallback", "mentions"}


@dataclass(frozen=True)
class Category:
    """A kind of personal data. `special` is true for those of GDPR Articles 9 and 10."""

    name: str
    article: str
    description: str
    special: bool = False


@dataclass(frozen=True)
class Shape:
    """A test of a column's values. A value passes if any one of the four ways accepts it.

    A column passes if `share` of its distinct values do, and at least `distinct` of them.
    """

    check: tuple[str, ...] = ()
    pattern: re.Pattern[str] | None = None
    values: Phrases = _NONE
    words: Phrases = _NONE
    share: float = 0.6
    distinct: int = 1

    def accepts(self, value: str) -> bool:
        if self.pattern and self.pattern.fullmatch(fold(value)):
            return True
        if self.values or self.words:
            among = words(value)
            if self.values.equals(among) or (self.words and self.words.find(among)):
                return True
        return any(CHECKS[name](value) for name in self.check)


@dataclass(frozen=True)
class Detector:
    """One way to recognise a column, and what to suggest as a seed for it.

    `rank` is its place in the files. docs/catalogue.md explains the other fields.
    """

    name: str
    category: tuple[str, ...]
    holds: str
    rank: int
    direct: bool = False
    shows_people: bool = False
    plain: bool = False
    certain: Phrases = _NONE
    names: Phrases = _NONE
    hints: Phrases = _NONE
    among_people: Phrases = _NONE
    unless: Phrases = _NONE
    unless_values: Phrases = _NONE
    with_columns: Phrases = _NONE
    unless_columns: Phrases = _NONE
    proof: Shape | None = None
    fallback: Shape | None = None
    support: Shape | None = None
    plausible: Shape | None = None
    mentions: Phrases = _NONE
    mentions_unless: Phrases = _NONE
    seed: str = "none"
    prefer: Phrases = _NONE
    ordinary: Phrases = _NONE
    enabled: bool = True


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Categories and detectors by name, in the files' order, and the lists that they share."""

    categories: Mapping[str, Category]
    detectors: Mapping[str, Detector]
    lists: Mapping[str, Phrases]

    @cached_property
    def vocabulary(self) -> frozenset[str]:
        """The words into which a name such as `homephone` may be split."""
        lists = [self.lists["fillers"]]
        for each in self.detectors.values():
            lists += [each.certain, each.names, each.hints, each.among_people, each.unless]
        return frozenset(word for phrases in lists for entry in phrases.spelled for word in entry)

    @cached_property
    def expansions(self) -> Mapping[str, list[str]]:
        """For each abbreviation, the words of column names that it may stand for."""
        lists = (p for each in self.detectors.values() for p in (each.names, each.among_people))
        named = (entry for phrases in lists for entry in phrases.spelled)
        found: dict[str, list[str]] = {}
        for word in sorted({word for entry in named for word in entry}):
            for short in abbreviations(word) - self.vocabulary:
                found.setdefault(short, []).append(word)
        return found


def load_catalogue(files: Iterable[str | os.PathLike[str]] | str | Path = ()) -> Catalogue:
    """The built-in catalogue, extended or overridden by each of `files` in turn."""
    paths = [Path(files)] if isinstance(files, str | Path) else list(map(Path, files))
    return _load(paths) if paths else _built_in()


@cache
def _built_in() -> Catalogue:
    return _load([])


def _load(paths: list[Path]) -> Catalogue:
    merged: dict[str, dict[str, Entry]] = {"categories": {}, "detectors": {}, "lists": {}}
    for path in [*sorted(_BUILT_IN.glob("*.toml")), *paths]:
        for entry in read_entries(path):
            earlier = merged[entry.section].get(entry.name)
            merged[entry.section][entry.name] = earlier.updated(entry) if earlier else entry
    lists = {name: entry.fields["phrases"] for name, entry in merged["lists"].items()}
    categories = {}
    for name, entry in merged["categories"].items():
        entry.require("description")
        categories[name] = Category(name, **{"article": "", **entry.fields})
    detectors = {
        name: _detector(entry, rank, categories, lists)
        for rank, (name, entry) in enumerate(merged["detectors"].items())
    }
    return Catalogue(
        categories,
        {name: detector for name, detector in detectors.items() if detector.enabled},
        {name: Phrases(entries) for name, entries in lists.items()},
    )


def _detector(
    entry: Entry,
    rank: int,
    categories: Mapping[str, Category],
    lists: Mapping[str, tuple[str, ...]],
) -> Detector:
    entry.require("category")
    for category in entry.fields["category"]:
        if category not in categories:
            raise entry.error("category", str(unknown("category", category, categories)))
    if not entry.fields.keys() & _WAYS_TO_FIND:
        raise entry.error("", "This detector can find nothing. Give it names, proof or mentions.")
    if "hints" in entry.fields:
        entry.require("support")

    def expand(key: str, phrase: str) -> list[str]:
        if not (reference := re.search(r"@(\w+)", phrase)):
            return [phrase]
        if reference[1] not in lists:
            raise entry.error(key, str(unknown("list", reference[1], lists)))
        return [phrase.replace(reference[0], each) for each in lists[reference[1]]]

    def build(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return Shape(**{k: v if k == "check" else build(key, v) for k, v in value.items()})
        if isinstance(value, tuple) and key != "category":
            return Phrases(tuple(each for phrase in value for each in expand(key, phrase)))
        return value

    fields = {key: build(key, value) for key, value in entry.fields.items()}
    return Detector(entry.name, rank=rank, **{"holds": entry.name.replace("_", " "), **fields})
