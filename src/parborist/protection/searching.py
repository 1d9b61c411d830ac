"""Scanning data that is already open, as a source such as `-` can be read only once."""

from collections.abc import Mapping, Sequence
from typing import Any

from parborist.errors import ParboristError
from parborist.scanning.options import ScanOptions, scan_options
from parborist.scanning.questions import Question, Request
from parborist.scanning.requests import Seeds, given_requests
from parborist.scanning.scan import Scanner


def asked(
    seeds: Sequence[Seeds], options: Mapping[str, Any], advice: str
) -> tuple[list[Request], ScanOptions]:
    """The seeds and options of a scan. `advice` starts the error for no seed at all."""
    chosen = scan_options(options)
    if chosen.redact:
        raise ParboristError("--redact is for reports. It would hide nothing in the data.")
    requests = [request for each in seeds for request in given_requests(each)]
    if not requests:
        raise ParboristError(
            f"{advice} with --seed, such as --seed \"kind = 'Clinic'\". "
            "`parborist scan` with no seed suggests some."
        )
    return requests, chosen


def questions_of(scanner: Scanner, requests: Sequence[Request]) -> list[Question]:
    questions = [each for request in requests for each in scanner.asker.ask(request)]
    return scanner.checked(questions, lenient=False)
