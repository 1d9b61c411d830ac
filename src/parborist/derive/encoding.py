"""The attributes of a sample as small integers, ready to be counted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from parborist.data.frame import Frame, one_chunk
from parborist.data.related.keys import stretches
from parborist.derive.bounds import shortest
from parborist.query.attribute import Attribute
from parborist.query.pairs import SEPARATOR, PartName, Within, part_of

Codes: TypeAlias = NDArray[np.int32]

ORDERED = ("integer", "number", "date", "timestamp")
LONGEST_WORD = 64


@dataclass(frozen=True, eq=False)
class Members:
    """Which members (the words of a text) each code holds: `held[starts[code]:starts[code + 1]]`.

    `total` also counts those left out because testing them is the same as another test.
    """

    names: pa.Array
    starts: NDArray[np.int64]
    held: Codes
    total: int

    def sums(self, by_code: NDArray[Any]) -> NDArray[np.float64]:
        """For each member, the sum of `by_code` over the codes that hold it."""
        spread = np.repeat(by_code, np.diff(self.starts))
        return np.bincount(self.held, spread, len(self.names)).astype(np.float64)

    @cached_property
    def recurring(self) -> "Members":
        """Without the members that only one code holds."""
        kept = np.bincount(self.held, minlength=len(self.names)) > 1
        links = kept[self.held]
        held = (np.cumsum(kept, dtype=np.int32) - 1)[self.held[links]]
        starts = np.append(0, np.cumsum(links))[self.starts]
        return Members(self.names.filter(kept), starts, held, self.total)

    def spread(self, codes: NDArray[Any]) -> tuple[NDArray[np.int64], Codes]:
        """Each member of each of these codes, as a place in `codes` and the member."""
        places, links = stretches(self.starts[codes], self.starts[codes + 1] - self.starts[codes])
        return places, self.held[links]


@dataclass(frozen=True, eq=False)
class Encoded:
    """An attribute's code for each unit: 0 if missing, else 1 + its place in sorted `values`.

    For a list of attached values, a code stands for a list, and `members` says what that holds.
    """

    attribute: Attribute
    codes: Codes
    values: pa.Array
    members: Members | None = None

    @property
    def size(self) -> int:
        return len(self.values) + 1

    def value(self, code: int) -> Any:
        return self.values[int(code) - 1].as_py()

    def histogram(self, units: NDArray[Any] | slice = slice(None)) -> NDArray[np.int64]:
        return np.bincount(self.codes[units], minlength=self.size)

    def within(self, first: int, last: int, *, missing: bool = False, tidy: bool = True) -> Within:
        """The range of these codes, open-ended where it reaches an end.

        With `tidy` its bounds are the shortest that select the same units of the sample.
        """
        if self.attribute.rough:
            return self._between(first, last, missing)
        low = high = None
        if first > 1:
            low = shortest(self.value(first), self.value(first - 1)) if tidy else self.value(first)
        if last < len(self.values) or low is None:
            high = self.value(last)
            if tidy and last < len(self.values):
                high = shortest(high, self.value(last + 1))
        return Within(self.attribute, low, high, missing)

    def _between(self, first: int, last: int, missing: bool) -> Within:
        """The range with its bounds well inside the gaps between values."""

        def bound(inside: float, outside: float) -> float:
            gap = (outside - inside) / 4
            return float(shortest(inside + gap, outside - gap))

        low = bound(self.value(first), self.value(first - 1)) if first > 1 else None
        high = None
        if last < len(self.values) or low is None:
            top = self.value(last)
            high = bound(
                top, self.value(last + 1) if last < len(self.values) else top + abs(top) + 1
            )
        return Within(self.attribute, low, high, missing)

    @cached_property
    def parts(self) -> dict[PartName, Codes]:
        """For each part of a time that varies, 1 + that part for each code; 0 if missing."""
        names: dict[str, tuple[PartName, ...]] = {
            "timestamp": ("hour", "weekday", "month"),
            "date": ("weekday", "month"),
        }
        parts = {
            name: np.append(0, part_of(self.values, name).to_numpy() + 1).astype(np.int32)
            for name in names.get(self.attribute.type, ())
        }
        return {name: part for name, part in parts.items() if len(np.unique(part)) > 2}

    @cached_property
    def words(self) -> Members:
        """The words that differ from a test for one value."""
        return self.words_in(2)

    def words_in(self, least: int) -> Members:
        """The words that are in at least so many distinct values, one of each equivalent kind."""
        pieces = pc.split_pattern_regex(pc.utf8_lower(self.values), SEPARATOR + "+")
        words = pc.list_flatten(pieces)
        length = pc.utf8_length(words).to_numpy()
        usable = (length > 0) & (length <= LONGEST_WORD)
        if pc.any(pc.match_substring_regex(self.values, "[\\x00-\\x08]")).as_py():
            control = pc.match_substring_regex(words, "[\\x00-\\x08]")
            usable &= ~control.to_numpy(zero_copy_only=False)
        holders = pc.list_parent_indices(pieces).to_numpy()[usable] + 1
        return members_of(words.filter(usable), holders, self.size, least)


def members_of(names: pa.Array, holders: NDArray[np.int64], size: int, least: int) -> Members:
    """Members from a list that says which code (`holders`) holds which name."""
    coded = pc.dictionary_encode(names)
    order = pc.array_sort_indices(coded.dictionary).to_numpy()
    total = len(order)
    links = np.unique(holders * max(total, 1) + np.argsort(order)[coded.indices.to_numpy()])
    holders, held = np.divmod(links, max(total, 1))
    # Members with the same holders have the same fingerprint; the longest name speaks for them.
    marks = np.random.default_rng(0).integers(1 << 62, size=size, dtype=np.uint64)
    prints = np.zeros(total, np.uint64)
    np.add.at(prints, held, marks[holders])
    sorted_names = coded.dictionary.take(order)
    longest = np.argsort(-pc.utf8_length(sorted_names).to_numpy(), kind="stable")
    kept = np.zeros(total, np.bool_)
    kept[longest[np.unique(prints[longest], return_index=True)[1]]] = True
    kept &= np.bincount(held, minlength=total) >= least
    starts = np.searchsorted(holders[kept[held]], np.arange(size + 1))
    renumbered = (np.cumsum(kept) - 1)[held[kept[held]]].astype(np.int32)
    return Members(sorted_names.filter(kept), starts, renumbered, total)


def _lists(attribute: Attribute, column: pa.ChunkedArray) -> Encoded:
    lists = one_chunk(column)
    sizes = lists.sizes.to_numpy().astype(np.int64)
    starts = np.where(sizes > 0, lists.offsets.to_numpy(), -1)
    _, firsts, codes = np.unique(starts, return_index=True, return_inverse=True)
    held = lists.values.indices.to_numpy()[stretches(starts[firsts], sizes[firsts])[1]]
    present = np.bincount(held, minlength=len(lists.values.dictionary)) > 0
    renumbered = (np.cumsum(present, dtype=np.int32) - 1)[held]
    ends = np.cumsum(np.append([0, 0], sizes[firsts]))
    names = lists.values.dictionary
    members = Members(names.filter(present), ends, renumbered, len(names))
    return Encoded(attribute, (codes + 1).astype(np.int32), pa.nulls(len(firsts)), members)


def functions_for(attribute: Attribute, functions: frozenset[str]) -> frozenset[str]:
    """The functions that may test an attribute. One of attached rows brings its own."""
    if attribute.function is None:
        return functions
    return frozenset({"eq"} if attribute.claim else {"within"})


_ENCODED: WeakKeyDictionary[Frame, dict[Attribute, Encoded]] = WeakKeyDictionary()


def encode(frame: Frame, attribute: Attribute) -> Encoded:
    """Encode an attribute, once for each frame."""
    known = _ENCODED.setdefault(frame.owner(attribute.name), {})
    if attribute not in known and attribute.rows is not None:
        known[attribute] = _lists(attribute, frame.data[attribute.name])
    if attribute not in known:
        codes, distinct = frame.dictionary(attribute.name)
        order = pc.array_sort_indices(distinct).to_numpy()[: len(distinct) - distinct.null_count]
        ranks = np.zeros(len(distinct), np.int32)
        ranks[order] = np.arange(1, len(order) + 1)
        known[attribute] = Encoded(attribute, ranks[codes], distinct.take(order))
    return known[attribute]
