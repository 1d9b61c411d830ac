"""What the person who runs a stream sees on stderr."""

import shutil
import statistics
import sys
import time
from collections import Counter, deque
from contextlib import suppress

from parborist.query.text import counted, visible
from parborist.stream.model import Change

QUIET_SECONDS = 60
MOST_SHOWN = 8
LONGEST_LINE = 240


class Status:
    """On a terminal one line is kept up to date; elsewhere a new one comes every ten seconds."""

    def __init__(self) -> None:
        self._terminal = sys.stderr is not None and sys.stderr.isatty() and not sys.stdout.isatty()
        self._every = 1 if self._terminal else 10
        self.started = self._shown = time.monotonic()
        self.events = self._before = 0
        self.delays: deque[float] = deque(maxlen=2000)
        self.reasons: Counter[str] = Counter()
        self._said: dict[str, float] = {}

    def log(self, news: Change | str) -> None:
        """A change, or a warning, which isn't repeated within a minute."""
        if isinstance(news, Change):
            text = str(news)
            self.say(text if len(text) <= LONGEST_LINE else f"{text[:LONGEST_LINE]}...")
            return
        now = time.monotonic()
        self._said = {said: at for said, at in self._said.items() if now < at + QUIET_SECONDS}
        if news not in self._said:
            self._said[news] = now
            self.say(f"Warning: {news}")

    def reject(self, reason: str, place: str) -> None:
        if reason not in self.reasons:
            self.log(f"rejected a line, as {reason}. Such lines go to {place}")
        self.reasons[reason] += 1

    def say(self, message: str, end: str = "\n") -> None:
        with suppress(OSError, AttributeError):
            sys.stderr.write("\r\x1b[K" * self._terminal + visible(message) + end)
            sys.stderr.flush()

    def tick(self, held: int, findings: list[str]) -> None:
        now = time.monotonic()
        if now >= self._shown + self._every:
            line = self.line((self.events - self._before) / (now - self._shown), held, findings)
            if self._terminal:
                self.say(line[: shutil.get_terminal_size().columns - 1], "")
            else:
                self.say(line)
            self._shown, self._before = now, self.events

    def line(self, rate: float, held: int, findings: list[str]) -> str:
        parts = [f"{counted(self.events, 'event')}, {rate:,.0f} a second"]
        if self.delays:
            parts.append(f"median delay {1000 * statistics.median(self.delays):.2f} ms")
        if held:
            parts.append(f"{held:,} held")
        parts.append(f"{self.reasons.total():,} rejected")
        ids = ", ".join(findings[:MOST_SHOWN]) + (", ..." if findings[MOST_SHOWN:] else "")
        parts.append(counted(len(findings), "finding") + (f": {ids}" if ids else ""))
        return "; ".join(parts)
