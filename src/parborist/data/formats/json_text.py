"""JSON Lines, and JSON documents that hold records."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa

from parborist.data import arrays, limits
from parborist.data.formats.decoding import Decoded
from parborist.data.formats.packing import File
from parborist.data.formats.records import Keys, columns_of, schema_of
from parborist.data.raw import Layout, Raw, Warn
from parborist.data.spill import Kept, Store
from parborist.errors import ParboristError

SUFFIXES = (".json", ".jsonl", ".ndjson")
BLOCK_BYTES = 2 * limits.MEGABYTE
_BLOCK_RECORDS = 16_384
_SPACE = re.compile(r"[ \t\r\n]*")


class _Digits(str):
    """A number as it is written, where that must be told from a string."""


# Numbers stay as written, so that typing decides what can be converted without loss.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str, strict=False)
_EXACT = json.JSONDecoder(
    parse_int=_Digits, parse_float=_Digits, parse_constant=_Digits, strict=False
)

Block = tuple[list[str], Callable[[], list[Any]]]
"""The text of some records, and a function that parses them."""


def is_json(decoded: Decoded) -> bool:
    head = decoded.file.head(4096)[decoded.start :].lstrip()
    if decoded.file.suffix in SUFFIXES:
        return bool(head)
    return re.match(rb'(\[\s*)?\{\s*"(?:[^"\\]|\\.)*"\s*:', head) is not None


def json_tables(decoded: Decoded, warn: Warn) -> dict[str, Callable[[], Raw]]:
    """A file's tables by name: one with no name, unless an object holds several arrays."""
    file, start = decoded.file, decoded.start
    head = file.lines(start, 65_536)[0].lstrip()
    ending = "\r\n" if b"\r\n" in head else "\n"
    layout = Layout("jsonl", decoded.encoding, decoded.bom, line_ending=ending)
    first, _, rest = head.partition(b"\n")
    lined = (
        file.suffix in SUFFIXES[1:] or rest.strip() or len(head) + 4096 < file.path.stat().st_size
    )
    if lined and first.startswith(b"{") and first.rstrip().endswith(b"}") and _parses(first):
        return {"": partial(_raw, partial(_lines, file, start), layout, file.label)}
    document = _Document(file.path.read_bytes()[start:].decode(), file.label)
    layout = replace(layout, format="json")
    return {
        name: partial(_raw, blocks, layout, file.label)
        for name, blocks in document.tables(warn).items()
    }


def _parses(line: bytes) -> bool:
    try:
        _DECODER.decode(line.decode())
    except (ValueError, RecursionError):
        return False
    return True


def _raw(blocks: Callable[[], Iterator[Block]], layout: Layout, label: str) -> Raw:
    """Flatten all records once, as a late one may bring a new column."""
    store, parts = Store(), list[tuple[int, dict[Keys, Kept]]]()
    listed: dict[Keys, bool] = {}
    used: set[Keys] = set()
    rows = cells_kept = 0
    try:
        for texts, parse in blocks():
            kept = {}
            for keys, (cells, joined) in columns_of(parse(), label).items():
                listed[keys] = listed.get(keys, False) or joined
                if count := len(cells) - cells.count(""):
                    kept[keys], cells_kept = store.keep(arrays.texts(cells)), cells_kept + count
            used.update(kept)
            parts.append((len(texts), kept))
            rows += len(texts)
            limits.check_columns(len(listed), label)
            limits.check_sparse(rows * len(listed), cells_kept, label)
    finally:
        store.seal()
    if not listed:
        raise ParboristError(f"{label} holds no records. Check that it is the right file.")
    parents = {keys[:depth] for keys in listed for depth in range(1, len(keys))}
    listed = {keys: each for keys, each in listed.items() if keys in used or keys not in parents}
    schema = schema_of(listed)

    def batches() -> Iterator[pa.RecordBatch]:
        for count, kept in parts:
            empty = arrays.texts([""] * count)
            columns = [kept[keys]() if keys in kept else empty for keys in listed]
            yield pa.RecordBatch.from_arrays(columns, schema=schema)

    return Raw(layout, schema, batches, lambda: (texts for texts, _ in blocks()))


def _lines(file: File, offset: int) -> Iterator[Block]:
    last = False
    while not last:
        block, last = file.lines(offset, BLOCK_BYTES)
        lines = block.decode().split("\n")
        if texts := [text for line in lines if (text := line.strip())]:
            yield texts, partial(_parse_lines, file, offset, lines, texts)
        offset += len(block)


