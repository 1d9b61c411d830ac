"""From outcomes to figures, and the tables of docs/evaluation.md."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from benchmarks.evaluation import scoring
from benchmarks.evaluation.identifiers import Compared
from benchmarks.evaluation.scenarios import RUNNING, SAMPLED, SCENARIOS, STREAM, SUFFICIENT, Outcome
from benchmarks.evaluation.scoring import Claim, Share
from benchmarks.evaluation.truth import Seed

TARGETS = {SUFFICIENT: 0.97, SAMPLED: 0.93, STREAM: 0.97}
PAPER_RECALL = {
    "Check-ins": {SUFFICIENT: "95%", SAMPLED: "91%", STREAM: "92%"},
    "OkCupid": {SUFFICIENT: "97%", SAMPLED: "95%", STREAM: "96%"},
}


@dataclass(frozen=True)
class Results:
    """`seeds` and `seconds` are by study, and `identifiers` by table."""

    outcomes: list[Outcome]
    seeds: dict[str, list[tuple[Seed, int]]]
    seconds: dict[str, dict[int, float]]
    identifiers: dict[str, Compared]

    def of(self, study: str, scenario: str) -> list[Outcome]:
        return [e for e in self.outcomes if (e.study, e.scenario) == (study, scenario)]


def recall(outcomes: Sequence[Outcome], *, possible: bool = True, depth: int = 0) -> float:
    """With a `depth`, of the true queries on that many columns."""
    return scoring.mean(
        scoring.recall(scoring.only(each.truth, _at(depth)), _counted(each, possible))
        for each in outcomes
    )


def precision(outcomes: Sequence[Outcome], *, possible: bool = False, depth: int = 0) -> float:
    """With a `depth`, of the reported queries on that many columns."""
    return scoring.mean(
        scoring.precision([c for c in _counted(each, possible) if _at(depth)(c.columns)])
        for each in outcomes
    )


def _counted(outcome: Outcome, possible: bool) -> list[Claim]:
    return [each for each in outcome.claims if possible or each.confirmed]


def _at(depth: int) -> Callable[[frozenset[str]], bool]:
    return lambda columns: not depth or len(columns) == depth


def tables(results: Results) -> dict[str, str]:
    """Markdown tables, by the name of their place in the page."""
    makers = {
        "main": _main,
        "strict": _strict,
        "seeds": _seeds,
        "time": _time,
        "identifiers": _identifiers,
    }
    return {place: _markdown(*rows(results)) for place, rows in makers.items()}


def filled(page: str, made: dict[str, str]) -> str:
    """The page, with each table in place of the one that follows `<!-- table: NAME -->`."""
    return re.sub(
        r"(<!-- table: (\w+) -->\n)(\|.*\n)*", lambda found: found[1] + made[found[2]], page
    )


def _main(results: Results) -> Iterator[list[str]]:
    yield [
        *("Data", "Given", "Recall, with `possible`", "Precision, `confirmed`", "Target"),
        *("Recall, `confirmed`", "Precision, with `possible`", "The paper's recall"),
    ]
    for study in results.seeds:
        for scenario in SCENARIOS:
            own, target = results.of(study, scenario), TARGETS.get(scenario, 0)
            aimed = (
                _percent(each) if each >= target else f"**{_percent(each)}, missed**"
                for each in (recall(own), precision(own))
            )
            yield [
                *(study, scenario, *aimed, f"{target:.0%}" if target else ""),
                _percent(recall(own, possible=False)),
                _percent(precision(own, possible=True)),
                PAPER_RECALL.get(study, {}).get(scenario, ""),
            ]


def _strict(results: Results) -> Iterator[list[str]]:
    yield [
        *("Data", "Given", "Unpadded queries found", "Their columns named"),
        *("Planted queries found", "`confirmed` and right", "`possible` and right"),
    ]
    for study in results.seeds:
        for scenario in (each for each in SCENARIOS if each != RUNNING):
            own = results.of(study, scenario)
            hard = [(scoring.hardest(each.truth), each.claims) for each in own]
            claims = [claim for each in own for claim in each.claims]
            yield [
                *(study, scenario, _counts(scoring.recall(*each) for each in hard)),
                _counts(scoring.recall(*each, gain=2) for each in hard),
                _counts(scoring.recall(each.planted, each.claims) for each in own),
                _counts([scoring.precision([each for each in claims if each.confirmed])]),
                _counts([scoring.precision([each for each in claims if not each.confirmed])]),
            ]


def _seeds(results: Results) -> Iterator[list[str]]:
    yield ["Data", "Seed", "Rows", "Revealing queries"]
    for study, seeds in results.seeds.items():
        for (seed, rows), outcome in zip(seeds, results.of(study, SUFFICIENT), strict=True):
            _, true = scoring.recall(outcome.truth, [])
            yield [study, "`" + seed.where.replace('"', "") + "`", f"{rows:,}", f"{true:,}"]


def _time(results: Results) -> Iterator[list[str]]:
    yield ["CPU seconds at `--depth`", *map(str, next(iter(results.seconds.values())))]
    for study, seconds in results.seconds.items():
        yield [study, *(f"{each:.1f}" for each in seconds.values())]


def _identifiers(results: Results) -> Iterator[list[str]]:
    yield [
        *("Data", "True sets found", "Listed sets right", "Recall of rows", "Precision of rows"),
        "Precision of rows, columns only",
    ]
    for table, each in results.identifiers.items():
        shares = each.row_recall, each.row_precision, each.column_only_row_precision
        yield [
            *(table, _counts([each.set_recall]), _counts([each.set_precision])),
            *(_percent(scoring.mean([share])) for share in shares),
        ]


def _percent(share: float) -> str:
    """Rounded down, so that only a perfect score reads 100%."""
    if math.isnan(share):
        return "none"
    return "100%" if share == 1 else f"{math.floor(share * 1000 + 1e-9) / 10:.1f}%"


def _counts(shares: Iterable[Share]) -> str:
    part, whole = scoring.total(shares)
    return f"{part:,} of {whole:,}" if whole else ""


def _markdown(head: list[str], *rows: list[str]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *rows))
