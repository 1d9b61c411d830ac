"""CSV. A copy of a CSV file keeps its encoding, separator, quote and line ending."""

import codecs
from dataclasses import replace
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from parborist.data import arrays
from parborist.data.raw import Layout
from parborist.protection.copies import Copy, ahead
from parborist.protection.model import PRIVACY
from parborist.protection.writers.cells import as_text, content, glued, one_row


def write_csv(copy: Copy, file: IO[bytes]) -> None:
    layout = _layout(copy)
    _write(copy, file, replace(layout, separator=",") if layout.separator == "\t" else layout)


def write_tsv(copy: Copy, file: IO[bytes]) -> None:
    _write(copy, file, replace(_layout(copy), separator="\t"))


def _layout(copy: Copy) -> Layout:
    return copy.layout if copy.layout.format == "csv" else Layout("csv", header=copy.layout.header)


def _write(copy: Copy, file: IO[bytes], layout: Layout) -> None:
    encoder = codecs.getincrementalencoder(layout.encoding)()

    def write_rows(columns: list[pa.Array]) -> None:
        *first, last = columns
        if not first:  # An empty line is no row to most readers.
            last = pc.replace_substring_regex(last, "^$", layout.quote * 2)
        lines = content(glued(*first, glued(last, layout.line_ending), between=layout.separator))
        plain = layout.encoding == "utf-8"
        file.write(lines if plain else encoder.encode(lines.to_pybytes().decode()))

    if layout.bom:
        file.write(encoder.encode("\ufeff"))
    if layout.header:
        names = [*copy.schema.names, *[PRIVACY] * copy.labelled]
        write_rows([_quoted(name, layout) for name in one_row(names)])
    for chunk in ahead(copy.chunks(False)):
        columns = [_quoted(as_text(values), layout) for values in chunk.batch.columns]
        if chunk.labels:
            columns.append(_quoted(chunk.labels.joined(), layout).take(chunk.labels.codes))
        write_rows(columns)


def _quoted(text: pa.Array, layout: Layout) -> pa.Array:
    """The cells, with quotes around those that need them."""
    quote, everything = layout.quote, content(text).to_pybytes()
    signs = [each for each in (layout.separator, quote, "\r", "\n") if each.encode() in everything]
    needed = arrays.lengths(text) == 0 if layout.separator == " " else None
    for sign in signs:
        found = arrays.true(pc.match_substring(text, sign))
        needed = found if needed is None else needed | found
    if needed is None or not needed.any():
        return text
    inner = pc.replace_substring(arrays.only(text, needed), quote, quote * 2)
    return pc.replace_with_mask(text, arrays.from_numpy(needed), glued(quote, inner, quote))
