"""The flags that override guesses made when reading; see `ReadOptions`."""

from typing import Annotated

import typer


def reading_flags(
    encoding: Annotated[str | None, typer.Option(help="Encoding of text files.")] = None,
) -> None:
    """A group for `with_flags`."""
