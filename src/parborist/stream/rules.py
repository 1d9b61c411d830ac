"""The seeds and tracked queries of a stream as one matcher, and the labels that follow."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import compress, repeat
from operator import and_, eq, itemgetter, not_

import sqlglot

from parborist.query.attribute import Attribute
from parborist.stream.conditions import Rule, rule_of
from parborist.stream.fields import MOST_REMEMBERED, Field
from parborist.stream.matching import Matcher
from parborist.stream.model import TABLE, Knowledge, Tracked
from parborist.stream.reading import LABEL, Batch, Reader

ALWAYS: Rule = [[]]
_LAST, _OPENED = itemgetter(-1), itemgetter(slice(-1))


class Rules:
    """Tests lines against the seeds, and then the tracked queries, of some knowledge."""

    def __init__(self, known: Knowledge) -> None:
        columns = columns_of(known.fields)
        rules = [_seed_rule(each.condition, columns) for each in known.seeds]
        self._reader = Reader(known.fields)
        self.matcher = Matcher([*rules, *map(_query_rule, known.tracked)], known.fields)
        self.endings = Endings(known, self.matcher.masks)

    def test(self, lines: list[bytes]) -> tuple[Batch, list[int], list[int]]:
        """The lines as read, a pattern for each good one, and a pattern for each unit."""
        batch = self._reader.read(lines, self.matcher.wanted)
        patterns = batch.good(self.matcher.patterns(batch))
        return batch, patterns, patterns

    def units(self, lines: list[bytes]) -> list[int]:
        return self.test(lines)[2]


def columns_of(fields: Sequence[Field]) -> tuple[Attribute, ...]:
    return tuple(Attribute(each.name, each.type, (f"{TABLE}.{each.name}",)) for each in fields)


@lru_cache(maxsize=256)
def _seed_rule(condition: str, columns: tuple[Attribute, ...]) -> Rule:
    return rule_of(sqlglot.parse_one(condition, dialect="duckdb"), columns)


def _query_rule(tracked: Tracked) -> Rule:
    """A finding about a whole column tells something of every event, even by a missing value."""
    return tracked.finding.query.branches if tracked.finding.query else ALWAYS


class Endings(dict[int, bytes]):
    """For each pattern, what takes the place of an event's closing brace and line end."""

    def __init__(self, known: Knowledge, masks: list[int]) -> None:
        ids = [each.report.id for each in known.seeds] + [e.finding.id for e in known.tracked]
        negative = [False] * len(known.seeds) + [each.negative for each in known.tracked]
        order = sorted(range(len(ids)), key=lambda place: id_order(ids[place]))
        self._ids = [f'"{ids[place]}"'.encode() for place in order]
        self._negative = [negative[place] for place in order]
        self._masks = [masks[place] for place in order]
        self.of: Callable[[int], bytes] = self.__getitem__

    def __missing__(self, pattern: int) -> bytes:
        if len(self) > MOST_REMEMBERED:
            self.clear()
        failed = map(not_, map(and_, self._masks, repeat(pattern)))
        ids = b",".join(compress(self._ids, map(eq, failed, self._negative)))
        self[pattern] = ending = b',"%b":[%b]}\n' % (LABEL.encode(), ids)
        return ending


def id_order(name: str) -> list[int]:
    """Sorts s2 before s2.9, and that before s2.10."""
    return [int(part) for part in name[1:].split(".") if part]


def spliced(lines: list[bytes], endings: list[bytes]) -> bytes:
    """Lines of JSON objects with their labels. All else stays as it was written."""
    if bytes(map(_LAST, lines)).strip(b"}"):
        lines = list(map(bytes.strip, lines))
    parts = endings * 2
    parts[0::2], parts[1::2] = map(_OPENED, lines), endings
    if b"{}" in lines:
        for place in (2 * place + 1 for place, line in enumerate(lines) if line == b"{}"):
            parts[place] = parts[place].removeprefix(b",")
    return b"".join(parts)
