"""The rows that the quasi-identifiers of a saved `identifiers` result single out."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from parborist.data import arrays
from parborist.data.dataset import Dataset
from parborist.data.frame import Bits, Frame, pack
from parborist.identifiers.model import IdentifierReport
from parborist.protection.events import Found


def columns_read(report: IdentifierReport) -> dict[str, set[str]]:
    """By table."""
    read = {table.name: set(table.per) for table in report.search.tables}
    for each in report.quasi_identifiers:
        read.setdefault(each.table, set()).update(each.names)
    return read


def singled_out(dataset: Dataset, report: IdentifierReport) -> Found:
    """Groups are counted in the data at hand: who stands out there depends on who else is in it."""
    people = {table.name: table.per for table in report.search.tables}
    found: Found = {}
    for table in dict.fromkeys(each.table for each in report.quasi_identifiers):
        sets = [each for each in report.quasi_identifiers if each.table == table]
        frame, per = Frame(dataset.table(table).data), people.get(table, [])
        rows = _in_small_groups(frame, [tuple(each.names) for each in sets], per, report.settings.k)
        found[table] = {each.id: bits for each, bits in zip(sets, rows, strict=True)}
    return found


def _in_small_groups(
    frame: Frame, sets: Sequence[tuple[str, ...]], per: Sequence[str], k: int
) -> list[Bits]:
    @lru_cache(maxsize=16)
    def groups(names: tuple[str, ...]) -> NDArray[np.int32]:
        if not names:
            return np.zeros(frame.units, np.int32)
        keys = groups(names[:-1]).astype(np.int64) << 32 | frame.dictionary(names[-1])[0]
        return arrays.view(pc.dictionary_encode(arrays.from_numpy(keys)).indices, np.int32)

    def small(names: tuple[str, ...]) -> Bits:
        members = group = groups(names)
        if per:
            members = group[np.unique(groups((*names, *per)), return_index=True)[1]]
        return pack(np.bincount(members)[group] < k)

    found = {names: small(names) for names in sorted(set(sets))}
    return [found[names] for names in sets]
