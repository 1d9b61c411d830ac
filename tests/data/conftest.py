from dataclasses import dataclass

import pytest

from parborist.data.options import ReadOptions
from parborist.data.sources import open_data


@dataclass
class Read:
    name: str
    types: dict
    values: dict
    warnings: str


@pytest.fixture
def read(tmp_path):
    """Read the first table of a source. Text and bytes are first written to a file."""

    def run(source, name="t.csv", **options):
        if isinstance(source, str | bytes):
            content, source = source, tmp_path / name
            source.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_data(source, ReadOptions(**options)) as dataset:
            table = dataset.table(dataset.names[0])
        types = {column.name: column.type for column in table.columns}
        return Read(table.name, types, table.data.to_pydict(), "\n".join(dataset.warnings))

    return run
