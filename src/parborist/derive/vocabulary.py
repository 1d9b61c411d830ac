"""The finite set of pairs that "exhaustive" is about; docs/method.md states it."""

from collections import Counter as Multiset
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parborist.derive.counter import Sample
from parborist.derive.encoding import ORDERED, Encoded, Members, functions_for
from parborist.derive.sides import Side
from parborist.query.attached import Some
from parborist.query.pairs import Pair, Part, Values, Words
from parborist.stats.kappa import kappa

GRID = 32
AGGREGATE_GRID = 8
FEW_VALUES = 48
FEW_SEED_VALUES = 5
SPANS = (1.0, 0.95, 0.8, 0.6, 0.4)
COMMON = 0.02
COMMON_ROW = 0.1
"""The share of units that must have an attached value, for lacking it to be a pair."""


@dataclass(frozen=True)
class Vocabulary:
    """`pairs` are those that keep enough units to matter; `sizes` counts all, for each column."""

    pairs: list[Pair]
    sizes: list[int]


def vocabulary(
    encoded: Sequence[Encoded], sample: Sample, sides: Sequence[Side], functions: frozenset[str]
) -> Vocabulary:
    pairs: list[Pair] = []
    sizes: Multiset[tuple[str, ...]] = Multiset()
    for each in encoded:
        column = _Column(each, sample, sides, functions_for(each.attribute, functions))
        pairs += dict.fromkeys(column.pairs())
        sizes[each.attribute.columns] += column.size
    return Vocabulary(pairs, list(sizes.values()))


