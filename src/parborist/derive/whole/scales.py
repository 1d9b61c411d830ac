"""The scale of an attribute (classes, ordered levels or measurements), and its values on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from parborist.data.frame import Frame
from parborist.derive.encoding import ORDERED, Codes, Encoded, encode
from parborist.query.attribute import Attribute
from parborist.query.types import Value
from parborist.stats.verdict import Measure

Orders: TypeAlias = Mapping[Attribute, Sequence[Value]]
"""The declared levels of ordered categories, lowest first."""

WIDEST_SCALE = 20
"""Whole numbers that differ by no more than this are ordered levels, not measurements."""
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class Scaled:
    """An attribute of the units under study.

    codes: 0 if missing, else 1 + the value's place in `values`, which follow a declared order.
    """

    attribute: Attribute
    codes: Codes
    values: pa.Array
    encoded: Encoded
    declared: bool = False

    @property
    def size(self) -> int:
        return len(self.values) + 1

    @property
    def numeric(self) -> bool:
        return self.attribute.type in ORDERED and not self.declared

    @property
    def ordered(self) -> bool:
        return self.numeric or self.declared

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        return np.bincount(self.codes, minlength=self.size)

    @cached_property
    def numbers(self) -> NDArray[np.float64]:
        """The number that each code stands for; 0 for a missing value. Times are in days."""
        kind, values = self.attribute.type, self.values
        if kind == "boolean":
            values = values.cast(pa.int8())
        elif kind in ("date", "timestamp"):
            values = values.view(pa.int32() if kind == "date" else pa.int64())
        numbers = values.to_numpy().astype(float) / (86_400e6 if kind == "timestamp" else 1)
        finite = numbers[np.abs(numbers) < _LARGEST]
        return np.append(0.0, numbers.clip(*(finite[[0, -1]] if len(finite) else (-1, 1))))

    @cached_property
    def measure(self) -> Measure:
        if self.declared:
            return "tau"
        if not self.numeric or self.size <= 3:
            return "kappa"
        narrow = self.numbers[-1] - self.numbers[1] <= WIDEST_SCALE
        return "tau" if self.attribute.type == "integer" and narrow else "icc"

    def bins(self, most: int) -> NDArray[np.int16]:
        """Each unit's place among about `most` ranges of like size; 0 if missing."""
        place: NDArray[Any] = np.arange(self.size)
        if self.size > most + 1:
            given = self.counts[1:]
            middle = (np.cumsum(given) - given / 2) / given.sum()
            place = np.append(0, np.unique((middle * most).astype(int), return_inverse=True)[1] + 1)
        return place.astype(np.int16)[self.codes]

    def commonest(self, most: int) -> NDArray[np.int16]:
        """Each unit's place among the `most` commonest codes that repeat; 0 for the rest."""
        order = np.argsort(-self.counts, kind="stable")[:most]
        order = order[self.counts[order] > 1]
        place = np.zeros(self.size, np.int16)
        place[order] = np.arange(1, len(order) + 1)
        return place[self.codes]


def scaled(frame: Frame, attribute: Attribute, orders: Orders) -> Scaled:
    encoded = encode(frame, attribute)
    if attribute not in orders:
        return Scaled(attribute, encoded.codes, encoded.values, encoded)
    levels = {value: place for place, value in enumerate(orders[attribute])}
    order = np.argsort([levels.get(value, len(levels)) for value in encoded.values.to_pylist()])
    place = np.append(0, np.argsort(order) + 1).astype(np.int32)
    return Scaled(attribute, place[encoded.codes], encoded.values.take(order), encoded, True)
