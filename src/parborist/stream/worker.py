"""The process that scans, so that neither Python's lock nor the kernels hold up labelling.

It loads nothing heavy here: the command starts it first, and both then load at the same time.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from parborist.errors import ParboristError
from parborist.startup import hide_unused_libraries

NICENESS = 5
_CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


class Worker:
    """Runs one job of `deriving.derive` at a time. If the process dies, the next job starts one."""

    def __init__(self) -> None:
        self._process = _start()
        self._thread = ThreadPoolExecutor(1, "parborist-worker")

    def submit(self, job: Any) -> "Future[Any]":
        if self._process.poll() is not None:
            self._stop()
            self._process = _start()
        return self._thread.submit(_ask, self._process, job)

    def close(self) -> None:
        self._process.kill()
        self._thread.shutdown()
        self._stop()

    def _stop(self) -> None:
        with suppress(OSError), self._process:
            pass


def _start() -> "subprocess.Popen[bytes]":
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": paths},
        # Ctrl-C is for the stream, which may still need a scan before it can flush.
        process_group=0 if os.name == "posix" else None,
    )


def _ask(process: "subprocess.Popen[bytes]", job: Any) -> Any:
    assert process.stdin is not None and process.stdout is not None
    try:
        pickle.dump(job, process.stdin)
        process.stdin.flush()
        answer = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        process.kill()
        raise ParboristError(
            f"The process that scans ended with status {process.wait()}. If memory is short, "
            "lower --store."
        ) from None
    if isinstance(answer, ParboristError):
        raise answer
    return answer


def _give_way(live: bool) -> None:
    """Leave a live stream one core to itself, and the first call on the others."""
    for thread in (each.native_id for each in threading.enumerate() if each.native_id):
        with suppress(OSError):
            if len(_CORES) > 1:
                os.sched_setaffinity(thread, _CORES[live:])
            if _CORES and live:
                os.setpriority(os.PRIO_PROCESS, thread, NICENESS)


def _serve() -> None:
    """Answer jobs until the stream closes the pipe or dies."""
    import gc

    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    hide_unused_libraries()
    gc.disable()
    from parborist.stream.deriving import derive

    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        for done, job in enumerate(iter(lambda: pickle.load(sys.stdin.buffer), None)):
            _give_way(job.live)
            try:
                answer: Any = derive(job)
            except ParboristError as error:
                answer = ParboristError(str(error))
            pickle.dump(answer, answers)
            answers.flush()
            del job, answer
            if not done:
                gc.freeze()
            gc.collect()
    os._exit(0)


if __name__ == "__main__":
    _serve()
