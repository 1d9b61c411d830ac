"""Columns that give the secret with no model: a copy, a recoding, or a text that holds it."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from parborist.derive.whole.scales import Scaled

LEAST_RISING = 12
SHORTEST_HELD = 3
LOOKED_AT, LEAST_HOLDING = 200, 0.2
"""A text is searched for the secret if that share of so many units holds its own."""
_MARKS = re.compile(r"[\W_]+")


def same_classes(secret: Scaled, column: Scaled) -> NDArray[np.int32] | None:
    """The secret's class with each unit's value, in any letter case; one more if there is none."""
    own, other = (
        pc.utf8_lower(pc.utf8_trim_whitespace(each.values.cast(pa.string())))
        for each in (secret, column)
    )
    exact = pc.index_in(column.values.cast(pa.string()), secret.values.cast(pa.string()))
    places = pc.coalesce(exact, pc.index_in(other, own))
    if places.null_count == len(places):
        return None
    known = np.append(len(own), pc.fill_null(places, len(own)).to_numpy()).astype(np.int32)
    return known[column.codes]


def held_codes(secret: Scaled, column: Scaled) -> NDArray[np.int32] | None:
    """The code of the longest secret value within each unit's text, as a name is within an address.

    Only letters and digits are compared. It is 0 where there is none; None if that is usual.
    """
    if column.attribute.type != "text" or secret.attribute.type not in ("text", "integer", "date"):
        return None
    first = np.flatnonzero(column.codes)[:LOOKED_AT]
    owns, texts = (_bare(each.values.take(each.codes[first] - 1)) for each in (secret, column))
    holding = sum(len(o) >= SHORTEST_HELD and o in t for o, t in zip(owns, texts, strict=True))
    if holding <= LEAST_HOLDING * len(first):
        return None
    codes = {own: code for code, own in enumerate(_bare(secret.values), 1)}
    lengths: dict[str, set[int]] = {}
    for own in codes:
        if len(own) >= SHORTEST_HELD:
            lengths.setdefault(own[:SHORTEST_HELD], set()).add(len(own))

    def longest(text: str) -> int:
        parts = (
            text[start : start + length]
            for start in range(len(text))
            for length in lengths.get(text[start : start + SHORTEST_HELD], ())
        )
        return codes.get(max(filter(codes.__contains__, parts), key=len, default=" "), 0)

    return np.array([0, *map(longest, _bare(column.values))], np.int32)[column.codes]


def _bare(values: pa.Array) -> list[str]:
    return [_MARKS.sub("", text.casefold()) for text in values.cast(pa.string()).to_pylist()]


def recodes(secret: Scaled, column: Scaled) -> bool:
    """Whether values match one to one, and in a way that ids could not by luck.

    That takes values that mostly repeat, or that rise or fall together.
    """
    if secret.size - 1 != np.count_nonzero(column.counts):
        return False
    partner = np.zeros(secret.size, np.int32)
    partner[secret.codes] = column.codes
    if not np.array_equal(partner[secret.codes], column.codes):
        return False
    steps = np.diff(partner[1:])
    together = secret.ordered and column.ordered and abs(np.sign(steps).sum()) == len(steps)
    repeats = 2 * np.count_nonzero(secret.counts == 1) < len(secret.codes)
    return bool(repeats or (together and len(steps) >= LEAST_RISING))
