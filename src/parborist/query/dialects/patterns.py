"""Regular expressions and LIKE patterns, in forms that mean the same to every engine.

A pattern is a list of tokens: a one-character string, a class in brackets, or an `Operator`.
"""

import re
import sys
from functools import cache
from itertools import product

from parborist.query.dialects.nodes import Inexpressible
from parborist.query.pairs import SEPARATOR

ANY = "[any]"
"""The class of all characters, line breaks too."""

_MOST_GLOBS = 500
_NAMED = {"d": "0-9", "w": "0-9A-Za-z_", "s": r" \t\n\f\r"}
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f"}
_TOKEN = re.compile(
    r"(?P<set>\[\^?\]?(?:\\.|[^\]\\])*\])|\\(?P<escaped>.)"
    r"|(?P<operator>\(\?:|\((?!\?)|[)|^$]|(?:[*+?]|\{[0-9]{1,2}(?:,[0-9]{0,2})?\})\??)|.",
    re.DOTALL,
)
_MEMBER = re.compile(r"(\\.|.)(?:-(\\.|.))?", re.DOTALL)


class Operator(str):
    """A token that is syntax, and no character."""


Pattern = list[str]
START, END, STAR, OPEN, CLOSE, OR = map(Operator, "^$*()|")


def _unsupported() -> Inexpressible:
    return Inexpressible("this regular expression")


def from_regex(regex: str) -> Pattern:
    """The tokens of a pattern in RE2's syntax."""
    tokens: Pattern = []
    for found in _TOKEN.finditer(regex):
        text, escaped = found[0], found["escaped"]
        if found["set"]:
            text = re.sub(r"\\(.)", lambda named: _NAMED.get(named[1], named[0]), text)
            if re.search(r"\[:", text) or set(re.findall(r"\\(\w)", text)) - {*_CONTROLS, "_"}:
                raise _unsupported()
        elif found["operator"]:
            text = Operator(text)
        elif escaped and escaped.lower() in _NAMED:
            text = f"[{'^' * escaped.isupper()}{_NAMED[escaped.lower()]}]"
        elif escaped and (escaped in _CONTROLS or not escaped.isalnum()):
            text = _CONTROLS.get(escaped, escaped)
        elif escaped or text in "({":
            raise _unsupported()
        elif text == ".":
            text = r"[^\n]"
        tokens.append(text)
    return tokens


def from_like(like: str) -> Pattern:
    """The tokens of a LIKE pattern with no escape character."""
    wild: dict[str, Pattern] = {"%": [ANY, STAR], "_": [ANY]}
    body = [token for each in like.strip("%") for token in wild.get(each, [each])]
    return [START] * (not like.startswith("%")) + body + [END] * (not like.endswith("%"))


def whole(choices: list[Pattern]) -> Pattern:
    """A pattern for texts that are wholly one of `choices`."""
    body = [token for choice in choices for token in (OR, *choice)][1:]
    return [START, OPEN, *body, CLOSE, END]


@cache
def _capitals() -> dict[str, str]:
    """The characters that DuckDB's LOWER turns into each letter."""
    found: dict[str, str] = {}
    for character in map(chr, range(min(sys.maxunicode, 0x1F000))):
        if (lower := character.lower()[0]) != character:
            found[lower] = found.get(lower, "") + character
    return found


def unfolded(pattern: Pattern) -> Pattern:
    """The pattern that matches a text wherever this one matches its lower case."""
    capitals, tokens = _capitals(), []
    for token in pattern:
        if isinstance(token, Operator) or token in (ANY, SEPARATOR):
            tokens.append(token)
        elif len(token) == 1:
            if token.lower() != token:
                raise Inexpressible("a capital letter in a pattern for lower case")
            tokens.append(f"[{token}{capitals[token]}]" if token in capitals else token)
        else:
            negated, ranges = _ranges(token)
            if any(a <= c <= b for a, b in ranges for each in capitals.values() for c in each):
                raise _unsupported()
            more = [v for k, v in capitals.items() if any(a <= k <= b for a, b in ranges)]
            members = (f"{_escaped(a)}-{_escaped(b)}" if a != b else _escaped(a) for a, b in ranges)
            tokens.append(f"[{'^' * negated}{''.join((*members, *more))}]")
    return tokens


