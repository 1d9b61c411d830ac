"""When to scan again, and how much updating the permitted delay leaves room for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import le

from parborist.stream.options import StreamOptions

LEVELS = (0.95, 0.9, 0.8, 0.7, 0.6, 0.5)
LIVE_REVIEW = 256
"""In a live stream, the counts are updated at least once in so many events."""
TICK_SECONDS = 0.2
"""And at least this often."""
SAVE_SECONDS = 2.0
STRIKES = 3
GROWTH = 4
SOON = 200
FEW_MATCHES = 50
"""Until a scan has seen a seed match this often, a few times as many matches bring on another."""
ROUTINE_LAG = 400_000
"""With no fading and no sign of a change, a scan is in no hurry."""


class Schedule:
    """Counts in events, so that a file gets the same labels on any machine.

    settled: whether every seed has a confirmed finding.
    """

    def __init__(self, options: StreamOptions) -> None:
        self._store, half_life = options.store, options.half_life
        self._span = half_life and min(max(half_life, 25), options.store)
        self._last = 0
        self._next = self._asked = math.inf
        self._haste = 0
        self.settled = False
        self._enough: list[float] = []

    @property
    def window(self) -> int:
        """How many of the latest events a scan takes."""
        return min(2 * self._span, self._store) if self._span else self._store

    def review(self, events: int, *, live: bool) -> int:
        """How many events may pass before the counts are next updated."""
        step = self._span // 8 if self._span else events // 8
        return max(min(step, LIVE_REVIEW if live else 16_384), 8)

    def lag(self, events: int) -> int:
        """How many events a replay labels while a scan runs, before it waits for the result."""
        if self._span:
            return self._span // 2
        if self.hurried:
            return SOON
        return ROUTINE_LAG if self.settled else min(events // 2, ROUTINE_LAG)

    @property
    def hurried(self) -> bool:
        return self._asked < math.inf

    def due(self, events: int, matches: Sequence[int], *, live: bool) -> bool:
        if not self.settled and any(map(le, self._enough, matches)):
            self.hasten(events)
        routine = self._next
        if live and not self._span:
            routine = self._last + min(max(self._last, SOON), self._store)
        return events >= min(routine, self._asked)

    def hasten(self, events: int) -> None:
        """Something has changed. If that keeps happening, the scans it brings on thin out."""
        if not self.hurried:
            self._asked = events + min(SOON << self._haste, self._span or math.inf)

    def scanned(self, events: int, matches: Sequence[int]) -> None:
        """A scan took the events up to here, in which the seeds had matched so often."""
        gap = events - self._last
        self._haste = min(self._haste + 1, 30) if gap <= 4 * SOON << self._haste else 0
        self._last, self._asked = events, math.inf
        self._next = events + (2 * self._span if self._span else max((GROWTH - 1) * events, SOON))
        self._enough = [3.0 * n + 3 if n < FEW_MATCHES else math.inf for n in matches]


@dataclass
class Governor:
    """Early abandoning. While the delay is too long the interval narrows, and then updating stops.

    The delay is the processor time that labelling one event and then updating the counts take, so
    a busy machine or a slow reader costs no finding.
    """

    max_delay: float
    step: int = 0
    _strikes: int = 0
    _updating: float = 0.0

    @property
    def stopped(self) -> bool:
        return self.step == len(LEVELS)

    @property
    def level(self) -> float:
        return LEVELS[min(self.step, len(LEVELS) - 1)]

    def observe(self, labelling: float, updating: float) -> None:
        # While updating is stopped its cost is unknown, so sooner or later it is tried again.
        self._updating = self._updating * 0.99 if self.stopped else updating
        delay = labelling + self._updating
        if delay > self.max_delay:
            self._strikes = max(self._strikes, 0) + 1
        else:
            self._strikes = min(self._strikes, 0) - (2 * delay < self.max_delay)
        if self._strikes >= STRIKES:
            self.step, self._strikes = min(self.step + 1, len(LEVELS)), 0
        elif self._strikes <= -4 * STRIKES:
            self.step, self._strikes = max(self.step - 1, 0), 0
