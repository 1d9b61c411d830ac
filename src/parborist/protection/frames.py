"""Copies handed back in memory, as the kind of frame that they came from."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from parborist.data import arrays
from parborist.protection.copies import Copy
from parborist.protection.model import PRIVACY


def in_memory(data: Any, copies: Sequence[Copy], tables: Sequence[str]) -> Any:
    """A frame if `data` is one table; a dict of them by name for a dict or for several `tables`."""
    if isinstance(data, Mapping):
        given = list(data.values())
    else:
        given = list(data) if isinstance(data, list | tuple) else [data]
    sources = dict(zip(tables, given, strict=True)) if len(given) == len(tables) else {}
    frames = {copy.name: _like(sources.get(copy.name), copy) for copy in copies}
    return frames if len(tables) > 1 or isinstance(data, Mapping) else frames[tables[0]]


def _like(source: Any, copy: Copy) -> Any:
    schema = copy.arrow_schema
    table = pa.Table.from_batches([chunk.arrow(schema) for chunk in copy.chunks(False)], schema)
    for library, convert in (("pandas", _pandas), ("polars", _polars)):
        if any(kind.__module__.partition(".")[0] == library for kind in type(source).__mro__):
            return convert(
                source.to_frame() if hasattr(source, "to_frame") else source, copy, table
            )
    return table


def _pandas(frame: Any, copy: Copy, table: pa.Table) -> Any:
    if copy.places is None:
        labels = sys.modules["pandas"].Series(table[PRIVACY].to_pylist(), dtype=object)
        return frame.assign(**{PRIVACY: labels.to_numpy()})
    # Named levels of the index were read as the first columns. Other levels were not scanned.
    names = {".".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns}
    levels = [at for at, n in enumerate(frame.index.names) if n is not None and str(n) not in names]
    own = [place - len(levels) for place in copy.places if place >= len(levels)]
    frame = frame.iloc[slice(None) if copy.rows is None else copy.rows, own].copy()
    index = [frame.index.get_level_values(levels[p]) for p in copy.places if p < len(levels)]
    frame = frame.reset_index(drop=True)
    frame.attrs = {}
    for at, place in enumerate(own):
        if place + len(levels) in copy.nested:
            frame.isetitem(at, table.column(at + len(index)).to_pandas())
        elif copy.rows is not None and frame.dtypes.iloc[at] == "category":
            frame.isetitem(at, frame.iloc[:, at].cat.remove_unused_categories())
    return frame.set_index(index) if index else frame


def _polars(frame: Any, copy: Copy, table: pa.Table) -> Any:
    polars = sys.modules["polars"]
    if hasattr(frame, "collect"):  # Collected again, its rows could come in another order.
        return polars.from_arrow(table).lazy()
    if copy.places is None:
        return frame.with_columns(polars.Series(PRIVACY, table[PRIVACY]))
    if copy.rows is not None:
        frame = frame.filter(polars.Series(arrays.from_numpy(copy.rows)))
    return polars.DataFrame(
        polars.Series(frame.columns[place], table.column(at))
        if place in copy.nested
        else frame.to_series(place)
        for at, place in enumerate(copy.places)
    )
