"""From lines of JSON to typed columns, setting aside the lines that cannot be trusted.

Work is done a column at a time, by `map` over built-in functions, so that an event costs no step
of Python's interpreter, and a batch of one event is still cheap.
"""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from operator import itemgetter
from types import NoneType
from typing import Any

import orjson

from parborist.data.formats.records import columns_of
from parborist.errors import ParboristError
from parborist.stream.fields import KINDS, MISFIT, Field, FieldReader

LABEL = "_privacy"
BLANK = ""
"""The reason given for an empty line, which is no event and so isn't rejected either."""

Event = dict[str, Any]
_NOTHING: Event = {}


@dataclass
class Batch:
    """Lines as read. `columns` have a value for every line, which means nothing if it is `bad`.

    bad: why each refused line is so, by its place.
    novel: whether some event has a value under a key that no field reads.
    """

    lines: list[bytes]
    columns: dict[str, list[Any]] = field(default_factory=dict)
    bad: dict[int, str] = field(default_factory=dict)
    novel: bool = False

    def good(self, values: list[Any]) -> list[Any]:
        """Those of `values`, one for each line, whose line is an event."""
        return (
            [v for place, v in enumerate(values) if place not in self.bad] if self.bad else values
        )


@dataclass
class _Node:
    """A key of an object: a field, the fields gathered from its arrays, or an inner object."""

    name: str
    reader: FieldReader | None = None
    gathered: dict[tuple[str, ...], FieldReader] = field(default_factory=dict)
    children: dict[str, "_Node"] = field(default_factory=dict)


