"""Parquet."""

from typing import IO

from parborist.protection.copies import Copy, ahead


def write_parquet(copy: Copy, file: IO[bytes]) -> None:
    from pyarrow import parquet

    schema = copy.arrow_schema
    with parquet.ParquetWriter(file, schema) as writer:
        for batch in ahead(chunk.arrow(schema) for chunk in copy.chunks(False)):
            writer.write_batch(batch)
