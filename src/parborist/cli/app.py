"""The entry point: gathers the subcommands, and turns errors into one message and a status."""

import atexit
import gc
import importlib
import os
import pkgutil
import signal
import sys
from typing import Annotated

import typer

from parborist.cli import commands
from parborist.cli.output import say
from parborist.errors import ParboristError
from parborist.startup import hide_unused_libraries

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"parborist {version('parborist')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the queries that give a secret away. New here? Try: parborist demo"""


for _module in pkgutil.iter_modules(commands.__path__):
    _name = _module.name
    app.command(_name)(getattr(importlib.import_module(f"{commands.__name__}.{_name}"), _name))


def prepare() -> None:
    """Settings for a process that is ours alone, which a library must not make."""
    # NumPy's BLAS threads are never used, and spin on our cores while they start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for cycles among the libraries' many objects slows both their import and the exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Stopping by SIGTERM must clean up temporary files just as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if "spark" not in " ".join(sys.argv[1:]):
        hide_unused_libraries()


def main() -> None:
    """Run the command. Status 0: done; 1: something still leaks; 2: bad usage or input."""
    prepare()
    try:
        app()
    except ParboristError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except MemoryError:
        say("Error: out of memory. Nothing was reported. Use fewer rows or columns.")
        sys.exit(2)
