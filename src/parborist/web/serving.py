"""Starting and stopping the server."""

import logging
import os
import signal
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import uvicorn

from parborist.errors import ParboristError
from parborist.web.app import make_app
from parborist.web.desk import Desk
from parborist.web.guard import HOST, Guard


def serve(
    sources: Sequence[str],
    options: Mapping[str, Any],
    *,
    port: int,
    browser: bool,
    ready: Callable[[str], None],
) -> None:
    """Serve the page until interrupted. `ready` gets its address once it listens."""
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        # Closing the terminal must remove the uploads, as Ctrl-C does.
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    with (
        _listening(port) as listener,
        _private_folder() as folder,
        closing(Desk(folder, options)) as desk,
    ):
        desk.start_with(sources)
        guard = Guard(make_app(desk), listener.getsockname()[1])
        config = uvicorn.Config(
            guard,
            lifespan="off",
            ws="none",
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        logging.getLogger("uvicorn.error").addFilter(lambda _: not server.should_exit)
        with suppress(KeyboardInterrupt):
            ready(guard.url)
            if browser:
                address = guard.launch_url()
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            server.run([listener])
    if _is_busy():
        os._exit(0)  # A thread can't be stopped, and all that it works on is gone.


def _is_busy() -> bool:
    """Whether a request is still being worked on. Idle threads end at once."""
    threads = [each for each in threading.enumerate() if each.name.startswith("AnyIO")]
    for thread in threads:
        thread.join(0.5)
    return any(thread.is_alive() for thread in threads)


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0]
        raise ParboristError(
            f"Cannot listen on port {port}: {reason}. Leave out --port to get a free one."
        ) from error


@contextmanager
def _private_folder() -> Iterator[Path]:
    """A folder for uploads, downloads and every other temporary file, removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="parborist-ui-", ignore_cleanup_errors=True) as name:
        before, tempfile.tempdir = tempfile.tempdir, name
        try:
            yield Path(name)
        finally:
            tempfile.tempdir = before