def _parse_lines(file: File, offset: int, lines: list[str], texts: list[str]) -> list[Any]:
    try:
        records: list[Any] = _DECODER.decode(f"[{','.join(texts)}]")
        if len(records) == len(texts) and set(map(type, records)) == {dict}:
            return records
    except ValueError:
        pass
    except RecursionError:
        raise limits.too_deep(file.label) from None
    bad = next(
        number
        for number, line in enumerate(map(str.strip, lines))
        if line and not (line.startswith("{") and _parses(line.encode()))
    )
    raise ParboristError(
        f"Line {file.line_at(offset) + bad} of {file.label} is not a whole JSON object. "
        "Correct it, or copy the file again if it is cut off."
    )


@dataclass(frozen=True)
class _Document:
    """An array of records, records one after another, or an object that holds a table."""

    text: str
    label: str

    def tables(self, warn: Warn) -> dict[str, Callable[[], Iterator[Block]]]:
        start = self._skip(0)
        if self.text.startswith("[", start):
            return {"": partial(_blocks, partial(self._items, start + 1, "]"))}
        whole, end = self._value(start, _EXACT)
        found = _tables_in(whole) if self._skip(end) == len(self.text) else {}
        if not found:
            return {"": partial(_blocks, partial(self._items, start, ""))}
        if others := [repr(key) for key in whole if key not in found and "" not in found]:
            warn(
                f"{self.label}: only {', '.join(map(repr, found))} was read, as records. "
                f"Its {len(others)} other top-level keys were left out."
            )
        return {
            name: partial(_blocks, partial(self._rewritten, records))
            for name, records in found.items()
        }

    def _rewritten(self, records: list[Any]) -> Iterator[tuple[str, Any]]:
        try:
            for text in map(_dump, records):
                yield text, _DECODER.decode(text)
        except RecursionError:
            raise limits.too_deep(self.label) from None

    def _items(self, place: int, closer: str) -> Iterator[tuple[str, Any]]:
        text, place = self.text, self._skip(place)
        while text[place : place + 1] != closer:
            record, end = self._value(place, _DECODER)
            if not isinstance(record, dict):
                raise self._error(place, "holds a value that is no object. Each row must be one")
            yield text[place:end], record
            place = self._skip(end)
            if text.startswith(",", place):
                place = self._skip(place + 1)
            elif closer and not text.startswith(closer, place):
                raise self._error(place)
        if self._skip(place + 1) < len(text):
            raise self._error(place + 1)

    def _skip(self, place: int) -> int:
        space = _SPACE.match(self.text, place)
        return space.end() if space else place

    def _value(self, place: int, decoder: json.JSONDecoder) -> tuple[Any, int]:
        try:
            return decoder.raw_decode(self.text, place)
        except json.JSONDecodeError as error:
            raise self._error(error.pos) from None
        except RecursionError:
            raise limits.too_deep(self.label) from None

    def _error(self, place: int, fault: str = "") -> ParboristError:
        line, column = self.text.count("\n", 0, place) + 1, place - self.text.rfind("\n", 0, place)
        fault = fault or "is not valid JSON. Correct it, or copy the file again if it is cut off"
        return ParboristError(f"Line {line} of {self.label}, at character {column}, {fault}.")


def _blocks(items: Callable[[], Iterator[tuple[str, Any]]]) -> Iterator[Block]:
    rest = items()
    while some := list(islice(rest, _BLOCK_RECORDS)):
        yield [text for text, _ in some], [record for _, record in some].copy


def _tables_in(whole: Any) -> dict[str, list[Any]]:
    """The arrays of records in a lone object, or the one table that it spells by column."""
    if not isinstance(whole, dict) or not whole:
        return {}
    values = list(whole.values())
    if found := {key: each for key, each in whole.items() if _all(each, dict)}:
        return found
    names, rows = whole.get("columns", []), whole.get("data", [])
    if _all(names, str) and _all(rows, list) and {len(row) for row in rows} == {len(set(names))}:
        return {"": [dict(zip(names, row, strict=False)) for row in rows]}
    if _all(values, list) and len(set(map(len, values))) == 1:
        return {"": [dict(zip(whole, row, strict=True)) for row in zip(*values, strict=True)]}
    if _all(values, dict) and len(values) > 1:
        if all(map(str.isdigit, values[0])) and all(v.keys() == values[0].keys() for v in values):
            return {"": [{name: whole[name][row] for name in whole} for row in values[0]]}
        return {"": [{"key": key} | record for key, record in whole.items()]}
    return {}


def _all(values: Any, kind: type) -> bool:
    return isinstance(values, list) and bool(values) and all(isinstance(v, kind) for v in values)


def _dump(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_dump(k)}: {_dump(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_dump, value)) + "]"
    return value if isinstance(value, _Digits) else json.dumps(value)
