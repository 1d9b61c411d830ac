"""Default seeds: a ranked, bounded choice among the secrets that the detections suggest."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from sqlglot import exp

from parborist.data.table import Table
from parborist.query import types
from parborist.seeding.detect import Detection
from parborist.seeding.secrets import Secret, secrets

LIMIT = 12
"""Seeds that a scan takes when it is given none."""
LIMIT_OF_SEVERAL_TABLES = 10
"""Each seed then searches the linked tables too, which takes longer."""

_FEW_MENTIONS = 10
_ENOUGH_ROWS = 10
"""A match with fewer rows can seldom be told from chance, so such a seed ranks lower."""


@dataclass(frozen=True)
class Suggestion:
    """A seed: `sql` is a whole SELECT on `table`, in DuckDB's dialect.

    `rows` is the number that it matches, or None if a whole column is secret.
    """

    text: str
    sql: str
    category: str
    table: str
    rows: int | None


def default_seeds(
    tables: Iterable[Table], detections: Iterable[Detection], limit: int | None = None
) -> tuple[list[Suggestion], list[Suggestion]]:
    """The seeds to scan, special categories first, and the rest, best first.

    Every category gets a seed before any gets a second, and within a category the columns take
    turns. Among later turns the special categories go first. Last come seeds of few rows, and
    those that say of one table what was said of another.
    """
    by_name = {table.name: table for table in tables}
    if limit is None:
        limit = LIMIT_OF_SEVERAL_TABLES if len(by_name) > 1 else LIMIT
    detections = list(detections)
    offers = [
        (_merit(detection, secret, turn), detection, secret)
        for detection in detections
        for turn, secret in enumerate(secrets(by_name[detection.table], detection, detections))
    ]
    turns: Counter[str] = Counter()
    said: set[str] = set()
    ranked: dict[str, tuple[tuple[bool, bool, bool, int], Suggestion]] = {}
    for _, detection, secret in sorted(offers, key=lambda offer: offer[0]):
        suggestion = _suggestion(detection, secret, named=len(by_name) > 1)
        if suggestion.sql not in ranked:
            turn = turns[detection.category]
            turns[detection.category] += 1
            weak = turn > 0 and (secret.rows < _ENOUGH_ROWS or secret.text in said)
            said.add(secret.text)
            ranked[suggestion.sql] = ((turn > 0, weak, not detection.special, turn), suggestion)
    order = sorted(ranked.values(), key=lambda each: each[0])
    chosen = sorted(order[:limit], key=lambda each: each[0][2:])
    return [each for _, each in chosen], [each for _, each in order[limit:]]


def _merit(detection: Detection, secret: Secret, turn: int) -> tuple[int, ...]:
    """What orders a category's secrets, lowest first. `turn` is the place within its column."""
    mentioned = len(detection.mentioned)
    in_passing = 0 < mentioned < _FEW_MENTIONS
    too_few = secret.rows < _ENOUGH_ROWS
    return too_few, turn, not secret.preferred, in_passing, -mentioned, detection.detector.rank


def _suggestion(detection: Detection, secret: Secret, *, named: bool) -> Suggestion:
    """If `named`, its text tells the table."""
    if secret.condition is None:
        select = exp.select(types.column(detection.column))
    else:
        select = exp.select(exp.Star()).where(secret.condition)
    sql = select.from_(types.table(detection.table)).sql("duckdb")
    rows = None if secret.condition is None else secret.rows
    text = f"{secret.text} (in {detection.table})" if named else secret.text
    return Suggestion(text, sql, detection.category, detection.table, rows)
