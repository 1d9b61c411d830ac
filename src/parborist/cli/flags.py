"""Flags that several subcommands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer

Command = Callable[..., None]

Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE...", help="A file, a folder of files, a database file or URL, or -."
    ),
]
Format = Annotated[Literal["text", "json"], typer.Option("--format", help="What to print.")]


def with_flags(*groups: Command) -> Callable[[Command], Command]:
    """Add the parameters of each of `groups` to a command, as flags.

    The command takes them as `**options`, and gets only those that were given, ready to pass to
    the library, whose defaults then apply. So every parameter of a group defaults to None.
    """

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters.values()
        shared = [flag for group in groups for flag in inspect.signature(group).parameters.values()]
        flags = [flag for flag in [*own, *shared] if flag.kind is not flag.VAR_KEYWORD]
        optional = {flag.name for flag in shared}

        @functools.wraps(command)
        def run(**given: Any) -> None:
            command(**{k: v for k, v in given.items() if k not in optional or v not in (None, [])})

        signature = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags])
        run.__dict__["__signature__"] = signature
        run.__annotations__ = {flag.name: flag.annotation for flag in flags}
        return run

    return decorate
