"""The seeds of a scan: those given, or the catalogue's when there are none."""

from collections.abc import Iterable
from typing import TypeAlias

from parborist.data.dataset import Dataset
from parborist.errors import ParboristError
from parborist.report.model import Detected, Overview
from parborist.scanning.options import ScanOptions
from parborist.scanning.questions import Request

Seeds: TypeAlias = str | Iterable[str] | None


def given_requests(seeds: Seeds) -> list[Request]:
    requests = []
    for seed in [seeds] if isinstance(seeds, str) else seeds or ():
        if not isinstance(seed, str):
            raise ParboristError(f"A seed is a text of SQL, not a {type(seed).__name__}.")
        requests.append(Request(seed))
    return requests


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
