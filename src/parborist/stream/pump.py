"""Moving lines from a source, through the gate, to the output and the rejects."""

import time
from collections import deque
from dataclasses import dataclass
from typing import Any

from parborist.stream.ends.base import Chunk, Setting, Sink, Source
from parborist.stream.gate import TOO_LONG, Released
from parborist.stream.inlet import Inlet
from parborist.stream.labeller import Labeller, Snapshot
from parborist.stream.pacing import SAVE_SECONDS, TICK_SECONDS
from parborist.stream.status import Status

SETTLE_SECONDS = 0.05


@dataclass(frozen=True)
class _Mark:
    """Once the sinks have delivered so much, the source is done up to `position`."""

    sent: list[int]
    position: Any
    snapshot: Snapshot | None


class Pump:
    """Offsets, acknowledgements and checkpoints all follow the output, so no event is lost."""

    def __init__(
        self,
        source: Source,
        inlet: Inlet,
        sinks: tuple[Sink, Sink],
        labeller: Labeller,
        setting: Setting,
        status: Status,
    ) -> None:
        self._source, self._inlet, self._sinks = source, inlet, sinks
        self._out, self._rejects = sinks
        self._labeller, self._setting, self._status = labeller, setting, status
        self._read = self._released = 0
        self._keys: deque[Any] = deque()
        self._positions: deque[tuple[int, Any]] = deque()
        self._position: Any = None
        self._marks: deque[_Mark] = deque()
        self._settled = self._reviewed = self._saved = time.monotonic()
        self._saved_at = 0

    def run(self) -> None:
        """Until the source ends, or the stream is asked to stop."""
        inlet, labeller = self._inlet, self._labeller
        while not inlet.ended:
            if self._setting.stopped is not None:
                inlet.stop()
            if chunk := inlet.read(SETTLE_SECONDS):
                self._take(chunk)
            if (now := time.monotonic()) >= self._settled + SETTLE_SECONDS:
                self._tick(now)
        self._write(labeller.gate.flush())
        self._out.write(b"")
        for sink in self._sinks:
            sink.flush()
        labeller.engine.finish(scan=labeller.saves and self._setting.stopped is None)
        self._mark(save=True)
        self._settle()
        labeller.wait()

    def _take(self, chunk: Chunk) -> None:
        if chunk.overflow:
            self._overflow(chunk.overflow)
        self._read += len(chunk.lines)
        if chunk.keys:
            self._keys += chunk.keys
        if chunk.position is not None:
            self._positions.append((self._read, chunk.position))
        timed = self._labeller.engine.ready
        # What a replay has read ahead is not waiting for anything.
        arrived = chunk.arrived if self._inlet.live else time.perf_counter()
        self._write(self._labeller.gate.feed(chunk.lines))
        if chunk.lines and timed and not self._labeller.gate.held:
            self._status.delays.append(time.perf_counter() - arrived)

    def _write(self, released: list[Released]) -> None:
        for each in released:
            keys = None
            if self._keys:
                keys = [self._keys.popleft() for _ in range(each.count)]
                keys = [key for place, key in enumerate(keys) if place not in each.bad]
            if each.events:
                self._out.write(each.text(), keys)
            for line, reason in each.rejected() if each.bad else ():
                self._rejects.write_whole(line + b"\n")
                self._count(reason)
            self._released += each.count
            self._status.events += len(each.events)
        while self._positions and self._positions[0][0] <= self._released:
            self._position = self._positions.popleft()[1]

    def _overflow(self, part: bytes) -> None:
        self._rejects.write_whole(part)
        if part.endswith(b"\n"):
            self._count(TOO_LONG)

    def _count(self, reason: str) -> None:
        self._labeller.rejected += 1
        self._status.reject(reason, self._rejects.label)

    def _tick(self, now: float) -> None:
        labeller, self._settled = self._labeller, now
        if self._inlet.live and labeller.engine.ready and now > self._reviewed + TICK_SECONDS:
            self._write(labeller.gate.feed([]))
            labeller.engine.review()
            self._reviewed = now
        stale = self._saved_at < self._released and now > self._saved + SAVE_SECONDS
        queued = any(each.snapshot for each in self._marks)
        save = labeller.saves and not labeller.busy and not queued and (stale or labeller.changed)
        if save:
            self._saved, self._saved_at = now, self._released
        self._mark(save=save)
        self._settle()
        self._status.tick(labeller.gate.held, labeller.engine.findings)

    def _mark(self, *, save: bool) -> None:
        position, self._position = self._position, None
        if position is not None and not self._source.remembers:
            self._labeller.positions[self._source.label] = position
        if save or position is not None:
            snapshot = self._labeller.snapshot() if save else None
            self._marks.append(_Mark([each.sent for each in self._sinks], position, snapshot))

    def _settle(self) -> None:
        delivered = [each.delivered() for each in self._sinks]
        while self._marks and all(map(int.__le__, self._marks[0].sent, delivered)):
            mark = self._marks.popleft()
            if mark.position is not None:
                self._source.commit(mark.position)
            if mark.snapshot:
                self._labeller.save(mark.snapshot, [each.sync for each in self._sinks])