def _ranges(token: str) -> tuple[bool, list[tuple[str, str]]]:
    def character(text: str) -> str:
        return _CONTROLS.get(text[1], text[1]) if len(text) == 2 else text

    negated = token[1] == "^"
    members = _MEMBER.findall(token[1 + negated : -1])
    return negated, [(character(low), character(high or low)) for low, high in members]


def _escaped(character: str) -> str:
    return "\\" + character if character in r"\.[]{}()*+?^$|-" else character


def to_regex(pattern: Pattern) -> str:
    """The pattern for PostgreSQL, MariaDB and MySQL."""
    return "".join(
        r"(?:.|\n|\r)"
        if token == ANY
        else token
        if isinstance(token, Operator) or len(token) > 1
        else _escaped(token)
        for token in pattern
    )


def _is(token: str, operator: Operator) -> bool:
    return isinstance(token, Operator) and token == operator


_WORD_START, _WORD_END = from_regex(f"(^|{SEPARATOR})"), from_regex(f"({SEPARATOR}|$)")


def to_globs(pattern: Pattern) -> tuple[list[str], bool]:
    """GLOB patterns of which one must match, and whether the text needs a space at each end."""
    padded = pattern[:5] == _WORD_START and pattern[-5:] == _WORD_END
    if padded:
        pattern = [SEPARATOR, *pattern[5:-5], SEPARATOR]
    globs = []
    for choice in _choices(pattern[::-1]):
        start, end = choice[:1] == ["start"], choice[-1:] == ["end"]
        body = choice[start : len(choice) - end]
        if "start" in body or "end" in body:
            raise _unsupported()
        globs.append("*" * (not start) + "".join(body) + "*" * (not end))
    return globs, padded


def _choices(rest: Pattern) -> list[list[str]]:
    """Every sequence of GLOB pieces that a group allows. Pops the group's tokens off `rest`."""
    done: list[list[str]] = []
    steps: list[list[list[str]]] = []
    while True:
        token = rest.pop() if rest else CLOSE
        if not isinstance(token, Operator):
            steps.append([[_glob(token)]])
        elif token in (START, END):
            steps.append([["start" if token == START else "end"]])
        elif token[0] == "(":
            steps.append(_choices(rest))
        elif token == "?" and steps:
            steps[-1] = [*steps[-1], []]
        elif token in ("*", "+") and steps[-1:] == [[["?"]]]:
            steps[-1] = [["?*" if token == "+" else "*"]]
        elif token[1:-1].isdigit() and steps:
            steps[-1:] = steps[-1:] * int(token[1:-1])
        elif token in (OR, CLOSE):
            for parts in product(*steps):
                done.append([piece for part in parts for piece in part])
                if len(done) > _MOST_GLOBS:
                    raise _unsupported()
            if _is(token, CLOSE):
                return done
            steps = []
        else:
            raise _unsupported()


@cache
def _glob(token: str) -> str:
    if token == ANY:
        return "?"
    if len(token) == 1:
        return f"[{token}]" if token in "*?[" else token
    # GLOB has no escapes: a class takes ] only first, - only last and ^ only later than first.
    negated, ranges = _ranges(token)
    first, last, members = "", "", []
    for low, high in ranges:
        while low <= high and (low in "]^-" or high in "]^-"):
            if low in "]^-":
                special, low = low, chr(ord(low) + 1)
            else:
                special, high = high, chr(ord(high) - 1)
            first, last = ("]", last) if special == "]" else (first, last + special)
        members += [low] if low == high else [f"{low}-{high}"] if low < high else []
    body = first + "".join(members) + "".join(sorted(set(last), reverse=True))
    if body[0] == "^" and not negated:
        return "^" if body == "^" else "[-^]"
    return f"[{'^' * negated}{body}]"
