"""Tables as events: a warm-up file, or rows that are streamed."""

import os
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import orjson
import pyarrow as pa

from parborist.data.dataset import Dataset, Entry
from parborist.data.options import ReadOptions
from parborist.data.raw import Warn
from parborist.data.sources import open_data
from parborist.errors import ParboristError
from parborist.stream.model import TABLE

BOM = b"\xef\xbb\xbf"
TABLES = (
    *(".csv", ".tsv", ".parquet", ".arrow", ".feather", ".xlsx", ".xls", ".ods"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip"),
)


def holds_lines(source: Any) -> bool:
    """Whether it is a file to read line by line, rather than a table in some other form."""
    if not isinstance(source, str | os.PathLike) or "://" in str(source):
        return False
    path = Path(source)
    try:
        if not path.is_file() or path.suffix.lower() in TABLES:
            return path.exists() and not path.is_dir() and path.suffix.lower() not in TABLES
        with path.open("rb") as file:
            head = file.read(4096).removeprefix(BOM)
    except (OSError, ValueError):
        return False
    listed = head.lstrip().startswith(b"[") and path.suffix.lower() == ".json"
    wide = head.startswith((b"\xff\xfe", b"\xfe\xff", b"{\0", b"\0{"))
    binary = b"\0" in head[:100] and path.suffix.lower() not in (".jsonl", ".ndjson")
    return not (listed or wide or binary)


def sample_lines(sample: Any, options: ReadOptions, warn: Warn) -> tuple[list[bytes], bool]:
    """The events of a warm-up file, and whether it is a table, whose types JSON may not share."""
    if holds_lines(sample):
        try:
            return Path(sample).read_bytes().removeprefix(BOM).splitlines(), False
        except OSError as error:
            raise ParboristError(f"Cannot read {sample}: {error.strerror}.") from error
    with open_data(sample, options) as dataset:
        entry = dataset.entry(chosen_table(dataset, None))
        if (records := json_records(entry)) is not None:
            return records, False
        raw = entry.raw() if entry.raw else None
        table = dataset.table(entry.name)
        data = table.data
        if raw and raw.layout.format == "csv" and table.plan:
            # Events will spell their dates and numbers as the file does.
            written = pa.Table.from_batches(raw.batches(), raw.schema)
            data = pa.table({each.name: written[each.index] for each in table.plan.columns})
        for warning in dataset.warnings:
            warn(warning)
        return [line for lines in lines_of(data) for line in lines], True


def json_records(entry: Entry) -> list[bytes] | None:
    """Each record as it was written, if the table is JSON: an array, say, or packed lines."""
    raw = entry.raw() if entry.raw and entry.stored is None else None
    if raw is None or raw.originals is None or raw.layout.format not in ("json", "jsonl"):
        return None
    texts = (str(text).encode() for batch in raw.originals() for text in batch)
    return [b" ".join(text.splitlines()) for text in texts]


def chosen_table(dataset: Dataset, name: str | None) -> str:
    """The table to stream: the one named, else the only one, else `events`."""
    if name or len(dataset.names) == 1:
        return dataset.entry(name or dataset.names[0]).name
    if TABLE not in map(str.lower, dataset.names):
        raise ParboristError(
            f"There are several tables, and a stream takes one: {', '.join(dataset.names[:20])}. "
            "Choose the source's with --table; a warm-up file must hold only one."
        )
    return dataset.entry(TABLE).name


def lines_of(data: pa.Table) -> Iterator[list[bytes]]:
    """Each row as a JSON object, some at a time."""
    for batch in data.to_batches(1024):
        yield [orjson.dumps(row, default=plain) for row in batch.to_pylist()]


def plain(value: object) -> object:
    """A value that JSON has no type for."""
    if isinstance(value, Decimal):
        return orjson.Fragment(str(value)) if value.is_finite() else None
    return value.hex() if isinstance(value, bytes) else str(value)
