"""Looking at a column's values without visiting every row in Python."""

import re
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from parborist.seeding.words import LIGATURES, Phrases

SAMPLE = 60
"""Distinct values of a column whose shape is tested."""

_SAMPLED_ROWS = 2000
_LONGEST = 300
_ZERO_DECIMAL = re.compile(r"^(-?\d+)\.0$")
_BLANK = re.compile(
    r"[\W_]*|n/?a|nan|nat|null|none|nil|unknown|undefined|missing|tbd|\(null\)|[x*#\W]{3,}|\\n"
    r"|not (available|given|specified|provided|recorded|reported|disclosed)|[<\[](na|private)[>\]]"
    r"|\W*(redacted|withheld|masked|anonymi[sz]ed)\W*",
    re.IGNORECASE,
)


def is_blank(value: str) -> bool:
    """Whether the text stands for a missing or masked value."""
    return len(value) < _LONGEST and _BLANK.fullmatch(value) is not None


def sample(values: pa.ChunkedArray) -> list[str]:
    """Distinct values from all over the column, as text, without blanks."""
    present = values.drop_null() if values.null_count else values
    step = max(1, len(present) // _SAMPLED_ROWS)
    spread = present.take(pa.array(range(0, len(present), step), pa.int64()))
    seen = _texts(pc.unique(spread))
    if not seen and step > 1:
        seen = _texts(pc.unique(present)[:_SAMPLED_ROWS])
    return seen[:: -(-len(seen) // SAMPLE) or 1]


def _texts(distinct: pa.Array) -> list[str]:
    whole = pa.types.is_floating(distinct.type)
    listed = distinct.to_pylist() if whole else distinct.cast(pa.string()).to_pylist()
    texts = (_ZERO_DECIMAL.sub(r"\1", str(each)[:_LONGEST].strip()) for each in listed)
    return [text for text in texts if not is_blank(text)]


def may_mention(texts: pa.Array, lists: Iterable[Phrases]) -> pa.Array:
    """A mask that is true for every text that holds one of the phrases, and for few others."""
    lists = list(lists)
    starts = {"[^a-z0-9]*".join(entry) for phrases in lists for entry in phrases.spelled if entry}
    choices = [letters for phrases in lists for _, letters, _ in phrases.fragments]
    choices += [f"(?:^|[^a-z])(?:{'|'.join(sorted(starts))})"] * bool(starts)
    folded = pc.utf8_lower(texts)
    if not pc.all(pc.string_is_ascii(folded)).as_py():
        folded = pc.replace_substring_regex(pc.utf8_normalize(folded, "NFKD"), r"\p{Mn}", "")
        joined = pc.any(pc.match_substring_regex(folded, f"[{''.join(LIGATURES)}]")).as_py()
        for letter, plain in LIGATURES.items() if joined else ():
            folded = pc.replace_substring(folded, letter, plain)
    return pc.match_substring_regex(folded, "|".join(choices))
