"""`parborist seeds`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from parborist.cli.flags import Format, Sources, with_flags
from parborist.cli.grouping import unit_flags
from parborist.cli.output import progress, say
from parborist.cli.reading import reading_flags


def _seed_flags(
    seed: Annotated[
        list[str] | None,
        Option(metavar="QUERY", help="A seed to start from: SQL, or a column's name."),
    ] = None,
    seeds: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A file of seeds to start from.")
    ] = None,
    attribute: Annotated[
        list[str] | None, Option(metavar="NAME=EXPR", help="An attribute of your own.")
    ] = None,
    catalogue: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Extend or override the GDPR catalogue.")
    ] = None,
    ignore: Annotated[
        list[str] | None,
        Option(metavar="WHAT", help="Switch off a category, detector or column of the catalogue."),
    ] = None,
) -> None:
    """A group for `with_flags`."""


@with_flags(_seed_flags, unit_flags, reading_flags)
def seeds(
    sources: Sources,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="The file to save or reopen.  [default: seeds.toml]"),
    ] = None,
    wildcard_at: Annotated[
        int, Option(metavar="N", help="Merge this many look-alikes, or more, into a wildcard.")
    ] = 6,
    format: Format = "text",
    **options: Any,
) -> None:
    """Choose your secrets in a dialogue, and save them as seeds.

    With --format json or no terminal it asks nothing, and saves only if --out is given.

    \b
    parborist seeds checkins.csv
    parborist seeds checkins.csv --seed "kind = 'Clinic'" --format json
    """
    if format == "text" and sys.stdin.isatty() and sys.stdout.isatty():
        _converse(sources, out or Path("seeds.toml"), wildcard_at, options)
        return
    from parborist.scanning.suggesting import suggest_seeds

    with progress() as step:
        result = suggest_seeds(sources, wildcard_at=wildcard_at, out=out, progress=step, **options)
    for warning in result.warnings:
        say(f"Warning: {warning}")
    if format == "json":
        sys.stdout.write(result.to_json())
    else:
        from parborist.scanning.showing import print_suggestions

        print_suggestions(result)
        if out is None:
            say("There is no terminal, so nothing was asked. To save seeds, add --out seeds.toml")
    if out is not None:
        _saved(len(result.seeds or result.suggested), out)


def _converse(sources: list[str], out: Path, wildcard_at: int, options: dict[str, Any]) -> None:
    from parborist.cli.dialogue import Dialogue
    from parborist.data.sources import open_data
    from parborist.files import write_private
    from parborist.scanning.advising import Adviser
    from parborist.scanning.requests import given_requests
    from parborist.scanning.suggesting import prepared

    requests = given_requests([*options.pop("seeds", ()), *options.pop("seed", ())])
    chosen, earlier = prepared(options, wildcard_at, out)
    with open_data(sources, chosen.reading) as dataset:
        with progress() as step:
            step("Reading the data")
            dialogue = Dialogue(Adviser(dataset, chosen), earlier, wildcard_at)
            given = [offer for request in requests for offer in dialogue.adviser.offers(request)]
            dialogue.adviser.columns()
        for warning in dict.fromkeys(dataset.warnings):
            say(f"Warning: {warning}")
        try:
            text = dialogue.run(given)
        except (KeyboardInterrupt, EOFError):
            say("Nothing was saved" + (f"; {out} is as it was." if out.exists() else "."))
            raise Exit(130) from None
    if text is None:
        say("No seed was chosen, so nothing was saved.")
        return
    write_private(out, text)
    _saved(len(dialogue.chosen), out)


def _saved(count: int, out: Path) -> None:
    # The sources aren't repeated here: a URL may hold a password.
    advice = f" Next, run parborist scan on the same data with --seeds {shlex.quote(str(out))}"
    say(f"Saved {count:,} seed{'s' * (count != 1)} in {out}.{advice if count else ''}")
