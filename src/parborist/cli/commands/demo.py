"""`parborist demo`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from parborist.cli.output import progress, say


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to write the example data.")
    ] = Path("parborist-demo"),
) -> None:
    """Write made-up check-ins, and find what gives a visit to a clinic away."""
    from parborist.demo import SEED, write_demo
    from parborist.query.text import visible
    from parborist.report.terminal import print_report
    from parborist.scanning.scan import scan

    path = write_demo(folder)
    with progress() as show:
        report = scan(path, seeds=[SEED], progress=show)
    for warning in report.warnings:
        say(f"Warning: {warning}")
    print_report(report)
    print("\nThe data is made up. To repeat this scan, or try a secret of your own:")
    print(visible(f'  parborist scan {shlex.quote(str(path))} --seed "{SEED}"'))
