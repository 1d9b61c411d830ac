"""The seeds of a scan: those given, or the catalogue's when there are none."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from parborist.data.dataset import Dataset
from parborist.errors import ParboristError
from parborist.report.model import Detected, Overview
from parborist.scanning.offers import Offer
from parborist.scanning.options import ScanOptions
from parborist.scanning.questions import Request
from parborist.seeding.seeds_file import SavedSeed, read_seeds_file

_Seed: TypeAlias = str | os.PathLike[str] | Offer | Request
Seeds: TypeAlias = _Seed | Iterable[_Seed] | None


def given_requests(seeds: Seeds) -> list[Request]:
    """Seeds from their SQL, from seeds files (a path, or a text that ends in .toml) or offers."""
    if isinstance(seeds, Iterable) and not isinstance(seeds, str):
        return [request for seed in seeds for request in _requests(seed)]
    return [] if seeds is None else _requests(seeds)


def _requests(seed: object) -> list[Request]:
    if isinstance(seed, os.PathLike) or (isinstance(seed, str) and seed.endswith(".toml")):
        if not (saved := read_seeds_file(Path(seed)).seeds):
            raise ParboristError(f"{seed} holds no seed. Add some with `parborist seeds`.")
        return list(map(saved_request, saved))
    if isinstance(seed, Offer):
        return [Request(seed.seed, seed.title, seed.category)]
    if isinstance(seed, Request):
        return [seed]
    if not isinstance(seed, str):
        raise ParboristError(f"A seed is a text of SQL, not a {type(seed).__name__}.")
    return [Request(seed)]


def saved_request(seed: SavedSeed) -> Request:
    return Request(seed.sql, seed.text, seed.category, seed.origin)


def default_requests(dataset: Dataset, options: ScanOptions) -> tuple[list[Request], Overview]:
    """The seeds that the catalogue suggests, and what it detected."""
    from parborist.seeding.catalogue import load_catalogue
    from parborist.seeding.defaults import default_seeds
    from parborist.seeding.detect import detect

    catalogue = load_catalogue(options.catalogue)
    tables = [dataset.table(name) for name in dataset.names]
    detections = detect(tables, catalogue, options.ignore)
    chosen, left_out = default_seeds(tables, detections)
    detected = [
        Detected(
            column=f"{each.table}.{each.column}",
            category=each.category,
            article=catalogue.categories[each.category].article,
            identifier=each.direct,
            evidence=each.redacted_evidence if options.redact else each.evidence,
            redacted_evidence=each.redacted_evidence,
        )
        for each in detections
    ]
    skipped = [f"a seed on {each.category}" if options.redact else each.text for each in left_out]
    if not chosen:
        dataset.warnings.append(
            "the catalogue suggested no seed, so nothing was searched; name a secret with --seed"
        )
    requests = [Request(each.sql, each.text, each.category) for each in chosen]
    return requests, Overview(detected, skipped)
