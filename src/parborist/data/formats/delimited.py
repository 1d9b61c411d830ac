"""CSV and its kin. Arrow splits each block that is regular, and `split_rows` any other."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from parborist.data import arrays, limits
from parborist.data.formats.decoding import Decoded
from parborist.data.formats.dialect import find_decimal, find_quote, find_separator, sample_rows
from parborist.data.formats.heading import SAMPLE_ROWS, filled, find_heading
from parborist.data.formats.packing import File
from parborist.data.formats.splitting import Row, Unclosed, split_rows
from parborist.data.options import ReadOptions
from parborist.data.raw import PIECE_BYTES, Layout, Piece, Raw, Warn
from parborist.data.typing.cells import trim
from parborist.errors import ParboristError

BLOCK_BYTES = 8 * limits.MEGABYTE
_ARROW_BYTES = limits.MEGABYTE  # Arrow refuses much longer rows, which leaves them to `split_rows`.
_SAMPLE_BYTES = 128 * 1024
_ENDING = re.compile(r"\r\n|\n|\r")


def read_delimited(decoded: Decoded, options: ReadOptions, warn: Warn) -> Raw:
    file = decoded.file
    start, declared = _past_preamble(file, decoded.start, options.skip or 0)
    start, text, rows, separator, quote = _sample(file, start, options.separator or declared, warn)
    cells = [row.cells for row in rows]
    heading = find_heading(cells, file.name, options, warn)
    body = cells[heading.body :]
    names = cells[heading.first] if heading.named else [""] * len(cells[heading.first])
    while heading.named and len(names) > 1 and not names[-1].strip() and body:
        if any(len(row) >= len(names) for row in body):
            break
        names = names[:-1]
        warn(f"{file.name}: the header ends in a separator, which was ignored.")
    ending = _ENDING.search(text, max(0, rows[heading.first].end - 2))
    layout = Layout(
        "csv",
        decoded.encoding,
        decoded.bom,
        separator,
        quote,
        ending[0] if ending else "\n",
        heading.named,
        options.decimal or find_decimal(body, separator, file.name, warn),
    )
    start += len(text[: rows[heading.body - 1].end if heading.body else 0].encode())
    schema = pa.schema([(name, pa.string()) for name in names])
    rest = _Body(file.absolute(), start, layout, schema)
    return Raw(
        layout, schema, partial(rest.batches, warn), None, None if file.is_copy else rest.pieces
    )


def _sample(
    file: File, start: int, given: str | None, warn: Warn
) -> tuple[int, str, list[Row], str, str]:
    """The offset and text of the first rows, those rows, and their separator and quote."""
    size = _SAMPLE_BYTES
    while True:
        block, last = file.lines(start, size)
        text, notes = block.decode(), list[str]()
        if len(block) > BLOCK_BYTES and '"' not in text:  # Splitting such rows takes long.
            limits.check_columns(text.count(",") // (text.count("\n") + 1), file.label)
        quote, usual = find_quote(text), "\t" if file.suffix in (".tsv", ".tab") else ","
        separator = given or find_separator(text, quote, usual, file.name, notes.append)
        rows = sample_rows(text, separator, quote)
        count = sum(filled(row.cells) > 0 for row in rows)
        if not count and len(rows) == SAMPLE_ROWS:  # Only empty rows so far.
            blank = text[: len(text) - len(text.lstrip(f" \t\r\n{separator}"))]
            start += len(text[: max(blank.rfind("\n") + 1, rows[-1].end)].encode())
        elif last or count >= 20 or (count and size > BLOCK_BYTES):
            break
        else:
            size = file.more(start, size)
    if not count:
        if len(text[rows[-1].end if rows else 0 :].strip(f" \r\n\t{separator}")):
            raise _unclosed(file.place(start + len(text[: rows[-1].end if rows else 0].encode())))
        raise ParboristError(f"{file.label} is empty. Check that it is the right file.")
    limits.check_columns(max(len(row.cells) for row in rows) - 1, file.label)
    for note in notes:
        warn(note)
    return start, text, rows, separator, quote


def _past_preamble(file: File, start: int, skip: int) -> tuple[int, str | None]:
    """The offset after skipped and empty lines, and the separator that a `sep=;` line declares."""
    while skip:
        block, last = file.lines(start, _SAMPLE_BYTES)
        lines = block.splitlines(keepends=True)[:skip]
        start, skip = start + sum(map(len, lines)), 0 if last else skip - len(lines)
    declared = re.match(rb'(?i)"?sep=([^\r\n"\x80-\xff])"?[\r\n]+', file.lines(start, 64)[0])
    return (start + declared.end(), declared[1].decode()) if declared else (start, None)


def _unclosed(place: str) -> ParboristError:
    return ParboristError(
        f"{place} opens a quote that is not closed. If the file is cut off, copy it again; "
        'else close the quote, and write a quote inside a cell as "".'
    )


@dataclass(frozen=True)
class _Body:
    """The rows of data, from byte `start` to `end`, or to the end of the file."""

    file: File
    start: int
    layout: Layout
    schema: pa.Schema
    end: int | None = None

    def batches(self, warn: Warn) -> Iterator[pa.RecordBatch]:
        offset, size, last = self.start, BLOCK_BYTES, False
        while not last:
            block, last = self.file.lines(offset, size)
            if self.end is not None and offset + len(block) >= self.end:
                block, last = block[: self.end - offset], True
            columns = self._by_arrow(block)
            if columns is None and not last and block.count(self.layout.quote.encode()) % 2:
                columns = self._by_arrow(block := self._before_open_quote(block))
            used = len(block)
            if columns is None:
                columns, used = self._by_rows(block, offset, last)
            offset, size = offset + used, BLOCK_BYTES if used else self.file.more(offset, size)
            batch = pa.RecordBatch.from_arrays(columns, schema=self.schema)
            if (batch := data_rows(batch, self.layout, self.file.name, warn)).num_rows:
                yield batch

    def pieces(self, wanted: int) -> list[Piece]:
        """Cut between rows. Only a pass from the start can tell which line breaks are in cells."""
        total = self.file.path.stat().st_size
        each = min(max((total - self.start) // wanted, 1024), PIECE_BYTES)
        step = min(each // 4, BLOCK_BYTES)
        cuts, offset, size = [self.start], self.start, step
        while not (read := self.file.lines(offset, size))[1]:
            used = self._whole_rows(read[0], offset)
            offset, size = offset + used, step if used else self.file.more(offset, size)
            if offset - cuts[-1] >= each and offset < total:
                cuts.append(offset)
        return [replace(self, start=a, end=b).batches for a, b in pairwise([*cuts, total])]

    def _whole_rows(self, block: bytes, offset: int) -> int:
        """How many bytes of a block its whole rows take."""
        separator, quote = self.layout.separator, self.layout.quote
        if not (quotes := block.count(quote.encode())):
            return len(block)
        closed = self._before_open_quote(block) if quotes % 2 else block
        if self._plain and _well_quoted(closed, separator, quote):
            return len(closed)
        return self._by_rows(block, offset, False)[1]

    @property
    def _plain(self) -> bool:
        return len(self.layout.separator.encode()) == 1 and self.layout.separator != " "

    def _before_open_quote(self, block: bytes) -> bytes:
        """The block without its last lines, if those start a cell that goes on in the next."""
        end, quotes = len(block), 0
        for _ in range(1000):
            start = block.rfind(b"\n", 0, end - 1) + 1
            quotes += block.count(self.layout.quote.encode(), start, end)
            if not start:
                break
            if quotes % 2:
                return block[:start]
            end = start
        return block

    def _by_arrow(self, block: bytes) -> list[pa.Array] | None:
        """The columns of a block that keeps to RFC 4180. Arrow would misread others silently."""
        separator, quote = self.layout.separator, self.layout.quote
        if not self._plain or block.endswith(b"\x1a"):
            return None
        if (quoted := quote.encode() in block) and not _well_quoted(block, separator, quote):
            return None
        names = list(map(str, range(len(self.schema))))
        try:
            table = csv.read_csv(
                pa.BufferReader(block),
                csv.ReadOptions(column_names=names, block_size=_ARROW_BYTES),
                csv.ParseOptions(delimiter=separator, quote_char=quote, newlines_in_values=quoted),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        return [column.combine_chunks() for column in table.columns]

    def _by_rows(self, block: bytes, offset: int, last: bool) -> tuple[list[pa.Array], int]:
        """The columns of a block's whole rows, and how many bytes those take."""
        text, width, used = block.decode().removesuffix("\x1a"), len(self.schema), len(block)
        named = len(self.schema.names)
        while self.layout.header and named > 1 and not self.schema.field(named - 1).name.strip():
            named -= 1

        def place(start: int) -> str:
            return self.file.place(offset + len(text[:start].encode()))

        kept: list[str] = []
        try:
            for cells, start, end in split_rows(text, self.layout.separator, self.layout.quote):
                if end - start > limits.CELL_BYTES // 4:
                    limits.check_cell(max(len(cell.encode()) for cell in cells), place(start))
                if len(cells) != width:
                    if not filled(cells):
                        continue
                    if len(cells) < named or filled(cells[width:]):
                        raise self._ragged(place(start), len(cells), last and end == len(text))
                    cells = cells[:width] + [""] * (width - len(cells))
                kept += cells
        except Unclosed as error:
            if last or not error.at_end:
                raise _unclosed(place(error.start)) from None
            used = len(text[: error.start].encode())
        return [arrays.texts(kept[column::width]) for column in range(width)], used

    def _ragged(self, place: str, count: int, final: bool) -> ParboristError:
        if count > len(self.schema):
            cure = f"Put quotes around cells that hold {self.layout.separator!r}."
        elif final:
            cure = "If the file is cut off, copy it again; if this line is a footer, remove it."
        else:
            cure = "Add the missing cells, or put quotes around a cell that holds a line break."
        return ParboristError(
            f"{place} has {count} cell{'s' * (count != 1)}, but the table has {len(self.schema)} "
            f"column{'s' * (len(self.schema) != 1)}. {cure} "
            "If the layout was misread, use --separator or --skip."
        )


