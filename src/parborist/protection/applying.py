"""Applying a report to data: its tables as labelled copies, and a count of what was marked."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
import pyarrow as pa

from parborist.data.dataset import Entry
from parborist.data.frame import Bits, ones, pack, unpack
from parborist.protection.copies import Chunk, Copy, chunks_of, raw_of
from parborist.protection.labels import labels_of
from parborist.protection.model import LabelledTable, Marked

MOST_LABELS = 1 << 25
"""Rows times ids that are held at once."""

Test = Callable[[pa.RecordBatch, int], list[Bits]]
"""From raw rows, and the number of the first, to the rows that each id marks."""


@dataclass(eq=False)
class Labeller:
    """Labels one table, and counts as it goes."""

    entry: Entry
    ids: Sequence[str]
    test: Test
    rows: int = 0
    labelled: int = 0
    counts: dict[str, int] = field(default_factory=dict)

    @staticmethod
    def knowing(entry: Entry, marked: Mapping[str, Bits]) -> "Labeller":
        """For a table whose marked rows are all known."""

        def test(batch: pa.RecordBatch, start: int) -> list[Bits]:
            word, skipped = divmod(start, 64)
            rows = skipped + len(batch)
            return [pack(unpack(bits[word:], rows)[skipped:]) for bits in marked.values()]

        return Labeller(entry, list(marked), test)

    def copy(self) -> Copy:
        raw = raw_of(self.entry)
        return Copy(self.entry.name, raw.layout, raw.schema, self._chunks, labelled=True)

    def _chunks(self, originals: bool) -> Iterator[Chunk]:
        self.rows, self.labelled, self.counts = 0, 0, dict.fromkeys(self.ids, 0)
        step = max(MOST_LABELS // (len(self.ids) + 1), 1024)
        for whole in chunks_of(raw_of(self.entry), originals):
            for start in range(0, len(whole.batch), step):
                chunk = whole.sliced(start, step)
                marked = self.test(chunk.batch, self.rows)
                self.rows += len(chunk.batch)
                self.labelled += ones(reduce(np.bitwise_or, marked)) if marked else 0
                for name, bits in zip(self.ids, marked, strict=True):
                    self.counts[name] += ones(bits)
                yield replace(chunk, labels=labels_of(self.ids, marked, len(chunk.batch)))

    def table(self) -> LabelledTable:
        return LabelledTable(self.entry.name, self.rows, self.labelled)


def tally(
    texts: Mapping[str, str], counts: Mapping[str, Mapping[str, int]], rows: Mapping[str, int]
) -> list[Marked]:
    """For each id in turn, its rows in each table that has some. The mappings are by table."""
    marks = []
    for name, text in texts.items():
        every = [
            Marked(name, text, table, own[name], own[name] / max(rows[table], 1))
            for table, own in counts.items()
            if name in own
        ]
        marks += [each for each in every if each.rows] or every[:1]
    return marks
