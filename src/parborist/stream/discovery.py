"""Working out the fields of a stream from the events at hand."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import pyarrow as pa

from parborist.data import arrays, limits
from parborist.data.options import ReadOptions
from parborist.data.raw import Warn
from parborist.data.typing.cells import MARKERS
from parborist.data.typing.infer import type_table
from parborist.data.typing.names import distinct_names
from parborist.data.typing.numbers import looks_like_number
from parborist.data.typing.times import looks_like_time
from parborist.query.types import ColumnType
from parborist.stream.fields import KINDS, NATURAL, Field, declared_kinds, stored_spelling, text_of
from parborist.stream.model import TABLE
from parborist.stream.reading import LABEL, Event, gather

MOST_FIELDS = 2_000
WRONG_KIND = 0.1
"""A kind of JSON value on at most this share of a key's values, beside another, is a mistake."""
STRAY = 0.01
"""A string that is no number or time is a mistake if at most this share of them are so."""


def discover(
    events: Sequence[Event], known: Sequence[Field], options: ReadOptions, warn: Warn
) -> list[Field]:
    """The `known` fields, which keep their types, and one for each new key."""
    settled = [each for each in known if each.kinds]
    search = _Search(settled, options, warn)
    found = [*settled, *search.objects(events, [])]
    taken = {tuple(each.keys[:depth]) for each in found for depth in range(len(each.keys) + 1)}
    found += [each for each in known if tuple(each.keys) not in taken]
    spelled = {each.name.lower() for each in found}
    for name, kind in options.types.items():
        if (name := name.removeprefix(f"{TABLE}.")) not in spelled:
            found.append(_declared(name, kind, options))
    if len(found) > MOST_FIELDS or search.crowded:
        warn(f"the events have more than {MOST_FIELDS:,} keys; the rarest are not searched")
    places = {tuple(each.keys): place for place, each in enumerate(known)}
    found = sorted(found, key=lambda each: places.get(tuple(each.keys), len(known)))[:MOST_FIELDS]
    names = distinct_names([each.name for each in found])
    return [replace(each, name=name) for each, name in zip(found, names, strict=True)]


def lenient(field: Field) -> Field:
    """A field learned from a table, whose events may write a value as a string or not."""
    if not field.kinds or field.root:
        return field
    kinds = {*declared_kinds(field.type), *field.kinds, *(["number"] if field.spelling else [])}
    markers = field.markers or ([] if field.type == "text" else list(MARKERS))
    return replace(field, kinds=sorted(kinds), markers=markers)


@dataclass
class _Search:
    known: Sequence[Field]
    options: ReadOptions
    warn: Warn
    crowded: bool = False
    room: int = MOST_FIELDS

    def objects(self, objects: Sequence[Event], keys: list[str]) -> Iterator[Field]:
        seen = Counter(chain.from_iterable(objects))
        self.crowded |= len(seen) > self.room
        common = {key for key, _ in seen.most_common(self.room)}
        for key in seen:
            if key in common and self.room and (keys or key != LABEL):
                yield from self._key([each.get(key) for each in objects], [*keys, key])

    def _key(self, values: list[Any], keys: list[str]) -> Iterator[Field]:
        below = [each for each in self.known if each.keys[: len(keys)] == keys]
        if below and below[0].root == len(keys):
            inner = _gathered(values, keys, below[0].kinds, self.options)
            yield from (e for e in inner if all(e.keys != other.keys for other in below))
        elif not below or below[0].keys != keys:
            kinds = ["object"] if below else _kinds(values)
            if kinds == ["object"] and len(keys) < limits.NESTING:
                inner_objects = [each for each in values if type(each) is dict]
                yield from self.objects(inner_objects, keys)
                return
            values = [each for each in values if KINDS.get(type(each)) in kinds]
            if {"array", "object"} & set(kinds):
                yield from _gathered(values, keys, sorted({*kinds, "string"}), self.options)
            else:
                yield self._scalar(values, keys, kinds)
        self.room = max(self.room - 1, 0)

    def _scalar(self, values: list[Any], keys: list[str], kinds: list[str]) -> Field:
        name, types = ".".join(keys), self.options.types
        declared = types.get(name.lower(), types.get(f"{TABLE}.{name}".lower()))
        markers = list(self.options.markers or ())
        if declared and "string" not in kinds:
            return replace(_declared(name, declared, self.options), keys=keys)
        if kinds == ["number"]:
            whole = float not in set(map(type, values))
            return Field(name, keys, "integer" if whole else "number", kinds, markers)
        if kinds in (["boolean"], []):
            return Field(name, keys, "boolean" if kinds else "text", kinds, markers)
        if declared == "text":
            return replace(_declared(name, declared, self.options), keys=keys)
        cells = _without_strays([text_of(each) for each in values], bool(declared))
        options = replace(self.options, type={name: declared} if declared else None)
        raw = pa.Table.from_arrays([arrays.texts(cells)], [name])
        plan = type_table(TABLE, raw, options, self.warn, stored=False).plan
        assert plan is not None
        (column,) = plan.columns
        if column.type != "text":
            kinds = sorted({"string", NATURAL.get(column.type, "string")})
        spelling = stored_spelling(column.spelling)
        return Field(name, keys, column.type, kinds, list(column.markers), spelling)


def _kinds(values: list[Any]) -> list[str]:
    """The kinds of JSON value that a key holds, without those so rare that they are mistakes."""
    counts: Counter[str] = Counter()
    for kind, count in Counter(map(type, values)).items():
        if kind in KINDS:
            counts[KINDS[kind]] += count
    usual = [kind for kind, count in counts.items() if count > WRONG_KIND * counts.total()]
    return sorted(usual)


def _without_strays(cells: list[str], declared: bool) -> list[str]:
    """The cells that are numbers or times, if all but a few are, so a typo changes no type."""
    distinct = Counter(cell.strip() for cell in cells)
    given = {cell: count for cell, count in distinct.items() if cell and cell not in MARKERS}
    for looks, share in ((looks_like_number, STRAY), (looks_like_time, WRONG_KIND)):
        odd, room = set(), (0.5 if declared else share) * sum(given.values())
        for cell, count in given.items():
            if not looks(cell):
                odd.add(cell)
                if (room := room - count) < 0:
                    break
        else:
            return [cell for cell in cells if cell.strip() not in odd]
    return cells


def _gathered(
    values: list[Any], keys: list[str], kinds: list[str], options: ReadOptions
) -> Iterator[Field]:
    for inner in gather(values, {}):
        path = [*keys, *inner[1:]]
        yield Field(
            ".".join(path), path, "text", kinds, list(options.markers or ()), root=len(keys)
        )


def _declared(name: str, kind: ColumnType, options: ReadOptions) -> Field:
    """A field whose type the user gave, which no event need have shown yet."""
    given = options.type or ()
    written = [given] if isinstance(given, str) else list(given)
    spellings = (each.partition("=")[0].strip()[-len(name) :] for each in written)
    name = next((each for each in spellings if each.lower() == name.lower()), name)
    return Field(name, name.split("."), kind, declared_kinds(kind), [*(options.markers or ())])