def _well_quoted(block: bytes, separator: str, quote: str) -> bool:
    s, q = f"\\x{ord(separator):02x}", quote
    cell = rf"(?:{q}(?:[^{q}]|{q}{q})*{q}| *(?:[^ {q}{s}\r\n][^{s}\r\n]*)?)"
    offsets = pa.py_buffer(bytes(4) + len(block).to_bytes(4, "little"))
    whole = pa.Array.from_buffers(pa.binary(), 1, [None, offsets, pa.py_buffer(block)])
    return bool(pc.match_substring_regex(whole, rf"^{cell}(?:[{s}\r\n]{cell})*$")[0].as_py())


def data_rows(batch: pa.RecordBatch, layout: Layout, label: str, warn: Warn) -> pa.RecordBatch:
    """`batch` without rows that are empty or repeat the header. A lone column keeps all."""
    if batch.num_columns == 1:
        return batch
    empty = arrays.present(batch.column(0))
    repeated = empty & layout.header
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        if empty.any():
            empty = empty & (arrays.lengths(trim(column)) == 0)
        if repeated.any():
            repeated &= arrays.true(pc.equal(column, arrays.texts([name])[0]))
    if repeated.any():
        warn(f"{label}: rows that repeat the header were left out. To keep them, use --no-header.")
    return arrays.only(batch, ~(empty | repeated)) if (empty | repeated).any() else batch
