"""The bounded store of recent events, which re-derivation scans."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

MOST_BYTES = 64 << 20


@dataclass(frozen=True)
class Lines:
    """The last `count` lines of some blocks of text. Blocks are cheap to hand to another thread."""

    blocks: tuple[bytes, ...]
    count: int

    def split(self) -> list[bytes]:
        return b"\n".join(self.blocks).split(b"\n")[-self.count :] if self.count else []


class Recent:
    """Keeps the newest `size` events, or as many as fit in `MOST_BYTES`.

    With `whole`, lines that were added together stay together, so that no group is cut in two.
    """

    def __init__(self, size: int, *, whole: bool = False) -> None:
        self._size, self._whole = size, whole
        self._blocks: deque[tuple[int, bytes]] = deque()
        self._loose: list[bytes] = []
        self._count = self._bytes = 0

    def add(self, lines: Iterable[bytes]) -> None:
        self._loose += lines
        if self._whole or len(self._loose) >= 256:
            self._seal()

    def last(self, count: int) -> Lines:
        self._seal()
        count, blocks, taken = min(count, self._count, self._size), [], 0
        for lines, block in reversed(self._blocks):
            if taken >= count:
                break
            blocks.append(block)
            taken += lines
        return Lines(tuple(reversed(blocks)), taken if self._whole else count)

    def _seal(self) -> None:
        step = len(self._loose) + 1 if self._whole else 1024
        for start in range(0, len(self._loose), step):
            lines = self._loose[start : start + step]
            self._blocks.append((len(lines), block := b"\n".join(lines)))
            self._count += len(lines)
            self._bytes += len(block)
        self._loose = []
        while len(self._blocks) > 1 and (
            self._count - self._blocks[0][0] >= self._size or self._bytes > MOST_BYTES
        ):
            lines_gone, block = self._blocks.popleft()
            self._count -= lines_gone
            self._bytes -= len(block)
