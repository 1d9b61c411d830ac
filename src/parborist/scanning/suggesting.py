"""`suggest_seeds`: the whole dialogue's content, with no question asked."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from parborist.data.sources import open_data
from parborist.errors import ParboristError
from parborist.scanning.advising import WILDCARD_AT, Adviser, check_wildcard_at
from parborist.scanning.offers import Candidate, Offer, Suggestions, Wildcard, check_target
from parborist.scanning.options import ScanOptions, scan_options
from parborist.scanning.requests import Seeds, given_requests, saved_request
from parborist.seeding.seeds_file import SeedsFile, read_seeds_file


def suggest_seeds(
    data: Any,
    seeds: Seeds = None,
    *,
    seed: Seeds = None,
    wildcard_at: int = WILDCARD_AT,
    out: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Suggestions:
    """What the data holds, seeds for it, look-alikes of the given seeds, and what they omit.

    data, seeds: as for `scan`.
    out: a seeds file. Its seeds count as given, and the other given seeds are added to it; with
        none at all, the suggested ones are.
    options: the flags of `parborist seeds`, such as `catalogue="own.toml"`.

    Raises ParboristError for bad usage or input.
    """
    chosen, earlier = prepared(options, wildcard_at, out)
    requests = [*map(saved_request, earlier.seeds), *given_requests(seeds), *given_requests(seed)]
    chosen.search.progress("Reading the data")
    with open_data(data, chosen.reading) as dataset:
        adviser = Adviser(dataset, chosen)
        given = distinct(offer for request in requests for offer in adviser.offers(request))
        result = Suggestions(
            adviser.columns(),
            adviser.categories(),
            given,
            adviser.suggested(),
            list(_candidates(adviser, given, wildcard_at)),
            adviser.omitted(given),
            list(dict.fromkeys(dataset.warnings)),
            earlier,
        )
    if out is not None:
        result.save(out)
    return result


def prepared(
    options: Mapping[str, Any], wildcard_at: int, out: str | os.PathLike[str] | None
) -> tuple[ScanOptions, SeedsFile]:
    """The checked options, and what `out` holds already."""
    chosen = scan_options(options)
    if chosen.redact:
        raise ParboristError("redact is for reports. Seeds cannot be chosen without their values.")
    check_wildcard_at(wildcard_at)
    if out is None:
        return chosen, SeedsFile()
    check_target(out)
    return chosen, read_seeds_file(Path(out)) if Path(out).exists() else SeedsFile()


def distinct(offers: Iterable[Offer]) -> list[Offer]:
    """The first of each that have the same SQL."""
    found: dict[str, Offer] = {}
    for offer in offers:
        found.setdefault(offer.sql, offer)
    return list(found.values())


def _candidates(adviser: Adviser, given: list[Offer], wildcard_at: int) -> Iterator[Candidate]:
    known = {offer.sql for offer in given}
    for number, offer in enumerate(given, 1):
        for each in adviser.look_alikes(offer, wildcard_at):
            if isinstance(each, Wildcard):
                yield Candidate(f"s{number}", each.text, each.sql, each.column, None, each.choices)
            elif each.sql not in known:
                yield Candidate(f"s{number}", each.text, each.sql, None, each.matches, 1)
