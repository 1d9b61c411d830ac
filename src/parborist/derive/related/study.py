"""A bounded sample of attached rows, set against a seed, in which to look for conditions.

There are too many ANDs, filters and sequences to make each an attribute. So a few are picked by
looking at the seed, and only if they beat chance among all that they were picked from.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from parborist.data.frame import Mask
from parborist.data.related.keys import Numbers
from parborist.derive.encoding import Codes
from parborist.derive.keys import Keys
from parborist.derive.native import kernel
from parborist.derive.related.making import Test
from parborist.derive.related.rows import Coded, Rows
from parborist.query.pairs import Pair, Part, Values
from parborist.stats.chance import beats_chance, fisher_log_p
from parborist.stats.counts import Counts

MOST_ROWS = 200_000
MOST_BUCKETS = 20_000
MOST_ATOMS = 1500
BINS, TIME_BINS = 8, 32
LEAST_SHARE = 0.1
"""A condition must hold for so many of the seed's units, or where absence can tell, the others'."""
ABSENCE = 0.99
"""Of two conditions that tell as much, the one that the seed meets is easier to read."""
LEAST_GAIN = 0.02
LEAST_STRENGTH = 0.2

Kind = Literal["value", "missing", "range", "hour", "weekday"]


@dataclass(frozen=True, eq=False)
class Panel:
    """Sampled buckets. `places` numbers them, and is -1 for the rest; `label` marks the seed's."""

    places: Numbers
    label: Mask
    weights: tuple[float, float]

    @staticmethod
    def of(routes: Sequence[Rows], is_seed: Mask, keys: Keys) -> "Panel":
        """A bucket that units share counts once: as the seed's, if it has more than its share."""
        owners, size = routes[0].joined.owners, routes[0].joined.size
        label = np.bincount(owners, is_seed, size) / np.bincount(owners) > is_seed.mean()
        rows = sum(each.joined.counts for each in routes) + MOST_ROWS // MOST_BUCKETS
        draws = np.full(size, np.iinfo(np.uint64).max, np.uint64)
        np.minimum.at(draws, owners, keys)
        kept = np.zeros(size, np.bool_)
        for side in (label, ~label):
            order = np.flatnonzero(side)[np.argsort(draws[side], kind="stable")]
            fitting = np.searchsorted(np.cumsum(np.take(rows, order)), MOST_ROWS)
            kept[order[: max(int(fitting), 50)]] = True
        seed, other = (side.sum() / max((side & kept).sum(), 1) for side in (label, ~label))
        return Panel(np.where(kept, np.cumsum(kept) - 1, -1), label[kept], (seed, other))

    @cached_property
    def seeds(self) -> int:
        return int(self.label.sum())

    @property
    def others(self) -> int:
        return len(self.label) - self.seeds

    def strengths(self, both: Any, wrong: Any) -> NDArray[np.float64]:
        """The size of the correlation with the seed, for so many seed and other buckets matched."""
        seeds, others = self.seeds * self.weights[0], self.others * self.weights[1]
        both, wrong = both * self.weights[0], wrong * self.weights[1]
        spread = seeds * others * (both + wrong) * (seeds + others - both - wrong)
        signed = (both * others - wrong * seeds) / np.sqrt(np.maximum(spread, 1.0))
        return np.asarray(np.maximum(signed, -ABSENCE * signed))

    def strength(self, holds: Mask) -> float:
        both = np.count_nonzero(holds & self.label)
        return float(self.strengths(both, np.count_nonzero(holds) - both))

    def common(self, both: Any, wrong: Any) -> Mask:
        found = both >= max(LEAST_SHARE * self.seeds, 2)
        if self.seeds * self.weights[0] > self.others * self.weights[1] / 5:
            found = found | (wrong >= max(LEAST_SHARE * self.others, 2))
        return np.asarray(found)

    def tells(self, holds: Mask, given: Mask | None, tried: float) -> bool:
        """Whether a condition divides the buckets that meet `given` better than luck would."""
        label, holds = (self.label, holds) if given is None else (self.label[given], holds[given])
        counts = Counts.of(len(label), label.sum(), holds.sum(), (holds & label).sum())
        return beats_chance(fisher_log_p(counts), tried, 2)

    def improves(self, holds: Mask, simpler: Mask, tried: float) -> bool:
        gain = self.strength(holds) - self.strength(simpler)
        return gain >= LEAST_GAIN and self.tells(holds, simpler, tried)


