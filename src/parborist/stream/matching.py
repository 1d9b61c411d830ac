"""Testing many rules on a batch of events at once.

Each branch of each rule has a bit. For one attribute, a look-up turns a value into the bits of
the branches that it does not rule out. The AND over all attributes is an event's *pattern*: the
branches that hold for it. So the cost of an event depends on the number of attributes, and hardly
on that of the rules (the bit-vector scheme of packet classifiers).
"""

import math
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import lru_cache, partial
from itertools import accumulate, repeat
from operator import and_, attrgetter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from parborist.query.attribute import Attribute
from parborist.query.pairs import Part, Values, Within, Words
from parborist.stream.conditions import Like, Rule, Test, lowered
from parborist.stream.fields import MOST_REMEMBERED, Field, as_time
from parborist.stream.formulas import Formula
from parborist.stream.reading import Batch

Lookup: TypeAlias = Callable[[list[Any]], Iterable[int]]
_PARTS: dict[str, Callable[[datetime], int]] = {
    "hour": attrgetter("hour"),
    "weekday": datetime.isoweekday,
    "month": attrgetter("month"),
}


class Matcher:
    """Finds the pattern of each event. `masks[i]` has the bits of the branches of rule i."""

    def __init__(self, rules: Sequence[Rule], fields: Sequence[Field]) -> None:
        self._starts = [0, *accumulate(map(len, rules))]
        self._all = (1 << self._starts[-1]) - 1
        self.masks = [((1 << len(r)) - 1) << s for r, s in zip(rules, self._starts, strict=False)]
        groups: dict[tuple[str, object, int], list[tuple[int, Any]]] = {}
        attributes: dict[str, Attribute] = {}
        for place, branch in enumerate(branch for rule in rules for branch in rule):
            repeats: Counter[tuple[str, object]] = Counter()
            for test in branch:
                attributes[test.attribute.name] = test.attribute
                key = test.attribute.name, _family(test)
                groups.setdefault((*key, repeats[key]), []).append((1 << place, test))
                repeats[key] += 1
        self._lookups = [(key[0], _lookup(tests, self._all)) for key, tests in groups.items()]
        named = {each.name: each for each in fields}
        self._formulas = {n: Formula(a, named) for n, a in attributes.items() if a.sql is not None}
        self.wanted = {name for name in attributes if name not in self._formulas}
        self.wanted |= {each.name for f in self._formulas.values() for each in f.fields}

    def patterns(self, batch: Batch) -> list[int]:
        """A pattern for each line of a batch that has the `wanted` columns."""
        for name, formula in self._formulas.items():
            batch.columns[name] = formula.values(batch)
        found: Iterable[int] | None = None
        for name, lookup in self._lookups:
            bits = lookup(batch.columns[name])
            found = bits if found is None else map(and_, found, bits)
        return [self._all] * len(batch.lines) if found is None else list(found)

    def holding(self, patterns: Iterable[int]) -> NDArray[np.bool_]:
        """For each pattern, a row that says which rules hold."""
        size = self._starts[-1] // 8 + 1
        packed = b"".join([each.to_bytes(size, "little") for each in patterns])
        bits = np.unpackbits(
            np.frombuffer(packed, np.uint8).reshape(-1, size), axis=1, bitorder="little"
        )
        return np.logical_or.reduceat(bits.view(np.bool_), self._starts, axis=1)[:, :-1]


def _family(test: Test) -> object:
    """Tests of one family on one attribute share a look-up."""
    return test.part if isinstance(test, Part) else Words if type(test) is Like else type(test)


def _lookup(tests: list[tuple[int, Any]], every: int) -> Lookup:
    first = tests[0][1]
    missing = every ^ sum(bit for bit, test in tests if not getattr(test, "missing", False))
    if isinstance(first, Within):
        return _ranges(tests, every, missing)
    if isinstance(first, Words | Like):
        return _texts(tests, every, missing)
    other = every ^ sum(bit for bit, test in tests if not getattr(test, "negated", False))
    table: dict[Any, int] = {None: missing}
    for bit, test in tests:
        timed = test.attribute.type == "date"
        for value in set(map(as_time, test.values) if timed else test.values):
            table[value] = table.get(value, other) ^ bit
    if isinstance(first, Values):
        return lambda values: map(table.get, values, repeat(other))
    part = _PARTS[first.part]
    return lambda times: map(
        table.get,
        map(part, times) if all(times) else (each and part(each) for each in times),
        repeat(other),
    )


def _ranges(tests: list[tuple[int, Within]], every: int, missing: int) -> Lookup:
    """Bounds cut the line into stretches, on each of which the same tests hold."""
    below, flips = every, dict[Any, int]()
    for bit, test in tests:
        low, high = as_time(test.low), as_time(test.high)
        start = _after(low) if test.low_open and low is not None else low
        end = _after(high) if not test.high_open and high is not None else high
        empty = low is not None and (start is None or (end is not None and end <= start))
        if low is not None:
            below ^= bit
        for edge in () if empty else (start, end):
            if edge is not None:
                flips[edge] = flips.get(edge, 0) ^ bit
    edges = sorted(flips)
    stretches = list(accumulate((flips[edge] for edge in edges), int.__xor__, initial=below))

    def lookup(values: list[Any]) -> Iterable[int]:
        try:
            if edges:
                return list(map(stretches.__getitem__, map(bisect_right, repeat(edges), values)))
        except TypeError:
            pass
        return [missing if e is None else stretches[bisect_right(edges, e)] for e in values]

    return lookup


def _after(bound: Any) -> Any:
    """The least value above `bound`, if there is one."""
    if isinstance(bound, datetime):
        return None if bound == datetime.max else bound + timedelta(microseconds=1)
    if isinstance(bound, int) and abs(bound) >= 2**53:
        return bound + 1
    return None if bound == math.inf else math.nextafter(bound, math.inf)


def _texts(tests: list[tuple[int, Words | Like]], every: int, missing: int) -> Lookup:
    searches: Mapping[int, tuple[Callable[[str], object], bool, bool]] = {
        bit: (re.compile(test.pattern, re.DOTALL).fullmatch, test.folded, test.negated)
        if isinstance(test, Like)
        else (re.compile(test.pattern).search, True, test.negated)
        for bit, test in tests
    }

    def bits(text: str | None) -> int:
        if text is None:
            return missing
        found, lower = every, lowered(text)
        for bit, (search, folded, negated) in searches.items():
            if bool(search(lower if folded else text)) == negated:
                found ^= bit
        return found

    remembered = lru_cache(MOST_REMEMBERED)(bits)
    # Long texts seldom come again, and would fill the memory.
    return partial(map, lambda text: bits(text) if text and len(text) > 200 else remembered(text))
