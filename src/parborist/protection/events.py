"""The rows that marks select in whole tables, those that need other rows to decide included."""

from collections.abc import Sequence

import numpy as np
from sqlglot import exp

from parborist.data.dataset import ROW, Dataset
from parborist.data.frame import Bits, pack
from parborist.protection.marks import Mark, RowTest
from parborist.query import types
from parborist.query.parsing import parse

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
                found.setdefault(name, {})[mark.id] = rows
    order = {mark.id: place for place, mark in enumerate(marks)}
    return {
        name: dict(sorted(ids.items(), key=lambda e: order[e[0]])) for name, ids in found.items()
    }


def _taking_part(dataset: Dataset, mark: Mark) -> dict[str, Bits]:
    select = parse(mark.seed.definition or "", "seed")
    if mark.finding and mark.finding.query:
        source = types.table(mark.seed.table)
        select = exp.select("*").from_(source).where(mark.finding.query.condition())
    assert isinstance(select, exp.Query)
    rows = exp.select(types.column(ROW)).from_(select.subquery("matching"))
    mask = np.zeros(dataset.table(mark.seed.table).rows, np.bool_)
    mask[dataset.run(rows, numbered=True)[ROW].to_numpy()] = True
    return {mark.seed.table: pack(~mask if mark.finding and mark.finding.value < 0 else mask)}
