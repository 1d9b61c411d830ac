"""Reading a source, and telling a live stream from a replay."""

import time
from collections import deque
from concurrent.futures import Future, wait
from typing import Any

from parborist.stream.ends.base import Chunk, Setting, Source
from parborist.stream.engine import Pace

MOST_AHEAD = 4 << 20
REPLAY_GAP = 20e-6
"""Events that come closer together than this, on average, are being replayed."""
LIVE_SLACK, MOST_SLACK = 0.25, 1.0


class Inlet(Pace):
    """A source is live while it keeps running dry. A file never is.

    While a scan is waited for, it reads ahead. So a live stream that had only piled up, as it does
    during the warm-up's scan, is soon known for what it is.
    """

    def __init__(self, source: Source, setting: Setting) -> None:
        self._source, self._setting = source, setting
        self._ahead: deque[Chunk] = deque()
        self._bytes = 0
        self._slack = 0.0
        self._last: float | None = None
        self._ended = False

    @property
    def ended(self) -> bool:
        return self._ended and not self._ahead

    def read(self, timeout: float) -> Chunk | None:
        if not self._ahead:
            return self._fetch(timeout)
        chunk = self._ahead.popleft()
        self._bytes -= _size(chunk)
        return chunk

    def stop(self) -> None:
        """Read no more than would otherwise be lost."""
        if not self._ended:
            self._ahead += self._source.rest()
        self._ended = self.live = True

    def wait(self, scan: "Future[Any]", *, must: bool) -> None:
        while not scan.done() and (must or not (self.live or self._setting.stopped)):
            if self._ended or self._bytes > MOST_AHEAD:
                wait([scan], 0.05)
                self._last = None
            elif chunk := self._fetch(0.005):
                self._ahead.append(chunk)
                self._bytes += _size(chunk)

    def _fetch(self, timeout: float) -> Chunk | None:
        if self._ended:
            return None
        started = time.perf_counter()
        try:
            chunk = self._source.read(timeout)
        except EOFError:
            self._ended = True
            return None
        now = time.perf_counter()
        if self._last is not None and not (chunk and chunk.full):
            # A long gap between reads is our own doing, or that of a slow reader.
            self._slack += now - max(self._last, started - 0.002)
        if chunk:
            self._slack -= REPLAY_GAP * len(chunk.lines)
        self._slack = min(max(self._slack, 0), MOST_SLACK)
        self.live = self._slack > (0 if self.live else LIVE_SLACK)
        self._last = now if chunk or self._last else None
        return chunk


def _size(chunk: Chunk) -> int:
    return sum(map(len, chunk.lines)) + len(chunk.overflow) + 200
