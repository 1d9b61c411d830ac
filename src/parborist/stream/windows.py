"""The gate for `--window`: events wait until their window closes, by the times that they carry."""

import heapq
from collections import deque
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from parborist.stream.engine import Engine
from parborist.stream.gate import MOST_HELD_BYTES, Gate, Released
from parborist.stream.groups import grouping_of
from parborist.stream.options import StreamOptions
from parborist.stream.reading import Reader

LATENESS = 0.1
"""By default a window stays open for this share of its width after it ends."""
AT_ONCE = 4_000
"""A replay gathers closed windows up to this many events, as each run of DuckDB has its cost."""
LATE = "its window had closed; raise --lateness, or sort the events by time"
STRAY = "its time is far ahead of the events that follow it"
_EPOCH, _SECOND = datetime(1970, 1, 1), timedelta(seconds=1)


@dataclass(slots=True)
class _Held:
    """A line, which may leave once it has an `ending` or a `fault`."""

    line: bytes
    number: int
    ending: bytes | None = None
    fault: str | None = None


class WindowGate(Gate):
    """A window closes when an event comes whose time is past its end and the lateness allowed.

    Events still leave in the order in which they came.
    """

    def __init__(self, engine: Engine, options: StreamOptions) -> None:
        super().__init__(engine, options)
        self._queue: deque[_Held] = deque()
        self._open: dict[int, list[_Held]] = {}
        self._starts: list[int] = []
        self._closed: list[_Held] = []
        self._closed_until = -float("inf")
        self._number = self._size = 0
        self._reader: tuple[Any, Reader] | None = None

    @property
    def held(self) -> int:
        return super().held + len(self._queue)

    def learn(self, sample: Any) -> None:
        self.engine.label(self.engine.warm_up([], sample))
        self.engine.settle()

    def flush(self) -> list[Released]:
        released = super().flush()
        while self._starts:
            self._close()
        return [*released, *self._release()]

    def _first(self, lines: list[bytes]) -> list[Released]:
        self._place(lines, reviewing=False)
        return self._release(reviewing=False)

    def _pass(self, lines: list[bytes]) -> list[Released]:
        self._place(lines, reviewing=True)
        return self._release() if self.engine.pace.live else self._leaving()

    def _place(self, lines: list[bytes], *, reviewing: bool) -> None:
        known = self.engine.known
        per, seconds, time = grouping_of(known)
        if self._reader is None or self._reader[0] is not known.fields:
            self._reader = known.fields, Reader(known.fields)
        batch = self._reader[1].read(self.bounded(lines), {*per, time})
        faults, lateness = self.faults(lines, batch), self.options.lateness
        wait = seconds + (LATENESS * seconds if lateness is None else lateness)
        enough = min(AT_ONCE, (self.options.half_life or 2 * AT_ONCE) // 2)
        rows = zip(lines, *(batch.columns[name] for name in [time, *per]), strict=True)
        for place, (line, *keys) in enumerate(rows):
            self._number += 1
            self._size += len(line) + 150
            self._queue.append(held := _Held(line, self._number))
            if place in faults:
                held.fault = faults[place][1]
            elif None in keys:
                held.fault = f"it has no {[time, *per][keys.index(None)]}, and so no group"
            else:
                moment = (keys[0] - _EPOCH) / _SECOND
                self._add(held, (keys[0] - _EPOCH) // _SECOND // seconds * seconds)
                while self._starts and self._starts[0] + wait <= moment:
                    self._close(wait)
            if reviewing and len(self._closed) >= max(enough, 1):
                self._work(reviewing=True)
        if self._size > MOST_HELD_BYTES:
            self.engine.trouble("full", "windows were closed early, as too much was held")
            while self._starts:
                self._close()
            self._work(reviewing=reviewing)

    def _add(self, held: _Held, start: int) -> None:
        if start <= self._closed_until:
            held.fault = LATE
        elif start in self._open:
            self._open[start].append(held)
        else:
            self._open[start] = [held]
            heapq.heappush(self._starts, start)

    def _close(self, wait: float | None = None) -> None:
        """Close the earliest window. A far later one that it has outlived would block the way."""
        self._closed_until = start = heapq.heappop(self._starts)
        self._closed += (events := self._open.pop(start))
        if wait is None:
            return
        for other in [each for each in self._starts if each > start + 3 * wait]:
            if self._open[other][-1].number < events[0].number:
                for held in self._open.pop(other):
                    held.fault = STRAY
                self._starts = sorted(self._open)

    def _work(self, *, reviewing: bool) -> None:
        closed, self._closed = self._closed, []
        if not closed:
            return
        if reviewing and self.engine.room <= 0:
            self.engine.review()
        batch, endings = self.engine.label([each.line for each in closed])
        good = iter(endings)
        for place, held in enumerate(closed):
            if place in batch.bad:
                held.fault = batch.bad[place]
            else:
                held.line, held.ending = batch.lines[place], next(good)

    def _release(self, *, reviewing: bool = True) -> list[Released]:
        self._work(reviewing=reviewing)
        return self._leaving()

    def _leaving(self) -> list[Released]:
        queue, done = self._queue, []
        while queue and (queue[0].ending is not None or queue[0].fault is not None):
            done.append(queue.popleft())
        self._size = self._size - sum(len(each.line) + 150 for each in done) if queue else 0
        events = [each.line for each in done if each.ending]
        endings = [each.ending for each in done if each.ending]
        bad = {n: (each.line, each.fault) for n, each in enumerate(done) if each.fault is not None}
        return [Released(len(done), events, endings, bad)] if done else []
