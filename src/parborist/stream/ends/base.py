"""What every source and sink of events has."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from parborist.data.options import ReadOptions
from parborist.errors import ParboristError

CONNECT_SECONDS = 10
GRACE_SECONDS = 10


@dataclass
class Setting:
    """What the ends of one stream share.

    name: by which brokers know the stream again.
    lasting: whether it has a state, and so goes on where the last run stopped.
    most_held: how many events it may need to hold before it can acknowledge the first.
    stopped: when it was asked to stop.
    """

    name: str
    warn: Callable[[str], None]
    max_size: int
    lasting: bool = False
    follow: bool = False
    most_held: int = 0
    table: str | None = None
    key: str | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    broker: Mapping[str, str] = field(default_factory=dict)
    stopped: float | None = None

    def check_patience(self, label: str) -> None:
        """Call this while waiting for a broker, which is retried until the stream must stop."""
        if self.stopped is not None and time.monotonic() > self.stopped + GRACE_SECONDS:
            raise ParboristError(
                f"Stopped before {label} had taken every event. Their source was not told that "
                "they were done, so a restart sends them again, unless it is a pipe."
            )


@dataclass(frozen=True)
class Chunk:
    """Lines that were read together.

    position: where the source goes on after them. None if it cannot.
    full: more was waiting than could be taken at once.
    keys: for each line, what its broker keeps beside it.
    overflow: part of a line that is too long to hold; with a line end if it is the last part.
    """

    lines: list[bytes]
    position: Any = None
    full: bool = False
    keys: list[Any] | None = None
    overflow: bytes = b""
    arrived: float = field(default_factory=time.perf_counter)


class Source(ABC):
    """`label` names it without a password. A broker `remembers` its position itself."""

    label: str
    remembers = False
    types: Mapping[str, str] = {}

    @abstractmethod
    def read(self, timeout: float) -> Chunk | None:
        """The next lines, or None if none came in time. Raises EOFError after the last."""

    def seek(self, position: Any) -> None:  # noqa: B027
        """Go on from the position of an earlier run."""

    def rest(self) -> list[Chunk]:
        """On stopping: whatever could not be read again."""
        return []

    def commit(self, position: Any) -> None:  # noqa: B027
        """Everything up to here has reached the output."""

    @abstractmethod
    def close(self) -> None: ...


class Sink(ABC):
    """`sent` counts what was written, in any unit, and `delivered` how much of it has arrived."""

    label: str
    sent = 0

    @abstractmethod
    def write(self, text: bytes, keys: list[Any] | None = None) -> None:
        """Send each line of `text`. Waits while too much is under way."""

    @abstractmethod
    def write_whole(self, message: bytes) -> None:
        """Send something that was rejected, whatever it holds."""

    def delivered(self) -> int:
        return self.sent

    def flush(self) -> None:  # noqa: B027
        """Wait until all has arrived."""

    def sync(self) -> None:  # noqa: B027
        """Make what has arrived outlast a power cut. Another thread calls this."""

    @abstractmethod
    def close(self) -> None: ...
