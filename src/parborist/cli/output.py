"""Messages for the person at the terminal. Results go to stdout; all of this goes to stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from parborist.query.text import visible


def say(message: str) -> None:
    """Print a message that may quote users' text."""
    print("\n".join(map(visible, message.split("\n"))), file=sys.stderr)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows the current step beside a spinner, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda step: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("Starting") as status:
        yield lambda step: status.update(Text(visible(step)))
