"""The rows that marks select in whole tables, those that need other rows to decide included."""

from collections.abc import Sequence

import numpy as np

from parborist.data.dataset import Dataset
from parborist.data.frame import Bits, Mask, pack
from parborist.data.related.events import event_of, taking_part
from parborist.protection.marks import Mark, RowTest

Found = dict[str, dict[str, Bits]]
"""By table, then by id: the rows that are marked."""


def marked_rows(dataset: Dataset, marks: Sequence[Mark]) -> Found:
    found: Found = {}
    for name in dict.fromkeys(mark.seed.table for mark in marks if mark.by_row):
        own = [mark for mark in marks if mark.by_row and mark.seed.table == name]
        bits = RowTest(own).bits(name, dataset.table(name).data)
        found[name] = {mark.id: each for mark, each in zip(own, bits, strict=True)}
    for mark in marks:
        if not mark.by_row:
            for name, rows in _taking_part(dataset, mark).items():
                found.setdefault(name, {})[mark.id] = pack(rows)
    order = {mark.id: place for place, mark in enumerate(marks)}
    return {
        name: dict(sorted(ids.items(), key=lambda e: order[e[0]])) for name, ids in found.items()
    }


def _taking_part(dataset: Dataset, mark: Mark) -> dict[str, Mask]:
    seed, finding = mark.seed, mark.finding
    if seed.whole_column:
        return _of_whole_column(dataset, mark)
    query, negative = (finding.query, finding.value < 0) if finding else (None, False)
    return taking_part(
        dataset, event_of(seed.definition or "", seed.table, query, negative=negative)
    )


def _of_whole_column(dataset: Dataset, mark: Mark) -> dict[str, Mask]:
    """The rows with a secret value. A finding tells something by every row that it reads."""
    found = {}
    for table in dataset.names:
        read = [n for n in [*dataset.columns(table), "*"] if f"{table}.{n}" in mark.columns]
        if read:
            data = dataset.table(table).data
            found[table] = np.ones(data.num_rows, np.bool_)
            for name in () if mark.finding else read:
                found[table] &= data[name].is_valid().to_numpy()
    return found
