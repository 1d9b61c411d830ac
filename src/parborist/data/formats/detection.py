"""Which tables a file holds, told by its content rather than its name."""

from collections.abc import Callable
from functools import partial

from parborist.data.formats import columnar, excel, json_text
from parborist.data.formats.decoding import decode
from parborist.data.formats.delimited import read_delimited
from parborist.data.formats.packing import File, unpacked
from parborist.data.options import ReadOptions
from parborist.data.raw import Raw, Warn
from parborist.data.spill import Scratch
from parborist.errors import ParboristError

Opener = Callable[[Warn], Raw]

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
DATABASE_MAGIC = (b"SQLite format 3\0", b"DUCK")
TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".psv", ".data", ".jsonl", ".ndjson")
"""A file so named holds one table, and isn't touched until that is needed."""
_BINARY_SUFFIXES = (".parquet", ".pq", ".arrow", ".feather", ".xlsx", ".xlsm", ".xlsb", ".ods")
SUFFIXES = (*TEXT_SUFFIXES, *_BINARY_SUFFIXES, ".json", ".xls", ".zip", ".sqlite", ".duckdb")


def is_database(file: File) -> bool:
    head = file.head()
    return head == DATABASE_MAGIC[0] or (head[8:12] == DATABASE_MAGIC[1] and b"\0" in head[12:])


def tables_in(file: File, options: ReadOptions, scratch: Scratch, warn: Warn) -> dict[str, Opener]:
    """How to open each table of a file, by its name within the file, if it has one."""
    file = unpacked(file, scratch)
    head = file.head(512)
    if head.startswith(columnar.PARQUET_MAGIC) and (b"\x15" in head[:8] or len(head) < 12):
        return {"": lambda _: columnar.read_parquet([file])}
    if head.startswith(columnar.ARROW_MAGIC + b"\0"):
        return {"": lambda _: columnar.read_arrow(file)}
    if head.startswith((excel.OLD_MAGIC, *ZIP_MAGIC)):
        return excel.sheets(file, options)
    if head and file.suffix in _BINARY_SUFFIXES:
        raise ParboristError(
            f"{file.label} is not in the format that its name says. Export it again, or rename it."
        )
    if head.lstrip().lower().startswith((b"%pdf-", b"<?xml", b"<!doctype", b"<html")):
        raise ParboristError(f"{file.label} is a document, not a table. Save the table as CSV.")
    if head[257:262] == b"ustar":
        raise ParboristError(f"{file.label} is a tar archive. Unpack it, and name the folder.")
    decoded = decode(file, options.encoding, scratch, warn)
    if json_text.is_json(decoded):
        found = json_text.json_tables(decoded, warn)
        return {name: partial(_unwarned, read) for name, read in found.items()}
    return {"": partial(read_delimited, decoded, options)}


def _unwarned(read: Callable[[], Raw], _: Warn) -> Raw:
    return read()
