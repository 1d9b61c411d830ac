"""Users' text, made safe to show."""

import re
from collections.abc import Sequence

HIDDEN = "[hidden]"
"""Stands for a value in redacted text."""

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def visible(text: str) -> str:
    r"""Spell out the characters that a terminal would obey rather than show.

    >>> visible("a\x1b[2J")
    'a\\x1b[2J'
    """
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def spell(value: object) -> str:
    """A value as people write it.

    >>> spell(3.0), spell(True)
    ('3', 'true')
    """
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value)


def listed(words: Sequence[str], last: str = "and") -> str:
    """Words as a list in a sentence.

    >>> listed(["a", "b", "c"], "or")
    'a, b or c'
    """
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun.

    >>> counted(1, "row"), counted(1200, "query", "queries")
    ('1 row', '1,200 queries')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
