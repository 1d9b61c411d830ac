"""Compiled kernels, and running them on all cores."""

import os
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from functools import cache, partial
from itertools import pairwise
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

KNOWN_NUMBA = "0.68."
"""The release whose private cache methods `_load_compiled` was tried with; others load slower."""
WORTH_THREADS = 500_000
MOST_LANES = 3  # more would wait for the GIL, and each holds its own bitsets
_lane = threading.local()


def kernel(function: Function) -> Function:
    """Compile a function on first use, to run without the GIL, and keep the result on disk."""
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # no folder can be written
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))
    if numba.__version__.startswith(KNOWN_NUMBA) and hasattr(compiled, "_cache"):
        compiled._cache.load_overload = partial(_load_compiled, compiled._cache)
    return cast(Function, compiled)


def _load_compiled(store: Any, signature: Any, context: Any) -> Any:
    """Load a kernel without first importing numba's whole compiler, a sixth of a short scan."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    return store._load_overload(signature, context)


def _popcount(context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.types.int64(numba.types.uint64), emit


popcount: Callable[[Any], int] = intrinsic(_popcount)
"""The number of set bits in a uint64. For kernels only; LLVM vectorises loops over it."""


def threads() -> int:
    """How many threads to use: one for each core, or NUMBA_NUM_THREADS."""
    return int(numba.config.NUMBA_NUM_THREADS)


def spans(size: int, work: int) -> list[slice]:
    """Parts of `size` items to share among threads, if at `work` for each that is worth it."""
    parts = 4 * threads() if size * work > WORTH_THREADS else 1
    return [slice(*ends) for ends in pairwise(size * part // parts for part in range(parts + 1))]


def in_parallel(
    function: Callable[[Item], Result], items: Iterable[Item], *, worthwhile: bool = True
) -> list[Result]:
    """`function` of each item, in order. It must not call `in_parallel` itself.

    Threads are not `worthwhile` where kernels are so brief that they would fight over the GIL.
    """
    if hasattr(_lane, "stop") and _lane.stop.is_set():
        raise CancelledError
    work = list(items)
    if len(work) < 2 or threads() < 2 or not worthwhile:
        return [function(item) for item in work]
    return list(_pool(threads(), os.getpid()).map(function, work))


def side_by_side(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item, in order, for long jobs that call `in_parallel` as they go.

    After an error or Ctrl-C, the other jobs end at their next such call.
    """
    if len(items) < 2 or threads() < 2:
        return [function(item) for item in items]
    stop = threading.Event()
    lanes = min(threads(), MOST_LANES)
    with ThreadPoolExecutor(lanes, "parborist-lane", setattr, (_lane, "stop", stop)) as pool:
        try:
            jobs = [pool.submit(function, item) for item in items]
            done, _ = wait(jobs, return_when=FIRST_EXCEPTION)
            return [job.result() for job in jobs if job in done]
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


@cache
def _pool(size: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, because threads don't survive a fork."""
    return ThreadPoolExecutor(size, "parborist")