@dataclass(frozen=True, eq=False)
class View:
    """A way to test a field: for a run of `codes`, which the sampled rows have.

    `recode` turns the field's codes into these. An atom is a run that is common enough: from
    `lows[atom]` to `highs[atom]`. `atoms` gives each row's, or -1.
    """

    coded: Coded
    kind: Kind
    recode: Codes
    codes: Codes
    atoms: Codes
    lows: Numbers
    highs: Numbers

    @property
    def ordered(self) -> bool:
        return self.kind in ("range", "hour", "weekday")

    @cached_property
    def last(self) -> int:
        return int(self.recode.max())

    def test(self, low: int, high: int) -> Test:
        encoded = self.coded.encoded
        pair: Pair
        allowed = (self.recode >= low) & (self.recode <= high)
        if self.kind == "range":
            pair = encoded.within(low, high)
        elif self.kind == "missing":
            pair = Values(encoded.attribute, negated=low == 1, missing=low == 2)
        elif self.kind == "value":
            pair = Values(encoded.attribute, (encoded.value(low),))
        else:
            values = np.flatnonzero(np.bincount(encoded.parts[self.kind][allowed])) - 1
            pair = Part(encoded.attribute, self.kind, tuple(values.tolist()))
        return Test(self.coded, pair, allowed[encoded.codes])


class Study:
    """The sampled rows of one route. `own` marks the joined rows that are the seed's own."""

    def __init__(
        self, rows: Rows, panel: Panel, fields: Sequence[Coded], own: Mask, seed: Sequence[str]
    ) -> None:
        self.rows, self.panel, self.fields, self.all_own, self.seed = rows, panel, fields, own, seed
        places = panel.places[rows.joined.buckets]
        self.chosen = np.flatnonzero(places >= 0)
        self.buckets, self.own = places[self.chosen], own[self.chosen]
        self.tried = 1
        self.views = [view for each in fields for view in self._views(each) if len(view.lows)]

    def tally(self, atoms: Codes, size: int) -> Numbers:
        """For each atom: the other buckets that have it, the seed's, and the seed's own rows."""
        return _tally(self.buckets, self.panel.label, self.own, atoms, size).T

    def holding(self, rows: Mask) -> Mask:
        holds = np.zeros(len(self.panel.label), np.bool_)
        holds[self.buckets[rows]] = True
        return holds

    def covers(self, fields: Sequence[Coded]) -> bool:
        """Whether these read every column of the seed."""
        return {name for each in fields for name in each.field.columns}.issuperset(self.seed)

    def apart(self, tests: Sequence[Test]) -> bool:
        return not np.logical_and.reduce([self.all_own, *(each.meets for each in tests)]).any()

    def _views(self, coded: Coded) -> Iterator[View]:
        encoded, field = coded.encoded, coded.field
        same = np.arange(encoded.size, dtype=np.int32)
        if coded.category:
            yield self._view(coded, "value", same)
        if field.hop not in self.rows.route.extras and not coded.codes.all():
            yield self._view(coded, "missing", np.where(same > 0, 1, 2).astype(np.int32))
        when = coded is self.rows.time and not self.rows.windowed
        if (coded.amount or when) and encoded.size > 3:
            given = np.sort(coded.codes[self.chosen])
            given = given[given > 0]
            firsts = np.unique(
                np.append(
                    1, given[:: math.ceil(len(given) / (TIME_BINS if when else BINS)) or 1][1:]
                )
            )
            yield self._view(coded, "range", same, firsts)
        parts = encoded.parts if coded is self.rows.time else {}
        if "weekday" in parts:
            yield self._view(coded, "weekday", parts["weekday"], np.arange(2, 9))
        if "hour" in parts:
            # Counted from noon too, so that a run can span the night.
            nightly = np.where(parts["hour"] > 0, (parts["hour"] + 11) % 24 + 1, 0).astype(np.int32)
            yield self._view(coded, "hour", parts["hour"], np.arange(1, 25, 3))
            yield self._view(coded, "hour", nightly, np.arange(1, 25, 8))

    def _view(self, coded: Coded, kind: Kind, recode: Codes, firsts: Any = None) -> View:
        last, codes = int(recode.max()), recode[coded.codes[self.chosen]]
        lows = np.arange(1, last + 1) if firsts is None else firsts[firsts <= last]
        highs = np.append(lows[1:] - 1, last)
        runs = (np.searchsorted(lows, np.arange(last + 1), "right") - 1).astype(np.int32)[codes]
        wrong, both, _ = self.tally(runs, len(lows))
        self.tried += int(np.count_nonzero(both + wrong))
        common = np.flatnonzero(self.panel.common(both, wrong))
        common = common[np.argsort(-both[common], kind="stable")[:MOST_ATOMS]]
        atoms = np.full(len(lows) + 1, -1, np.int32)
        atoms[common] = np.arange(len(common))
        return View(coded, kind, recode, codes, atoms[runs], lows[common], highs[common])


@kernel
def _tally(buckets: Numbers, label: Mask, own: Mask, atoms: Codes, size: int) -> Numbers:
    counts = np.zeros((size, 3), np.int64)
    latest = np.full(size, -1, np.int64)
    for row in range(len(atoms)):
        atom, bucket = atoms[row], buckets[row]
        if atom >= 0:
            counts[atom, 2] += own[row]
            counts[atom, 1 if label[bucket] else 0] += latest[atom] != bucket
            latest[atom] = bucket
    return counts
