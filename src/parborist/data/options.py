"""Options that override the guesses made when reading."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """The reading flags, under the names that the library takes as keywords."""

    encoding: str | None = None
