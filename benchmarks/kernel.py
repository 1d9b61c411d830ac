"""The counting kernel: does it use vector popcount and every core, and keep up with reading?"""

import re
import time
from collections.abc import Callable

import numba
import numpy as np

from benchmarks.measure import target
from parborist.derive import bitsets
from parborist.derive.native import threads

PAIRS = 200


@numba.njit(nogil=True)
def read(rows: np.ndarray, nodes: np.ndarray) -> int:
    """Load the words that the kernel loads, in the same order, and only OR them together."""
    seen = np.uint64(0)
    for start in range(0, rows.shape[1], bitsets.BLOCK):
        for node in range(len(nodes)):
            row = rows[nodes[node, -1], start : start + bitsets.BLOCK]
            for word in range(len(row)):
                seen |= row[word]
    return seen


def seconds(work: Callable[..., object], *arguments: object) -> float:
    times = []
    for _ in range(5):
        started = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - started)
    return min(times)


def main() -> None:
    # A kernel that was loaded from the cache can't show its machine code, so compile it anew.
    count = numba.njit(nogil=True, error_model="numpy")(bitsets._count.py_func)
    for units, levels in ((60_000, 3), (3_000_000, 2)):
        rows = np.random.default_rng(0).integers(2**64, size=(PAIRS, units // 64), dtype=np.uint64)
        nodes = np.argwhere(np.ones((PAIRS // levels**2,) * (levels - 1) + (PAIRS,)))
        nodes = np.ascontiguousarray(nodes, np.int32)
        one = seconds(bitsets._count, rows, nodes, 0, rows.shape[1])
        every, reading = seconds(bitsets.count_ands, rows, nodes), seconds(read, rows, nodes)
        gigabytes = len(nodes) * rows[0].nbytes / 1e9
        print(
            f"{units:,} units: {len(nodes) / one:,.0f} queries and {gigabytes / one:.0f} GB "
            f"a second on one core, {reading / one:.0%} of the speed of reading"
        )
        target(f"  speed-up on {threads()} threads", one / every, at_least=0.75 * threads())
    count(rows, nodes[:1], 0, 1)
    code = count.inspect_asm(count.signatures[0])
    found = sorted(set(re.findall(r"\b(vpopcnt\w+|vpshufb|popcnt\w*|cnt)\b", code)))
    print("Instructions that count bits:", ", ".join(found))
    target("vector ones among them", sum(not each.startswith("pop") for each in found), at_least=1)


if __name__ == "__main__":
    main()
