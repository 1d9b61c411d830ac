"""The words for what `protect` did, which the terminal and the web page share."""

from parborist.protection.model import Protection, Reason
from parborist.report import wording

_WHY = {
    "excluded": "you excluded it",
    "labels": "its labels tell the secret",
    "view": "a view repeats its tables, so the secret could be read from either",
}
LIMITS = {
    "columns": "This does not stop outside knowledge or weaker inference, and it hides no other "
    "secret: `parborist identifiers` shows who can still be singled out.",
    "rows": "This does not stop outside knowledge, and the gaps that withheld rows leave (in "
    "times, in serial numbers, among a person's other rows) can tell of them.",
}


def why(reason: Reason, result: Protection) -> str:
    if reason.kind in _WHY:
        return _WHY[reason.kind]
    seed = next(each.text for each in result.seeds if each.id == reason.seed)
    if reason.value is None:
        return f"it holds the secret ({seed})"
    told = f'"{seed}"' if len(result.seeds) > 1 else "the secret"
    score, gives = wording.number(reason.value), "gives"
    if abs(reason.value) < result.limit and reason.interval:
        score += f", but perhaps {wording.number(max(reason.interval, key=abs))}"
        gives = "may give"
    return f'"{short(reason.text or "")}" {gives} {told} away (score {score})'


def short(text: str) -> str:
    return text if len(text) <= 200 else f"{text[:196].rstrip()} ..."


def percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.001 else ">99.9%" if 0.999 < share < 1 else f"{share:.1%}"