class Reader:
    """Reads batches of lines by a list of fields."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self._root = _Node("")
        for each in fields:
            node = self._root
            for depth, key in enumerate(each.keys[: each.root or None], 1):
                node = node.children.setdefault(key, _Node(".".join(each.keys[:depth])))
            if each.root:
                node.gathered["", *each.keys[each.root :]] = FieldReader(each)
            else:
                node.reader = FieldReader(each)

    def read(self, lines: list[bytes], wanted: Collection[str]) -> Batch:
        """Check every field, and keep the columns whose names are `wanted`."""
        batch = Batch(lines)
        events = parse(lines, batch.bad)
        if not all(events):
            batch.lines = [
                line if event or place in batch.bad else b"{}"
                for place, (line, event) in enumerate(zip(lines, events, strict=True))
            ]
        self._objects(self._root, events, batch, wanted)
        return batch

    def _objects(
        self, node: _Node, objects: list[Event], batch: Batch, wanted: Collection[str]
    ) -> None:
        filled = 0
        for key, child in node.children.items():
            values, types = _column(objects, key)
            filled += len(values) - (values.count(None) if NoneType in types else 0)
            if child.reader is not None:
                self._field(child.reader, values, types, batch, wanted)
            elif child.gathered:
                self._gathered(child, values, types, batch, wanted)
            else:
                if types != {dict}:
                    values = _refusing(child.name, values, {dict, NoneType}, batch)
                    values = [each or _NOTHING for each in values]
                self._objects(child, values, batch, wanted)
        if filled != sum(map(len, objects)):
            unknown = set().union(*objects).difference(node.children)
            if node is self._root and LABEL in unknown:
                unknown.remove(LABEL)
                _unlabel(objects, batch)
            batch.novel |= bool(unknown)

    def _field(
        self,
        reader: FieldReader,
        values: list[Any],
        types: set[type],
        batch: Batch,
        wanted: Collection[str],
    ) -> None:
        about = reader.field
        if not types <= reader.allowed:
            if about.kinds:
                values = _refusing(about.name, values, reader.allowed, batch)
                types = set(map(type, values))
            else:
                batch.novel = True
        if about.name in wanted or (about.type != "text" and str in types):
            typed, misfits = reader.read(values, types)
            if misfits:
                for place in (place for place, each in enumerate(typed) if each is MISFIT):
                    batch.bad.setdefault(place, f"{about.name} cannot be read as {about.type}")
                    typed[place] = None
            batch.columns[about.name] = typed

    def _gathered(
        self,
        node: _Node,
        values: list[Any],
        types: set[type],
        batch: Batch,
        wanted: Collection[str],
    ) -> None:
        allowed = next(iter(node.gathered.values())).allowed
        if not types <= allowed:
            values = _refusing(node.name, values, allowed, batch)
        cells = gather(values, batch.bad)
        batch.novel |= any(any(cells[keys]) for keys in cells.keys() - node.gathered.keys())
        for keys, reader in node.gathered.items():
            if reader.field.name in wanted:
                texts = cells.get(keys) or [""] * len(values)
                batch.columns[reader.field.name] = reader.read(texts, {str})[0]


def _column(objects: list[Event], key: str) -> tuple[list[Any], set[type]]:
    """The values under a key, and their types. It is quickest if all have one, of one type."""
    try:
        values = list(map(itemgetter(key), objects))
    except KeyError:
        values = list(map(dict.get, objects, repeat(key)))
    if values and type(values[0]) is str:
        try:
            "".join(values)
            return values, {str}
        except TypeError:
            pass
    types = list(map(type, values))
    return values, set(types[:1] if types and types.count(types[0]) == len(types) else types)


def parse(lines: Sequence[bytes], bad: dict[int, str]) -> list[Event]:
    """An object for each line. A line that holds none gets an empty one, and an entry in `bad`."""
    try:
        events = list(map(orjson.loads, lines))
        if set(map(type, events)) <= {dict}:
            return events
    except orjson.JSONDecodeError:
        pass
    events = []
    for place, line in enumerate(lines):
        try:
            event = orjson.loads(line)
        except orjson.JSONDecodeError as error:
            reason = "it is not UTF-8" if "UTF-8" in error.msg else "it is not JSON"
            bad[place] = reason if line.strip() else BLANK
        else:
            if type(event) is not dict:
                bad[place] = "it is not a JSON object"
        events.append(_NOTHING if place in bad else event)
    return events


def gather(values: list[Any], bad: dict[int, str]) -> dict[tuple[str, ...], list[str]]:
    """The text in values that hold arrays, as a scan of a file reads it, by the keys inside."""
    try:
        found = columns_of([{"": each} for each in values], "it")
    except ParboristError:
        values = values.copy()
        for place, each in enumerate(values):
            try:
                columns_of([{"": each}], "it")
            except ParboristError:
                bad.setdefault(place, "it is nested too deeply or has too many keys")
                values[place] = None
        try:
            found = columns_of([{"": each} for each in values], "it")
        except ParboristError:
            bad.update({p: "it has too many keys" for p, each in enumerate(values) if each})
            found = {}
    return {keys: cells for keys, (cells, _) in found.items()}


def _refusing(name: str, values: list[Any], allowed: set[type], batch: Batch) -> list[Any]:
    """`values` with None for each of another type, whose line is refused."""
    expected = " or ".join(dict.fromkeys(KINDS[each] for each in KINDS if each in allowed))
    kept = values.copy()
    for place, each in enumerate(values):
        if type(each) not in allowed:
            batch.bad.setdefault(place, f"{name} holds a JSON {KINDS[type(each)]}, not {expected}")
            kept[place] = None
    return kept


def _unlabel(events: list[Event], batch: Batch) -> None:
    """Take out the labels that events came with, so that none can call itself harmless."""
    batch.lines = batch.lines.copy()
    for place, event in enumerate(events):
        if LABEL in event and place not in batch.bad:
            try:
                # Numbers keep their digits.
                text = batch.lines[place].decode()
                kept = json.loads(text, parse_int=orjson.Fragment, parse_float=orjson.Fragment)
                del kept[LABEL]
                batch.lines[place] = orjson.dumps(kept)
            except (RecursionError, ValueError, TypeError):
                batch.bad[place] = "it is nested too deeply"


def one_line(message: bytes) -> bytes:
    """JSON that spans lines, on one. Any other text stays as it is, to be rejected so."""
    if b"\n" not in message:
        return message
    parse([message], bad := dict[int, str]())
    return message if bad else message.replace(b"\r\n", b" ").replace(b"\n", b" ").strip()
