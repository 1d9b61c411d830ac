"""Parquet."""

from itertools import chain, islice
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from parborist.protection.copies import Copy, ahead
from parborist.protection.model import PRIVACY

SAMPLE_ROWS = 8192


def write_parquet(copy: Copy, file: IO[bytes]) -> None:
    from pyarrow import parquet

    schema = copy.arrow_schema
    batches = ahead(chunk.arrow(schema) for chunk in copy.chunks(False))
    first = list(islice(batches, 1))
    coded = [name for batch in first for name in schema.names if _repeats(batch[name])]
    coded.append(f"{PRIVACY}.list.element")
    with parquet.ParquetWriter(file, schema, use_dictionary=coded) as writer:
        for batch in chain(first, batches):
            writer.write_batch(batch)


def _repeats(values: pa.Array) -> bool:
    """Whether a dictionary pays. Trying one for every column takes a third of the time."""
    sample = values.slice(0, SAMPLE_ROWS)
    try:
        return pa.types.is_dictionary(values.type) or 2 * len(pc.unique(sample)) < len(sample)
    except pa.ArrowNotImplementedError:
        return False
