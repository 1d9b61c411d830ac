"""What a search is asked to do, and how much it may spend."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

FUNCTIONS = (
    *("eq", "ne", "null", "within", "word", "part", "in", "union"),
    *("exists", "aggregate", "sequence"),
)
MOST_DEPTH = 32


@dataclass(frozen=True)
class SearchOptions:
    """The flags of `scan` that shape the search for one seed. `seconds` is that seed's share."""

    alpha: float = 0.5
    depth: int = 8
    min_gain: float = 0.05
    functions: frozenset[str] = frozenset(FUNCTIONS)
    exhaustive: bool = False
    seconds: float | None = None
    all: bool = False
    progress: Callable[[str], None] = lambda step: None


class Budget:
    """Work or time left for one step of the search. Work is the same on every machine."""

    def __init__(self, work: float = math.inf, seconds: float = math.inf) -> None:
        self.work = work
        self._deadline = time.monotonic() + seconds

    @staticmethod
    def of(options: SearchOptions, work: float, seconds: float | None) -> "Budget":
        """`work` by default, `seconds` if a time limit was given."""
        if options.exhaustive:
            return Budget()
        return Budget(work) if seconds is None else Budget(seconds=seconds)

    def spend(self, work: float) -> None:
        self.work -= work

    @property
    def seconds(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def spent(self) -> bool:
        return self.work < 0 or self.seconds < 0
