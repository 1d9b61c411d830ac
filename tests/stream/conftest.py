import pickle
import subprocess
import sys
import time
from concurrent.futures import Future

import pytest

from parborist.errors import ParboristError
from parborist.stream import monitor, running
from parborist.stream.deriving import derive


class Inline:
    """Scans at once in this process, which saves each test the start of a worker."""

    def submit(self, job):
        future = Future()
        try:
            future.set_result(pickle.loads(pickle.dumps(derive(job))))
        except ParboristError as error:
            future.set_exception(error)
        return future

    def close(self):
        pass


@pytest.fixture(autouse=True)
def _inline(monkeypatch, tmp_path):
    monkeypatch.setattr(monitor, "Worker", Inline)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def stream():
    """What the command does, without a process."""
    return lambda source, **options: running.stream(str(source), Inline(), **options)


@pytest.fixture
def start(tmp_path):
    """Start the real command. Its stderr is added to the file `log`."""
    processes = []

    def started(*words, **pipes):
        with (tmp_path / "log").open("ab") as log:
            words = [sys.executable, "-m", "parborist", "stream", *map(str, words)]
            processes.append(subprocess.Popen(words, stderr=log, **pipes))
        return processes[-1]

    yield started
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def until(tmp_path):
    """Wait for something that another process does."""

    def wait(condition):
        deadline, log = time.monotonic() + 150, tmp_path / "log"
        while not condition():
            assert time.monotonic() < deadline, log.exists() and log.read_text()
            time.sleep(0.05)

    return wait
