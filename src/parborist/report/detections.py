"""The personal data that a scan with no seed detected, summed up for its report."""

import re
from dataclasses import dataclass

from parborist.query.text import counted
from parborist.report.model import Detected, Report
from parborist.report.shortening import clipped
from parborist.report.wording import LONGEST_STATEMENT, category_name, status


@dataclass(frozen=True)
class Category:
    """One line of the overview: a kind of personal data, where it is, and how its seeds fared."""

    name: str
    article: str
    detected: list[Detected]
    columns: list[str]
    outcome: str
    level: int


def categories(report: Report) -> list[Category]:
    """The categories that were detected, those of Articles 9 and 10 first."""
    groups: dict[str, list[Detected]] = {}
    for each in report.overview.detected if report.overview else []:
        groups.setdefault(each.category, []).append(each)
    found = [
        Category(
            category_name(name),
            detected[0].article,
            detected,
            list(dict.fromkeys(each.column for each in detected)),
            *_outcome([status(seed) for seed in report.seeds if seed.category == name]),
        )
        for name, detected in groups.items()
    ]
    return sorted(found, key=lambda each: not re.search(r"\b(9|10)\b", each.article))


def _outcome(states: list[int]) -> tuple[str, int]:
    """How the seeds of a category fared, and the `status` of the most exposed."""
    exposed, possible = states.count(3), states.count(2) + states.count(1)
    secrets = counted(len(states), "secret")
    if exposed:
        text = f"{exposed} of {secrets} exposed" + (f", {possible} possibly" if possible else "")
    elif possible:
        text = f"{possible} of {secrets} possibly exposed"
    else:
        text = f"no leak found for {secrets}" if states else "no secret scanned"
    return text, max(states, default=0)


def identifiers(report: Report) -> list[str]:
    """The columns that name a person outright."""
    detected = report.overview.detected if report.overview else []
    return list(dict.fromkeys(each.column for each in detected if each.identifier))


def evidence(report: Report, detected: Detected) -> str:
    text = detected.redacted_evidence if report.settings.redacted else detected.evidence
    return clipped(text, LONGEST_STATEMENT)
