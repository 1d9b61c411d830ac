"""From what a user passes as `data` to a dataset."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from parborist.data.dataset import Dataset, Entry
from parborist.data.options import ReadOptions
from parborist.data.table import Column, Table
from parborist.query.types import ColumnType

_TYPES: dict[str, tuple[ColumnType, pa.DataType]] = {
    "int": ("integer", pa.int64()),
    "double": ("number", pa.float64()),
    "bool": ("boolean", pa.bool_()),
    "date": ("date", pa.date32()),
    "timestamp": ("timestamp", pa.timestamp("us")),
    "": ("text", pa.string()),
}


def open_data(data: Any, options: ReadOptions | None = None) -> Dataset:
    """Open a path, a URL, a frame, a list of these, or a dict of them by table name."""
    if not isinstance(data, Mapping):
        sources = data if isinstance(data, list | tuple) else [data]
        data = {
            Path(each).name.split(".")[0] if isinstance(each, str | os.PathLike) else "data": each
            for each in sources
        }
    return Dataset({name: _entry(name, source) for name, source in data.items()})


def _entry(name: str, source: Any) -> Entry:
    def read(warn: Callable[[str], None]) -> Table:
        if isinstance(source, str | os.PathLike):
            with duckdb.connect() as connection:
                data = connection.read_csv(str(source), sample_size=-1).to_arrow_table()
        else:
            data = pa.table(source)
        types = {
            each.name: next(kind for key, kind in _TYPES.items() if str(each.type).startswith(key))
            for each in data.schema
        }
        columns = tuple(Column(column, kind) for column, (kind, _) in types.items())
        return Table(name, columns, data.cast(pa.schema([(c, t) for c, (_, t) in types.items()])))

    return Entry(name, read)
