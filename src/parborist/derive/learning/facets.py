"""Facets: the ways in which a learner can look at an attribute, as one code for each unit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from parborist.data.frame import Mask
from parborist.derive.counter import Sample
from parborist.derive.encoding import ORDERED, Codes, Encoded, Members, functions_for
from parborist.derive.learning import choosing
from parborist.derive.learning.choosing import EQUAL, MANY, MISSING, RARE, UNEQUAL
from parborist.query.attached import Some
from parborist.query.attribute import Attribute
from parborist.query.pairs import Pair, Part, PartName, Values, Words

BINS = 256
FEW_VALUES = 64


@dataclass(frozen=True, eq=False)
class Choice:
    """A learned pair: the codes that it allows, the members that it names, and unseen values."""

    allowed: Mask
    named: Mask
    rest: bool


@dataclass(frozen=True, eq=False)
class Facet:
    attribute: Attribute
    kind: int
    flags: int
    codes: Codes
    size: int
    pair: Callable[[Choice], Pair]
    members: Members | None = None


class Workspace:
    """All facets of a sample, laid out for `choosing.choose`."""

    def __init__(
        self, encoded: Sequence[Encoded], sample: Sample, functions: frozenset[str]
    ) -> None:
        self.sample = sample
        self.facets = [facet for each in encoded for facet in _facets(each, sample, functions)]
        self.cells = np.empty((sample.frame.units, len(self.facets)), np.int32)
        self.layout = np.zeros((len(self.facets), 5), np.int64)
        starts, held = [], [np.zeros(0, np.int32)]
        first = links = 0
        for place, facet in enumerate(self.facets):
            members = facet.members
            self.cells[:, place] = 2 * (facet.codes + first) + sample.is_seed
            named = len(members.names) if members else 0
            self.layout[place] = first, facet.size, facet.kind, facet.flags, named
            starts.append(links + (members.starts[:-1] if members else np.zeros(facet.size, int)))
            held += [members.held] if members else []
            first, links = first + facet.size, links + (len(members.held) if members else 0)
        self.starts = np.concatenate([*starts, [links]]).astype(np.int64)
        self.held = np.concatenate(held)


def _facets(encoded: Encoded, sample: Sample, functions: frozenset[str]) -> Iterator[Facet]:
    counts = encoded.histogram()
    if np.count_nonzero(counts) < 2:
        return
    if encoded.members:
        if len(encoded.members.recurring.names):
            yield _attached(encoded, encoded.members.recurring, MANY if "in" in functions else 0)
        return
    functions = functions_for(encoded.attribute, functions)
    missing = MISSING if "null" in functions and counts[0] else 0
    ordered = encoded.attribute.type in ORDERED
    if "within" in functions and ordered and encoded.size > 2 + ("eq" in functions):
        yield _ranges(encoded, sample, missing)
    flags = sum(
        flag for f, flag in {"in": MANY, "eq": EQUAL, "ne": UNEQUAL}.items() if f in functions
    )
    # Values that hardly ever repeat can't be learned.
    if flags | missing and (counts[counts > 1].sum() > len(encoded.codes) / 50 or not ordered):
        yield _values(encoded, sample, flags | missing)
    many = MANY if "in" in functions else 0
    if "part" in functions:
        for name, parts in encoded.parts.items():
            yield _parts(encoded, name, parts, many | EQUAL)
    if "word" in functions and encoded.attribute.type == "text":
        words = encoded.words if flags & EQUAL else encoded.words_in(1)
        if len(words.names):
            yield _words(encoded, words, many | missing)


def _ranges(encoded: Encoded, sample: Sample, flags: int) -> Facet:
    """Bins that start at quantiles of all units and of the seed's, or one for each value."""
    firsts = np.arange(1, encoded.size)
    if len(firsts) > 2 * BINS:
        every, seeds = _quantiles(encoded.codes), _quantiles(encoded.codes[sample.seed_units])
        firsts = np.intersect1d(firsts, np.concatenate([[1], every, seeds, seeds + 1]))
    bins = np.searchsorted(firsts, np.arange(encoded.size), "right").astype(np.int32)
    lasts = np.append(firsts[1:] - 1, encoded.size - 1)

    def pair(choice: Choice) -> Pair:
        chosen = np.flatnonzero(choice.allowed[1:])
        first, last = firsts[chosen[0]], lasts[chosen[-1]]
        return encoded.within(first, last, missing=bool(choice.allowed[0]))

    codes = bins[encoded.codes]
    return Facet(encoded.attribute, choosing.RANGE, flags, codes, len(firsts) + 1, pair)


def _quantiles(codes: Codes) -> Codes:
    given = np.sort(codes[codes > 0])
    return np.take(given, np.linspace(0, len(given) - 1, min(BINS, len(given))).astype(np.int64))


def _values(encoded: Encoded, sample: Sample, flags: int) -> Facet:
    """A code for each value, but for those seen once outside the seed: no set would name them."""
    counts = encoded.histogram()
    own = (counts > 1) | (encoded.histogram(sample.seed_units) > 0) | (encoded.size <= FEW_VALUES)
    kept = np.flatnonzero(own[1:]) + 1
    recode = np.full(encoded.size, RARE, np.int32)
    recode[0], recode[kept] = 0, np.arange(len(kept)) + 2
    closed = encoded.size <= FEW_VALUES and sample.complete

    def pair(choice: Choice) -> Pair:
        negated, allowed = choice.rest, choice.allowed[2:]
        named = int(np.sum(allowed != negated))
        other = len(allowed) - named
        # Say it the shorter way, if that is one of the functions asked for.
        sayable = other != 1 or flags & (EQUAL if negated else UNEQUAL)
        if closed and sayable and (0 < other < named or (other == named and negated)):
            negated = not negated
        values = encoded.values.take(kept[allowed != negated] - 1).to_pylist()
        missing = bool(choice.allowed[0]) if values else not negated
        return Values(encoded.attribute, tuple(values), negated, missing)

    return Facet(encoded.attribute, choosing.SET, flags, recode[encoded.codes], len(kept) + 2, pair)


def _parts(encoded: Encoded, name: PartName, parts: Codes, flags: int) -> Facet:
    def pair(choice: Choice) -> Pair:
        present = np.unique(parts[1:]) - 1
        return Part(encoded.attribute, name, tuple(present[choice.allowed[present + 2]].tolist()))

    codes = np.where(parts > 0, parts + 1, 0).astype(np.int32)[encoded.codes]
    return Facet(encoded.attribute, choosing.SET, flags, codes, int(parts.max()) + 2, pair)


def _attached(encoded: Encoded, members: Members, flags: int) -> Facet:
    def pair(choice: Choice) -> Pair:
        named = tuple(members.names.filter(choice.named).to_pylist())
        return Some(encoded.attribute, named, choice.rest)

    kind = choosing.MEMBERS
    return Facet(encoded.attribute, kind, flags, encoded.codes, encoded.size, pair, members)


def _words(encoded: Encoded, words: Members, flags: int) -> Facet:
    def pair(choice: Choice) -> Pair:
        named = tuple(words.names.filter(choice.named).to_pylist())
        return Words(encoded.attribute, named, choice.rest, bool(choice.allowed[0]))

    kind = choosing.MEMBERS
    return Facet(encoded.attribute, kind, flags, encoded.codes, encoded.size, pair, words)
