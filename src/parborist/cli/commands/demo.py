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
    """Write made-up check-ins and purchases, and find what gives a visit to a clinic away."""
    from parborist.demo import SEED, TABLES, UNIT, write_demo
    from parborist.query.text import visible
    from parborist.report.terminal import print_report
    from parborist.scanning.scan import scan

    path = write_demo(folder)
    with progress() as show:
        report = scan(path, seeds=[SEED], progress=show)
        (by_day,) = scan(
            [folder / name for name in TABLES], seeds=[SEED], depth=1, progress=show, **UNIT
        ).seeds
    for warning in report.warnings:
        say(f"Warning: {warning}")
    print_report(report)
    leak = next(each for each in by_day.findings if each.columns[0].startswith("purchases."))
    unit = " ".join(f"--{flag} {value}" for flag, value in UNIT.items())
    print("\nAnother table gives it away too, once each guest's day is taken as a whole:")
    print(f"  {leak.value:.2f}  {leak.text}")
    print(visible(f'  parborist scan {shlex.quote(str(folder))} --seed "{SEED}" {unit}'))
    print("\nThe data is made up. To repeat this scan, or try a secret of your own:")
    print(visible(f'  parborist scan {shlex.quote(str(path))} --seed "{SEED}"'))
