"""Finding personal data: by a column's name, the shape of its values, and what they mention."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow.compute as pc

from parborist.data.table import Table
from parborist.errors import unknown
from parborist.report.shortening import clipped
from parborist.seeding.catalogue import Catalogue, Detector, Shape
from parborist.seeding.values import may_mention, sample
from parborist.seeding.words import Phrases, name_words, words

MENTIONS_READ = 5000
"""Most values of a column that one detector reads, of those that seem to hold a phrase of its."""

_WORDS_EXPANDED = 5
_FLAGS = frozenset({"0", "1", "true", "false", "yes", "no", "y", "n", "t", "f"})


@dataclass(frozen=True)
class Detection:
    """A column that seems to hold personal data of one category.

    `redacted_evidence` quotes no value. `mentioned` holds the sensitive values of an otherwise
    ordinary column, and is empty where the whole column is of the category.
    """

    table: str
    column: str
    category: str
    direct: bool
    special: bool
    evidence: str
    redacted_evidence: str
    detector: Detector = field(repr=False)
    mentioned: tuple[str, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class _Column:
    name: str
    words: list[str]
    spelled_out: list[list[str]]
    sample: list[str]
    sampled_words: list[list[str]]


@dataclass(frozen=True)
class _Evidence:
    reason: str
    examples: Sequence[str] = ()
    mentioned: tuple[str, ...] = ()


def detect(
    tables: Iterable[Table],
    catalogue: Catalogue,
    ignore: Iterable[str] = (),
    *,
    direct_only: bool = False,
) -> list[Detection]:
    """At most one detection for each column and category, in the order of the columns.

    Each of `ignore` switches off a category, a detector, a column (`c` or `t.c`), or one
    category or detector for one column (`t.c:health`).
    """
    tables = list(tables)
    ignored = _ignored([ignore] if isinstance(ignore, str) else ignore, tables, catalogue)
    found: dict[tuple[str, str, str], Detection] = {}
    for table in tables:
        for name, detector, evidence in _examine(table, catalogue, direct_only):
            for category in detector.category:
                places = ("", name.lower(), f"{table.name}.{name}".lower())
                kinds = ("", category.lower(), detector.name.lower())
                if any((place, kind) in ignored for place in places for kind in kinds):
                    continue
                quoted = _quote(evidence.examples)
                found.setdefault(
                    (table.name, name, category),
                    Detection(
                        table.name,
                        name,
                        category,
                        detector.direct,
                        catalogue.categories[category].special,
                        f"{evidence.reason}, such as {quoted}" if quoted else evidence.reason,
                        evidence.reason,
                        detector,
                        evidence.mentioned,
                    ),
                )
    return list(found.values())


def _quote(examples: Sequence[str]) -> str:
    """Up to three values; fewer if they are long."""
    shown = [repr(clipped(example, 40)) for example in examples[:3]]
    return ", ".join(shown if sum(map(len, shown)) <= 60 else shown[:1])


def _ignored(
    ignore: Iterable[str], tables: list[Table], catalogue: Catalogue
) -> set[tuple[str, str]]:
    """Pairs of a column and a category or detector, in which "" stands for any."""
    kinds = [name.lower() for name in (*catalogue.categories, *catalogue.detectors)]
    places = [
        name.lower()
        for table in tables
        for column in table.columns
        for name in (column.name, f"{table.name}.{column.name}")
    ]
    pairs = set()
    for text in ignore:
        place, _, kind = text.lower().rpartition(":")
        if text.lower() in kinds:
            pairs.add(("", text.lower()))
        elif text.lower() in places:
            pairs.add((text.lower(), ""))
        elif place not in places:
            raise unknown("category, detector or column to ignore called", text, kinds + places)
        elif kind not in kinds:
            raise unknown("category or detector", kind, kinds)
        else:
            pairs.add((place, kind))
    return pairs


def _examine(
    table: Table, catalogue: Catalogue, direct_only: bool
) -> Iterator[tuple[str, Detector, _Evidence]]:
    """Every detector that recognises a column; direct identifiers first within a column."""
    title = name_words(table.name, catalogue.vocabulary)
    columns = [_describe(table, each.name, title, catalogue) for each in table.columns]
    names = [title, *(column.words for column in columns)]
    detectors = [
        detector
        for detector in sorted(catalogue.detectors.values(), key=lambda each: not each.direct)
        if not (detector.unless_columns and any(map(detector.unless_columns.find, names)))
    ]
    eligible = {c.name: [d for d in detectors if not _is_ruled_out(c, d)] for c in columns}
    found = {c.name: {d.name: _recognise(c, d) for d in eligible[c.name]} for c in columns}
    # A lone column has no neighbours to speak for it, so it gets the benefit of the doubt.
    about_people = (
        len(columns) == 1
        or any(map(catalogue.lists["people"].find, names))
        or any(d.shows_people and each.get(d.name) for each in found.values() for d in detectors)
    )
    accompanied = {
        d.name for d in detectors if d.with_columns and any(map(d.with_columns.find, names))
    }
    for column in columns:
        own = eligible[column.name]
        matched = [
            (detector, evidence)
            for detector in own
            if (evidence := found[column.name][detector.name])
            or (
                (about_people or detector.name in accompanied)
                and (evidence := _recognise_among_people(column, detector))
            )
        ]
        if not matched and about_people and len(columns) > 1:
            matched = list(_fall_back(column, own))
        yield from ((column.name, d, e) for d, e in matched if d.direct or not direct_only)
        is_text = table.column(column.name).type == "text"
        if is_text and not any(detector.plain for detector, _ in matched):
            wanted = [d for d in own if d.mentions and (d.direct or not direct_only)]
            yield from _mentions(table, column, wanted)


def _describe(table: Table, name: str, title: list[str], catalogue: Catalogue) -> _Column:
    own = name_words(name, catalogue.vocabulary)
    # `name` in a table called `products` means `product name`.
    if catalogue.lists["generic"].equals(own) and any(
        catalogue.lists[kind].find(title[-1:]) for kind in ("people", "things", "records")
    ):
        own = [title[-1].removesuffix("s"), *own]
    values = sample(table.data[name])
    spelled_out = [
        [*own[:at], full, *own[at + 1 :]]
        for at, word in enumerate(own[:_WORDS_EXPANDED])
        for full in catalogue.expansions.get(word, ())
    ]
    return _Column(name, own, spelled_out, values, [words(value)[:12] for value in values])


def _is_ruled_out(column: _Column, detector: Detector) -> bool:
    if detector.unless.find(column.words):
        return True
    distinct = {value.lower() for value in column.sample}
    is_flag = detector.direct and bool(distinct) and distinct <= _FLAGS
    if detector.certain.find(column.words):
        return is_flag and len(distinct) > 1  # one repeated value is a placeholder
    if is_flag:
        return True
    against = detector.unless_values
    return bool(against) and any(against.find(each[:1]) for each in column.sampled_words)


def _passing(shape: Shape | None, values: list[str]) -> list[str]:
    """The values that have the shape, or none if too few do."""
    if shape is None:
        return []
    passed, failures_left = [], len(values) * (1 - shape.share) + 1e-9
    for value in values:
        if shape.accepts(value):
            passed.append(value)
        elif (failures_left := failures_left - 1) < 0:
            return []
    return passed if len(passed) >= shape.distinct else []


def _is_plausible(column: _Column, detector: Detector) -> bool:
    if detector.plausible is None or not column.sample:
        return True
    return bool(_passing(detector.plausible, column.sample))


def _recognise(column: _Column, detector: Detector) -> _Evidence | None:
    certain = detector.certain.find(column.words)
    named = certain or detector.names.find(column.words)
    hinted = named or detector.hints.find(column.words)
    examples = _passing(detector.proof, column.sample)
    if hinted and (examples := examples or _passing(detector.support, column.sample)):
        reason = f"its name says {hinted!r} and its values look like {detector.holds}"
        return _Evidence(reason, examples)
    if examples and _is_plausible(column, detector):
        return _Evidence(f"its values look like {detector.holds}", examples)
    if certain or (named and _is_plausible(column, detector)):
        return _Evidence(f"its name says {named!r}, which suggests {detector.holds}")
    return _recognise_shortened(column, detector, detector.names)


def _recognise_shortened(column: _Column, detector: Detector, names: Phrases) -> _Evidence | None:
    if column.spelled_out and (examples := _passing(detector.support, column.sample)):
        for spelled in column.spelled_out:
            if (named := names.find(spelled)) and not detector.unless.find(spelled):
                reason = f"its name may be short for {named!r} and its values look like"
                return _Evidence(f"{reason} {detector.holds}", examples)
    return None


def _recognise_among_people(column: _Column, detector: Detector) -> _Evidence | None:
    if (named := detector.among_people.find(column.words)) and _is_plausible(column, detector):
        reason = f"its name says {named!r}, which among data on people suggests {detector.holds}"
        return _Evidence(reason)
    return _recognise_shortened(column, detector, detector.among_people)


def _fall_back(column: _Column, detectors: list[Detector]) -> Iterator[tuple[Detector, _Evidence]]:
    for detector in detectors:
        if examples := _passing(detector.fallback, column.sample):
            reason = f"among data on people, its values look like {detector.holds}"
            yield detector, _Evidence(reason, examples)


def _mentions(
    table: Table, column: _Column, detectors: list[Detector]
) -> Iterator[tuple[str, Detector, _Evidence]]:
    """Sensitive values, however rare: every distinct value is searched."""
    if not detectors or not table.rows:
        return
    distinct = pc.unique(table.data[column.name]).drop_null()
    suspects = distinct.filter(may_mention(distinct, [each.mentions for each in detectors]))
    for detector in detectors if len(suspects) else ():
        own = suspects.filter(may_mention(suspects, [detector.mentions]))
        values = tuple(
            value
            for value in own[:MENTIONS_READ].to_pylist()
            if detector.mentions.find(among := words(value))
            and not detector.mentions_unless.find(among)
        )
        if values:
            count = f"{'at least ' if len(own) > MENTIONS_READ else ''}{len(values):,}"
            verb = "mentions" if len(values) == 1 else "mention"
            reason = f"{count} of its values {verb} {detector.holds}"
            yield column.name, detector, _Evidence(reason, values, values)
