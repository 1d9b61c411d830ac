"""Rules for units that are groups. DuckDB works them out on the events of closed windows."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from parborist.data.frame import Mask
from parborist.data.related.counting import holding
from parborist.data.related.events import Event, event_of
from parborist.data.related.grouping import group_numbers, window_seconds
from parborist.stream.fields import array_of
from parborist.stream.matching import Matcher
from parborist.stream.model import TABLE, Knowledge
from parborist.stream.reading import Batch, Reader
from parborist.stream.rules import ALWAYS, Endings, Rules


class GroupRules:
    """As `Rules`, with one bit for each seed and query. The lines must make whole windows.

    An event is marked if it takes part in a match, as `parborist label` marks rows.
    """

    def __init__(self, known: Knowledge) -> None:
        self._known, self._reader = known, Reader(known.fields)
        self._negative = [False] * len(known.seeds) + [each.negative for each in known.tracked]
        self.matcher = Matcher([ALWAYS] * len(self._negative), known.fields)
        self.endings = Endings(known, self.matcher.masks)

    def test(self, lines: list[bytes]) -> tuple[Batch, list[int], list[int]]:
        batch, tables = self._read(lines)
        held, size = self._holding(tables), tables[TABLE].num_rows
        groups = len(held[0]) if held else self._count(tables[TABLE])
        marks = []
        for units, event, negative in zip(held, self._events, self._negative, strict=True):
            marked = np.full(size, event is None)
            if event is not None and (units != negative).any():
                marked = event.rows(tables)[TABLE]
            marks.append(marked != negative)
        return batch, _patterns(marks, size), _patterns(held, groups)

    def units(self, lines: list[bytes]) -> list[int]:
        held = self._holding(self._read(lines)[1])
        return _patterns(held, len(held[0]) if held else 0)

    @cached_property
    def _events(self) -> list[Event | None]:
        """None for a whole column and its findings, which tell something of every event."""
        reports = {each.report.id: each.report for each in self._known.seeds}
        marks = [(each, None, False) for each in reports.values()]
        found = [(reports[e.seed], e.finding.query, e.negative) for e in self._known.tracked]
        return [
            None
            if seed.whole_column
            else event_of(seed.definition or "", TABLE, query, negative=negative)
            for seed, query, negative in [*marks, *found]
        ]

    def _read(self, lines: list[bytes]) -> tuple[Batch, dict[str, pa.Table]]:
        fields = self._known.fields
        batch = self._reader.read(lines, {each.name for each in fields})
        columns = {e.name: array_of(e.type, batch.good(batch.columns[e.name]))[1] for e in fields}
        return batch, {TABLE: pa.table(columns)}

    def _holding(self, tables: dict[str, pa.Table]) -> list[Mask]:
        """For each seed and then each query, the groups for which it holds."""
        known, found, size = self._known, dict[str, Mask](), 0
        for seed in (each.report for each in known.seeds if not each.report.whole_column):
            own = {e.key: q for e in known.tracked if e.seed == seed.id and (q := e.finding.query)}
            keys, found[seed.id], masks = holding(
                tables, seed.definition or "", TABLE, list(own.values())
            )
            found, size = found | dict(zip(own, masks, strict=True)), keys.num_rows
        size = size if found else self._count(tables[TABLE])
        names = [each.report.id for each in known.seeds] + [each.key for each in known.tracked]
        return [found.get(name, np.ones(size, np.bool_)) for name in names]

    def _count(self, data: pa.Table) -> int:
        per, seconds, time = grouping_of(self._known)
        numbers = group_numbers(data, per, seconds, time)
        return len(np.unique(numbers[numbers >= 0]))


def grouping_of(known: Knowledge) -> tuple[list[str], int, str]:
    """The fields that make a group, the width of a window, and the field of an event's time."""
    data = known.data
    return data.per, window_seconds(data.window), data.time[0].removeprefix(f"{TABLE}.")


def _patterns(masks: Sequence[Mask], size: int) -> list[int]:
    if not masks:
        return [0] * size
    packed = np.packbits(np.stack(masks, 1), axis=1, bitorder="little")
    return [int.from_bytes(each.tobytes(), "little") for each in packed]


def rules_of(known: Knowledge) -> "Rules | GroupRules":
    return GroupRules(known) if known.data.window else Rules(known)