class _Column:
    """The pairs of one attribute. `size` is complete once `pairs` has been run through."""

    def __init__(
        self, encoded: Encoded, sample: Sample, sides: Sequence[Side], functions: frozenset[str]
    ) -> None:
        self.encoded, self.sample, self.sides, self.functions = encoded, sample, sides, functions
        seeds = encoded.histogram(sample.seed_units)
        self.sampled = encoded.histogram()
        self.counts = np.array([seeds, self.sampled - seeds]) * np.array(sample.weights)[:, None]
        self.size = 0

    def pairs(self) -> Iterator[Pair]:
        attribute = self.encoded.attribute
        if self.encoded.members:
            yield from self._members(self.encoded.members)
            return
        yield from self._values()
        if "within" in self.functions and attribute.type in ORDERED and self.encoded.size > 2:
            yield from self._ranges()
        if "part" in self.functions:
            for name, part in self.encoded.parts.items():
                sums = np.array([np.bincount(part, row)[1:] for row in self.counts])
                for value in self._useful(sums, size=len(np.unique(part)) - 1):
                    yield Part(attribute, name, (value,))
        if "word" in self.functions and attribute.type == "text":
            words = self.encoded.words if "eq" in self.functions else self.encoded.words_in(1)
            sums = np.array([words.sums(row) for row in self.counts])
            for word in self._useful(sums, size=words.total):
                yield Words(attribute, (words.names[word].as_py(),))

    def _members(self, members: Members) -> Iterator[Pair]:
        attribute = self.encoded.attribute
        sums = np.array([members.sums(row) for row in self.counts])
        # Values that the very same units have make one pair, so that none hides the others.
        marks = members.sums(np.random.default_rng(0).integers(1 << 32, size=self.encoded.size))
        twins: dict[float, list[int]] = {}
        for place in self._useful(sums, size=members.total):
            twins.setdefault(marks[place] if self.sample.complete else place, []).append(place)
        for places in twins.values():
            yield Some(attribute, tuple(members.names.take(places).to_pylist()))
        common = np.flatnonzero(sums.sum(axis=0) >= COMMON_ROW * self.sample.units)
        for place in self._useful(self.counts.sum(axis=1, keepdims=True) - sums[:, common]):
            yield Some(attribute, (members.names[common[place]].as_py(),), negated=True)

    def _values(self) -> Iterator[Pair]:
        attribute, value = self.encoded.attribute, self.encoded.value
        missing, each = self.counts[:, :1], self.counts[:, 1:]
        given = each.sum(axis=1, keepdims=True)
        if "eq" in self.functions:
            # Values seen once in a sample stand for many more that weren't seen.
            unseen = int(np.sum(self.sampled == 1) * (max(self.sample.weights) - 1))
            for code in self._useful(each, size=each.shape[1] + unseen):
                yield Values(attribute, (value(code + 1),))
        if "null" in self.functions and missing.any() and given.any():
            for negated in self._useful(np.hstack([missing, given])):
                yield Values(attribute, negated=bool(negated), missing=not negated)
        # With two values, "not the one" is "the other".
        if "ne" in self.functions and each.shape[1] > (2 if "eq" in self.functions else 1):
            share = COMMON if self.sample.complete else 0.8 * COMMON
            common = np.flatnonzero(each.sum(axis=0) >= share * self.sample.units)
            for place in self._useful(given - each[:, common]):
                yield Values(attribute, (value(common[place] + 1),), negated=True)

    def _ranges(self) -> Iterator[Pair]:
        last = self.encoded.size - 1
        cuts = np.arange(1, last)
        aggregate = self.encoded.attribute.function is not None
        steps = AGGREGATE_GRID if aggregate else GRID
        if last > FEW_VALUES * steps / GRID:
            below = np.cumsum(self.encoded.histogram(self.sample.base)[1:])
            quantiles = np.searchsorted(below, below[-1] * np.arange(1, steps) / steps) + 1
            # Cutting on both sides of a very common value keeps it apart from its neighbours.
            repeated = quantiles[1:][np.diff(quantiles) == 0]
            cuts = np.intersect1d(cuts, np.append(quantiles, repeated - 1))
        grid = [(1, int(cut)) for cut in cuts] + [(int(cut) + 1, last) for cut in cuts]
        spans = self._best_bounds() if aggregate else self._spans()
        spans = [span for span in spans if span != (1, last) and span not in grid]
        firsts, lasts = np.array(grid + spans, int).reshape(-1, 2).T
        running = np.cumsum(self.counts, axis=1)
        for place in self._useful(running[:, lasts] - running[:, firsts - 1]):
            tidy = self.sample.complete or place < len(grid)
            yield self.encoded.within(firsts[place], lasts[place], tidy=tidy)

    def _best_bounds(self) -> list[tuple[int, int]]:
        """The upper and the lower bound that tell most alone, and those that keep all the seed."""
        held = np.flatnonzero(self.counts[0, 1:]) + 1
        below = np.cumsum(self.counts[:, 1:], axis=1)
        seeds, others = self.counts.sum(axis=1)
        up_to, over = (
            int(np.argmax(np.abs(np.nan_to_num(kappa(a, seeds - a, b, others - b))))) + 1
            for a, b in (below[:, :-1], below[:, -1:] - below[:, :-1])
        )
        highs, lows = {up_to, *held[-1:].tolist()}, {over + 1, *held[:1].tolist()}
        return sorted([*((1, each) for each in highs), *((each, len(below[0])) for each in lows)])

    def _spans(self) -> list[tuple[int, int]]:
        """Ranges between the seed's own values: all if these are few, else the purest few."""
        codes = np.sort(self.encoded.codes[self.sample.seed_units])
        codes = codes[codes > 0]
        distinct = np.unique(codes).tolist()
        spans = list(combinations_with_replacement(distinct[:FEW_SEED_VALUES], 2))
        if len(distinct) > FEW_SEED_VALUES:
            others = np.cumsum(self.counts[1])
            spans = []
            for share in SPANS:
                width = int(np.ceil(share * len(codes)))
                firsts, lasts = codes[: len(codes) - width + 1], codes[width - 1 :]
                best = np.argmin(np.round(others[lasts] - others[firsts - 1], 3))
                spans.append((int(firsts[best]), int(lasts[best])))
        single = "eq" not in self.functions
        return sorted({span for span in spans if single or span[0] < span[1]})

    def _useful(self, counts: NDArray[Any], size: int | None = None) -> list[int]:
        """Which of the pairs with these seed and other counts could be part of a revealing query.

        The best one is always kept, as a near miss. All of them are added to `size`.
        """
        self.size += counts.shape[1] if size is None else size
        slack = 1 - 1e-9 if self.sample.complete else 0.9
        useful = np.zeros(counts.shape[1], np.bool_)
        for side in self.sides:
            useful |= counts[0 if side.sign > 0 else 1] >= slack * side.least_kept
        if len(useful):
            missed, rest = self.sample.matches - counts[0], self.sides[0].sheddable - counts[1]
            useful[np.argmax(kappa(counts[0], missed, counts[1], rest))] = True
        return [int(place) for place in np.flatnonzero(useful & (counts.sum(axis=0) > 0))]
