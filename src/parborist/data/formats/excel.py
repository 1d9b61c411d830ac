"""Workbooks: each sheet is a table."""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from typing import Any

import pyarrow as pa

from parborist.data import arrays, limits
from parborist.data.formats.dialect import find_decimal
from parborist.data.formats.heading import SAMPLE_ROWS, filled, find_heading
from parborist.data.formats.packing import File, archive
from parborist.data.options import ReadOptions
from parborist.data.raw import BATCH_ROWS, Layout, Raw, Warn, raw_table
from parborist.data.typing.infer import POINTS
from parborist.errors import ParboristError

OLD_MAGIC = b"\xd0\xcf\x11\xe0"
_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_CELL = re.compile(rb"""<(?:\w+:)?c r=["']([A-Z]{1,3})([0-9]+)["'][^>]*[^/>]?(?<!/)>""")


def is_workbook(file: File) -> bool:
    """Whether a zip file is one."""
    with archive(file) as zipped:
        return not _PARTS.isdisjoint(zipped.namelist())


def sheets(file: File, options: ReadOptions) -> dict[str, Callable[[Warn], Raw]]:
    """The sheets that hold anything, hidden ones too."""
    if not file.head().startswith(OLD_MAGIC):
        with archive(file) as zipped:
            for name in zipped.namelist():
                if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
                    _check_span(zipped, name, file.label)
    with _workbook(file) as book:
        found = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    readers: dict[str, Callable[[Warn], Raw]] = {
        name: partial(_raw, sheet, file.name, options)
        for name, sheet in found.items()
        if sheet.height
    }
    if not readers:
        raise ParboristError(f"{file.label} is empty. Check that it is the right file.")
    return readers


@contextmanager
def _workbook(file: File) -> Iterator[Any]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with file.path.open("rb") as opened, CalamineWorkbook.from_filelike(opened) as book:
            yield book
    except CalamineError as error:
        raise ParboristError(
            f"{file.label} can't be opened as a workbook: it is damaged or needs a password. "
            "Save it again without one."
        ) from error


def _check_span(zipped: zipfile.ZipFile, sheet: str, label: str) -> None:
    """A sheet is held as a full grid, so one cell in a far corner could take all memory."""
    rows = columns = cells = 0
    with zipped.open(sheet) as stream:
        while chunk := stream.read(4 * limits.MEGABYTE):
            if found := _CELL.findall(chunk):
                last = max({letters for letters, _ in found}, key=lambda each: (len(each), each))
                number = sum((letter - 64) * 26**n for n, letter in enumerate(reversed(last)))
                rows, columns = max(rows, int(found[-1][1])), max(columns, number)
                cells += len(found)
    limits.check_sparse(rows * columns, cells, label)


def _raw(sheet: Any, label: str, options: ReadOptions, warn: Warn) -> Raw:
    label = f"Sheet {sheet.name!r} of {label}"
    left, skipped = sheet.start[1], options.skip or 0
    values = [row[left:] for row in sheet.to_python(skip_empty_area=False)[skipped:]]
    rows = [list(map(_text, row)) for row in values]
    top = next((place for place, row in enumerate(rows) if filled(row)), None)
    if top is None:
        raise ParboristError(f"{label} is empty. Choose another with --table.")
    heading = find_heading(rows[: top + SAMPLE_ROWS], label, options, warn)
    names = rows[heading.first] if heading.named else [""] * len(rows[0])
    places = [place for place in range(heading.body, len(rows)) if "".join(rows[place]).strip()]
    for (first, start), (last, _) in sheet.merged_cell_ranges or ():
        # A cell merged over several rows shows its value in each, and stores it in the first.
        first, last, column = first - skipped, min(last - skipped, len(rows) - 1), start - left
        if first >= heading.body and 0 <= column < len(names):
            for place in range(first + 1, last + 1):
                rows[place][column] = rows[first][column]
                values[place][column] = values[first][column]
    used = [c for c, name in enumerate(names) if name or any(rows[place][c] for place in places)]
    columns = [arrays.texts([rows[place][column] for place in places]) for column in used]
    numeric = {c for c in used if any(isinstance(values[place][c], float) for place in places)}
    fields = [
        pa.field(names[c], pa.string(), metadata=POINTS if c in numeric else None) for c in used
    ]
    data = pa.Table.from_arrays(columns, schema=pa.schema(fields))
    spelled = [[rows[row][c] for c in used if c not in numeric] for row in places[:SAMPLE_ROWS]]
    decimal = options.decimal or find_decimal(spelled, "", label, warn)
    layout = Layout("excel", header=heading.named, decimal=decimal, sheet=sheet.name)

    def originals() -> Iterator[list[list[object]]]:
        for start in range(0, len(places), BATCH_ROWS):
            yield [[values[row][c] for c in used] for row in places[start : start + BATCH_ROWS]]

    return Raw(layout, data.schema, raw_table(data, layout).batches, originals)


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value.isoformat(" ") if isinstance(value, datetime) else str(value)
