"""Excel: a sheet for each table. Text stays text, and so does what Excel would round."""

import io
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import IO, Any

import pyarrow as pa
from pyarrow import types

from parborist.errors import ParboristError
from parborist.protection.copies import Copy
from parborist.protection.model import PRIVACY
from parborist.protection.writers.cells import as_text, decoded, is_number

MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_576, 16_384, 32_767
_TIMES = {
    datetime: "yyyy-mm-dd hh:mm:ss",
    date: "yyyy-mm-dd",
    time: "hh:mm:ss",
    timedelta: "[h]:mm:ss",
}


def write_workbook(copies: Sequence[Copy], file: IO[bytes]) -> None:
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    # The library cannot let go of a file that fails, so the packed workbook is built in memory.
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory(prefix="parborist-") as scratch:
        settings = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        book = xlsxwriter.Workbook(packed, settings)
        formats = {kind: book.add_format({"num_format": code}) for kind, code in _TIMES.items()}
        try:
            for copy, name in zip(copies, _sheet_names(copies), strict=True):
                _fill(book.add_worksheet(name), copy, formats)
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                with suppress(OSError):
                    sheet.row_data_fh.close()
    file.write(packed.getbuffer())


def _sheet_names(copies: Sequence[Copy]) -> Iterator[str]:
    taken = set()
    for number, copy in enumerate(copies, 1):
        name = re.sub(r"[][:*?/\\\0-\x1f]", "_", copy.layout.sheet or copy.name)[:31].strip("'")
        while not name or name.lower() in taken:
            name, number = f"{name[:24]} {number}".strip(), number + 1
        taken.add(name.lower())
        yield name


def _fill(sheet: Any, copy: Copy, formats: dict[Any, Any]) -> None:
    if len(copy.schema) + copy.labelled > MOST_COLUMNS:
        raise _too_large(copy, f"{MOST_COLUMNS:,} columns")
    for number, row in enumerate(_rows(copy)):
        if number >= MOST_ROWS:
            raise _too_large(copy, f"{MOST_ROWS:,} rows")
        for place, value in enumerate(row):
            if isinstance(value, str):
                if len(value) > MOST_CHARACTERS:
                    raise _too_large(copy, f"{MOST_CHARACTERS:,} characters in a cell")
                if value.startswith("<r>") and value.endswith("</r>"):
                    # The library would take this for its own markup, but not in pieces.
                    sheet.write_rich_string(number, place, value[:1], value[1:2], value[2:])
                elif value:
                    sheet.write_string(number, place, value)
            elif isinstance(value, bool):
                sheet.write_boolean(number, place, value)
            elif type(value) in formats:
                sheet.write_datetime(number, place, value, formats[type(value)])
            elif value is not None:
                sheet.write_number(number, place, value)


def _rows(copy: Copy) -> Iterator[Sequence[Any]]:
    if copy.layout.header:
        yield [*copy.schema.names, *[PRIVACY] * copy.labelled]
    for chunk in copy.chunks(copy.layout.format == "excel"):
        rows = chunk.originals or zip(*map(_cells, chunk.batch.columns), strict=True)
        if chunk.labels:
            labels = chunk.labels.joined().take(chunk.labels.codes).to_pylist()
            rows = [[*row, ids] for row, ids in zip(rows, labels, strict=True)]
        yield from rows


def _cells(values: pa.Array) -> list[Any]:
    """The values that Excel holds exactly, and the text of the others."""
    kind, texts = (values := decoded(values)).type, list(as_text(values).to_pylist())
    if types.is_boolean(kind):
        return list(values.to_pylist())
    if is_number(kind):
        return [float(text) if _is_short(text) else text for text in texts]
    if types.is_date(kind) or types.is_timestamp(kind):
        read = date.fromisoformat if types.is_date(kind) else datetime.fromisoformat
        return [read(text) if "1901" < text < "9999" and len(text) < 20 else text for text in texts]
    return texts


def _is_short(number: str) -> bool:
    digits = re.sub(r"[eE].*|[-.]", "", number)
    return digits.isdigit() and len(digits.lstrip("0")) <= 15


def _too_large(copy: Copy, limit: str) -> ParboristError:
    return ParboristError(
        f"{copy.name} does not fit in Excel, whose limit is {limit}. Write .csv or .parquet."
    )
