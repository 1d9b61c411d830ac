"""A table as its source holds it, for writing it back unchanged."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import pyarrow as pa

Warn: TypeAlias = Callable[[str], None]
Piece: TypeAlias = Callable[[Warn], Iterator[pa.RecordBatch]]
"""Reads some consecutive rows. It can be pickled, for another machine that sees the same files."""
Format: TypeAlias = Literal[
    "csv", "excel", "json", "jsonl", "parquet", "arrow", "frame", "database"
]


@dataclass(frozen=True)
class Layout:
    """How a table is saved.

    `encoding` names a Python codec that writes no byte-order mark; `bom` says if the file has one.
    `decimal` is the mark that the file seems to use, if it shows any. `sheet` is a workbook's.
    """

    format: Format
    encoding: str = "utf-8"
    bom: bool = False
    separator: str = ","
    quote: str = '"'
    line_ending: str = "\n"
    header: bool = True
    decimal: str | None = None
    sheet: str | None = None

    @property
    def typed(self) -> bool:
        """Whether printed SQL runs on the table as stored, rather than as we read it."""
        return self.format in ("parquet", "arrow", "frame", "database")


@dataclass(frozen=True, eq=False)
class Raw:
    """The rows of a source before typing, one for each typed row and in the same order.

    `batches` starts over at each call, and holds little in memory. `schema` has the names as
    written (empty without a header; dotted for JSON), so they may repeat: go by position, as
    `ColumnPlan.index` does. A text source gives strings exactly as typed, never null; a typed
    source gives its own types.

    `originals` is there where batches can't hold the rows faithfully. It yields one list for each
    batch: the text of each JSON record, or each row of a sheet as Python values.

    `pieces` is there where the source can be read in parts. It gives about as many as are asked
    for, or more so that each holds about `PIECE_BYTES` at most.
    """

    layout: Layout
    schema: pa.Schema
    batches: Callable[[], Iterator[pa.RecordBatch]]
    originals: Callable[[], Iterator[list[str]] | Iterator[list[list[object]]]] | None = None
    pieces: Callable[[int], list[Piece]] | None = None

    @property
    def header(self) -> list[str]:
        return list(self.schema.names)


BATCH_ROWS = 131_072
PIECE_BYTES = 128 << 20


def raw_table(data: pa.Table, layout: Layout) -> Raw:
    """The raw rows of a table in memory."""

    def batches() -> Iterator[pa.RecordBatch]:
        for start in range(0, data.num_rows, BATCH_ROWS):
            yield from data.slice(start, BATCH_ROWS).combine_chunks().to_batches()

    return Raw(layout, data.schema, batches)
