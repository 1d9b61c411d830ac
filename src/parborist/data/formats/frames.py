"""pandas, Polars and Arrow tables. Neither library is imported here."""

from contextlib import suppress
from datetime import date
from typing import Any

import pyarrow as pa

from parborist.data import arrays
from parborist.data.raw import Layout, Raw, raw_table


def _library(frame: object) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(frame).__mro__}


def is_spark_frame(source: object) -> bool:
    return hasattr(type(source), "mapInArrow") or (
        "pyspark" in _library(source) and hasattr(source, "to_spark")
    )


def is_frame(source: object) -> bool:
    return hasattr(source, "__arrow_c_stream__") or bool(_library(source) & {"pandas", "polars"})


def read_frame(frame: Any) -> Raw:
    libraries = _library(frame)
    if libraries & {"pandas", "polars"} and hasattr(frame, "to_frame"):
        frame = frame.to_frame()
    if "pandas" in libraries:
        data = _from_pandas(frame)
    elif "polars" in libraries:
        data = _from_polars(frame.collect() if hasattr(frame, "collect") else frame)
    elif isinstance(frame, pa.Table):
        data = frame
    else:
        data = pa.RecordBatchReader.from_stream(frame).read_all()
    return raw_table(data, Layout("frame"))


def _from_pandas(frame: Any) -> pa.Table:
    """The columns, after any level of the index that has a name of its own."""
    names = [".".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    columns = [frame.iloc[:, place] for place in range(len(names))]
    for level, name in reversed(list(enumerate(frame.index.names))):
        if name is not None and str(name) not in names:
            names.insert(0, str(name))
            columns.insert(0, frame.index.get_level_values(level).to_series())
    return pa.Table.from_arrays(list(map(_from_series, columns)), names)


def _from_series(series: Any) -> pa.Array:
    # Arrow would fit mixed objects to the first one's type, and cut a time down to its date.
    kinds = set(map(type, series.dropna())) if series.dtype == object else set()
    if len(kinds) < 2 or not any(issubclass(kind, date) for kind in kinds):
        with suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
            values = pa.array(series, from_pandas=True)
            if "extension<pandas." not in str(values.type):
                return values
    return _as_text(list(series), series.isna().to_numpy())


def _from_polars(frame: Any) -> pa.Table:
    columns = [
        _as_text(series.to_list(), series.is_null().to_numpy())
        if str(series.dtype) in ("Object", "Int128", "UInt128")
        else series.to_arrow()
        for series in frame.get_columns()
    ]
    return pa.Table.from_arrays(columns, frame.columns)


def _as_text(values: list[Any], missing: arrays.Mask) -> pa.Array:
    """Python objects of mixed or unusual types, as they print."""
    return arrays.without(arrays.texts(list(map(str, values))), missing)
