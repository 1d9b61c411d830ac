"""The process that makes the library's long calls, so that cancelling one stops it at once.

It reads pickled `(name, keywords)` from its parent, and answers each with any number of steps
(texts) and then one `Outcome`.
"""

import os
import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import parborist
from parborist.errors import ParboristError


@dataclass(frozen=True)
class Outcome:
    """What a call returned, or the message that it failed with."""

    result: Any = None
    error: str | None = None


def main() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def answer(value: object) -> None:
        try:
            answers.write(pickle.dumps(value))
            answers.flush()
        except BrokenPipeError:
            os._exit(0)

    with suppress(EOFError):
        while True:
            name, keywords = pickle.load(sys.stdin.buffer)
            answer(_outcome(name, keywords, answer))


def _outcome(name: str, keywords: dict[str, Any], progress: Callable[[str], None]) -> Outcome:
    try:
        return Outcome(getattr(parborist, name)(progress=progress, **keywords))
    except ParboristError as error:
        return Outcome(error=str(error))
    except MemoryError:
        return Outcome(error="Out of memory. Nothing was reported. Use fewer rows or columns.")
    except Exception:
        traceback.print_exc()
        return Outcome(error="This failed through a fault in parborist. The terminal shows where.")
