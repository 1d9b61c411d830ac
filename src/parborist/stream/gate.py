"""The way that lines take through the engine: held during the warm-up, then labelled at once."""

from dataclasses import dataclass
from typing import Any

from parborist.stream.engine import Engine
from parborist.stream.options import StreamOptions
from parborist.stream.reading import BLANK, Batch, parse
from parborist.stream.rules import spliced

MOST_HELD_BYTES = 512 << 20
TOO_LONG = "it is longer than --max-size"


@dataclass(frozen=True)
class Released:
    """The next `count` lines of the input, in order.

    events, endings: the good ones, and the end of each with its labels.
    bad: by its place, each other line and why it is so.
    """

    count: int
    events: list[bytes]
    endings: list[bytes]
    bad: dict[int, tuple[bytes, str]]

    def text(self) -> bytes:
        """The events with their labels, a line each."""
        return spliced(self.events, self.endings)

    def rejected(self) -> list[tuple[bytes, str]]:
        return [self.bad[place] for place in sorted(self.bad) if self.bad[place][1] != BLANK]


class Gate:
    """Takes lines, and gives back those that are ready. No event leaves before the warm-up ends."""

    def __init__(self, engine: Engine, options: StreamOptions) -> None:
        self.engine, self.options = engine, options
        self._held: list[bytes] = []
        self._events: list[bytes] = []
        self._bytes = 0

    @property
    def held(self) -> int:
        return len(self._held)

    def learn(self, sample: Any) -> None:
        """Warm up on a file or table, whose events count but are not passed on."""
        self._first(self.engine.warm_up([], sample))
        self.engine.settle()

    def feed(self, lines: list[bytes]) -> list[Released]:
        if self.engine.ready:
            return self._pass(lines)
        for place, line in enumerate(lines):
            self._held.append(line)
            self._bytes += len(line) + 64
            if len(line) <= self.options.max_size and parse([line], {})[0]:
                self._events.append(line)
            if len(self._events) >= self.options.warmup or self._bytes > MOST_HELD_BYTES:
                return [*self._warm_up(), *self.feed(lines[place + 1 :])]
        return [] if self._events else self._refuse()

    def flush(self) -> list[Released]:
        """Release all that is held, though the warm-up is short."""
        return self._warm_up() if self._held else []

    def _is_event(self, line: bytes) -> bool:
        parse([line], bad := dict[int, str]())
        return not bad and len(line) <= self.options.max_size

    def _refuse(self) -> list[Released]:
        """Lines that are no events need not wait, unless an empty object is among them."""
        if any(map(self._is_event, self._held)):
            return []
        lines, self._held, self._bytes = self._held, [], 0
        return [self._label(lines)]

    def _warm_up(self) -> list[Released]:
        if not self._events and (refused := self._refuse()):
            return refused
        self.engine.warm_up(self._events)
        held, self._held, self._events = self._held, [], []
        released = self._first(held)
        self.engine.settle()
        return released

    def _first(self, lines: list[bytes]) -> list[Released]:
        """Label the warm-up's lines."""
        return [self._label(lines[start : start + 1024]) for start in range(0, len(lines), 1024)]

    def _pass(self, lines: list[bytes]) -> list[Released]:
        """Reviews fall on the same events however the input is cut."""
        released, start = [], 0
        while start < len(lines):
            if self.engine.room <= 0:
                self.engine.review()
            end = start + self.engine.room
            released.append(self._label(lines[start:end]))
            start = end
        return released

    def _label(self, lines: list[bytes]) -> Released:
        batch, endings = self.engine.label(self.bounded(lines))
        return Released(len(lines), batch.good(batch.lines), endings, self.faults(lines, batch))

    def bounded(self, lines: list[bytes]) -> list[bytes]:
        """The lines, with a blank one for each that is too long to read."""
        most = self.options.max_size
        if max(map(len, lines), default=0) <= most:
            return lines
        return [line if len(line) <= most else b"" for line in lines]

    def faults(self, lines: list[bytes], batch: Batch) -> dict[int, tuple[bytes, str]]:
        most = self.options.max_size
        return {
            place: (lines[place], TOO_LONG if len(lines[place]) > most else why)
            for place, why in batch.bad.items()
        }
