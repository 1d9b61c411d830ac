"""Names and values as plain words, and lists of phrases to look for among them."""

import re
import unicodedata
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

LIGATURES = {"ø": "o", "æ": "ae", "œ": "oe", "ß": "ss", "ł": "l", "đ": "d", "ı": "i"}
_LIGATURES = str.maketrans(LIGATURES)
_WORD = re.compile(r"[^\W\d_]+|\d+")
_HUMP = re.compile(r"(?<=[a-zà-ÿ])(?=[A-ZÀ-Þ])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_SHORT_PIECES = frozenset({"id", "ip", "no", "nr", "nm", "dt", "cd", "of", "by", "is", "to"})
_LONGEST_GLUED = 40


def fold(text: str) -> str:
    """Lower case, without accents."""
    lower = text.lower()
    if lower.isascii():
        return lower
    parts = unicodedata.normalize("NFKD", lower.translate(_LIGATURES))
    return "".join(part for part in parts if not unicodedata.combining(part))


def words(text: str) -> list[str]:
    """The folded runs of letters, and of digits."""
    return _WORD.findall(fold(text))


def name_words(name: str, vocabulary: Set[str]) -> list[str]:
    """The words of a column's name in any naming style, without a trailing number.

    >>> name_words("custHOMEPHONE_2", {"home", "phone"})
    ['cust', 'home', 'phone']
    """
    found = [part for word in words(_HUMP.sub(" ", name)) for part in _unglue(word, vocabulary)]
    return found[:-1] if len(found) > 1 and found[-1].isdigit() else found


def _unglue(word: str, vocabulary: Set[str]) -> list[str]:
    if not 5 <= len(word) <= _LONGEST_GLUED or {word, word.removesuffix("s")} & vocabulary:
        return [word]
    best: dict[int, list[str]] = {0: []}
    for end in range(2, len(word) + 1):
        ways = [
            [*before, piece]
            for start, before in best.items()
            if (piece := word[start:end]) in _SHORT_PIECES
            or (len(piece) > 2 and piece in vocabulary)
        ]
        if ways:
            best[end] = min(ways, key=len)
    if len(word) in best:
        return best[len(word)]
    # A long known word at either end is no accident, whatever the rest is.
    for size in range(len(word) - 1, 3, -1):
        if word[-size:] == "name" or (size > 5 and word[-size:] in vocabulary):
            return [word[:-size], word[-size:]]
        if size > 6 and len(word) - size > 2 and word[:size] in vocabulary:
            return [word[:size], word[size:]]
    return [word]


def abbreviations(word: str) -> set[str]:
    """The usual ways to shorten a word: cut off its end, drop its vowels, or both.

    >>> sorted(abbreviations("birth"))
    ['bir', 'birt', 'brt', 'brth']
    """
    bare = word[0] + re.sub("[aeiou]", "", word[1:])
    forms = (word, bare, re.sub(r"(.)\1", r"\1", bare))
    return {form[:size] for form in forms for size in range(3, len(form) + 1)} - {word}


@dataclass(frozen=True)
class Phrases:
    """Phrases that match runs of whole words, with or without spaces and a plural ending.

    `diagnos*` matches any ending, `author$` only the last words, and `=name` only all of them.
    A single word with a `*` before it matches any start: `*race*` is found in `momracecode`.

    >>> Phrases(("first name", "author$")).find(["co", "authors"])
    'authors'
    """

    entries: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.entries)

    @cached_property
    def spelled(self) -> list[list[str]]:
        """Each phrase as its words; none for a fragment."""
        return [[] if entry[0] == "*" else words(entry) for entry in self.entries]

    @cached_property
    def fragments(self) -> list[tuple[int, str, str]]:
        """The phrases that may start inside a word: their places, letters and closing marks."""
        return [
            (place, "".join(words(entry)), entry[-1] if entry[-1] in "$*" else "")
            for place, entry in enumerate(self.entries)
            if entry[0] == "*"
        ]

    @cached_property
    def _keys(self) -> dict[str, int]:
        keys: dict[str, int] = {}
        for place, (entry, parts) in enumerate(zip(self.entries, self.spelled, strict=True)):
            mark = "=" if entry[0] == "=" else entry[-1] if entry[-1] in "$*" else ""
            if parts:
                keys.setdefault("".join(parts) + mark, place)
        return keys

    @cached_property
    def _stems(self) -> tuple[str, ...]:
        return tuple(key[:-1] for key in self._keys if key.endswith("*"))

    @cached_property
    def _longest(self) -> int:
        return max(map(len, self.spelled), default=0) + 1

    def matches(self, among: Sequence[str]) -> Iterator[tuple[int, str]]:
        """For each match, the phrase's place in the list and the words that it matched."""
        for start in range(len(among)):
            for end in range(start + 1, min(start + self._longest, len(among)) + 1):
                run = "".join(among[start:end])
                forms = [run]
                if len(run) > 3 and run[-1] == "s":
                    forms += [run[:-1], run[:-2]] if run.endswith("sses") else [run[:-1]]
                marks = [""] if end < len(among) else ["", "$"] if start else ["", "$", "="]
                keys = [form + mark for form in forms for mark in marks]
                if run.startswith(self._stems):
                    before = len(run) - len(among[end - 1])
                    keys += [f"{s}*" for s in self._stems if len(s) > before and run.startswith(s)]
                for key in keys:
                    if key in self._keys:
                        yield self._keys[key], " ".join(among[start:end])
        for place, letters, mark in self.fragments:
            for word in among[-1:] if mark == "$" else among:
                if letters in word if mark == "*" else word.endswith((letters, f"{letters}s")):
                    yield place, word

    def find(self, among: Sequence[str]) -> str | None:
        """The first words that match."""
        return next((found for _, found in self.matches(among)), None)

    def equals(self, among: Sequence[str]) -> bool:
        """Whether the words, taken together, are one of the phrases."""
        return "".join(among) in self._keys
