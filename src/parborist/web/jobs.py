"""Long calls to the library, one at a time, with their progress."""

import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from parborist.web.worker import Outcome

CANCELLED = "Cancelled. Nothing was reported or written."
_DIED = "The work stopped without an answer, perhaps for lack of memory. Nothing was reported."


@dataclass(eq=False)
class Job:
    """One call. `start` is the page that asked for it, and `end` the one that shows its result."""

    title: str
    start: str
    end: str
    step: str = "Starting"
    outcome: Outcome | None = None
    began: float = field(default_factory=time.monotonic)

    @property
    def result(self) -> Any:
        return self.outcome and self.outcome.result

    @property
    def error(self) -> str | None:
        return self.outcome.error if self.outcome else None

    @property
    def seconds(self) -> int:
        return int(time.monotonic() - self.began)


class Runner:
    """Runs jobs in a worker process, whose temporary files go in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.latest: Job | None = None
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None
        self._listener: threading.Thread | None = None

    @property
    def busy(self) -> bool:
        return self.latest is not None and self.latest.outcome is None

    def start(self, job: Job, name: str, **keywords: Any) -> None:
        """Call `parborist.<name>`. A job that is still running is cancelled."""
        self.cancel()
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", "from parborist.web.worker import main; main()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "TMPDIR": str(self._folder)},
                start_new_session=True,  # Ctrl-C is for the server, which then stops the worker.
            )
        self.latest = job
        call = pickle.dumps((name, keywords))
        self._listener = threading.Thread(target=_follow, args=[job, self._process, call])
        self._listener.start()

    def cancel(self) -> None:
        if self.latest is not None and self.busy:
            self.close()
            self.latest.outcome = Outcome(error=CANCELLED)

    def close(self) -> None:
        """Stop the worker."""
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                process.kill()
                if self._listener is not None:
                    self._listener.join()


def _follow(job: Job, process: "subprocess.Popen[bytes]", call: bytes) -> None:
    assert process.stdin and process.stdout
    outcome = Outcome(error=_DIED)
    try:
        process.stdin.write(call)
        process.stdin.flush()
        while isinstance(message := pickle.load(process.stdout), str):
            job.step = message
        outcome = message
    except (OSError, EOFError, pickle.UnpicklingError):
        process.kill()
        process.wait()
    finally:
        job.outcome = outcome
