"""JSON Lines, and a JSON array. A record that came as JSON keeps its text."""

import json
from collections.abc import Iterator
from typing import IO

import pyarrow as pa

from parborist.data import arrays
from parborist.protection.copies import Chunk, Copy, ahead
from parborist.protection.model import PRIVACY
from parborist.protection.pruning import without_keys
from parborist.protection.writers.cells import as_json, content, glued


def write_jsonl(copy: Copy, file: IO[bytes]) -> None:
    ending = copy.layout.line_ending if copy.layout.format == "jsonl" else "\n"
    for records in _records(copy):
        file.write(content(glued(records, ending)))


def write_json(copy: Copy, file: IO[bytes]) -> None:
    file.write(b"[")
    for number, records in enumerate(_records(copy)):
        file.write(content(glued(",\n", records)).slice(0 if number else 1))
    file.write(b"\n]\n")


def _records(copy: Copy) -> Iterator[pa.Array]:
    keys = [json.dumps(name, ensure_ascii=False) for name in copy.names]
    for chunk in ahead(copy.chunks(copy.layout.format in ("json", "jsonl"))):
        if not len(chunk.batch):
            continue
        parts = _built(chunk, keys) if chunk.originals is None else _opened(chunk)
        if chunk.labels:
            parts += [f'"{PRIVACY}": ', as_json(chunk.labels.distinct).take(chunk.labels.codes)]
        yield glued(*parts, "}")


def _built(chunk: Chunk, keys: list[str]) -> list[pa.Array | str]:
    """The parts of each record up to its closing brace, or up to its labels."""
    parts: list[pa.Array | str] = []
    for key, values in zip(keys, chunk.batch.columns, strict=True):
        parts += [f"{', ' if parts else '{'}{key}: ", as_json(values)]
    return [*parts, ", "] if chunk.labels else parts


def _opened(chunk: Chunk) -> list[pa.Array | str]:
    """The same, from the records' own text."""
    lines = (without_keys(t, ()) if "\n" in t or "\r" in t else t for t in chunk.originals or ())
    starts = [line[:-1] for line in lines]
    if chunk.labels:
        starts = [f"{start}, " if start.rstrip() != "{" else start for start in starts]
    return [arrays.texts(starts)]
