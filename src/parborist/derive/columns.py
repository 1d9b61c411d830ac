"""Sets of columns as bitmasks, and the rule that a query may not restate its seed."""

from collections.abc import Iterable, Sequence

import numpy as np

from parborist.data.frame import Bits, pack
from parborist.query.attribute import Attribute


def restates(attributes: Iterable[Attribute], seed_columns: Sequence[str]) -> bool:
    """Whether a query on these attributes reads every column of the seed."""
    read = {column for each in attributes if not each.apart for column in each.columns}
    return bool(seed_columns) and read.issuperset(seed_columns)


class ColumnSets:
    """Gives each column of a search one bit."""

    def __init__(self, attributes: Sequence[Attribute], seed_columns: Sequence[str]) -> None:
        names = [*seed_columns, *(column for each in attributes for column in each.columns)]
        self._places = {name: place for place, name in enumerate(dict.fromkeys(names))}
        self._masks: dict[tuple[str, ...], Bits] = {}
        self.seed_columns = tuple(seed_columns)
        self.seed = self.mask(self.seed_columns)

    def mask(self, columns: tuple[str, ...]) -> Bits:
        if columns not in self._masks:
            chosen = np.zeros(len(self._places) + 1, np.bool_)
            chosen[[self._places[column] for column in columns]] = True
            self._masks[columns] = pack(chosen)
        return self._masks[columns]

    def masks(self, sets: Iterable[tuple[str, ...]]) -> Bits:
        return np.array([self.mask(each) for each in sets], np.uint64).reshape(-1, len(self.seed))
