"""Parquet, also as a folder of parts, and Arrow's own files."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import PurePath
from typing import Any, TypeAlias
from urllib.parse import unquote

import pyarrow as pa

from parborist.data import arrays, limits
from parborist.data.formats.packing import File
from parborist.data.raw import BATCH_ROWS, PIECE_BYTES, Layout, Piece, Raw, Warn, raw_table
from parborist.errors import ParboristError

PARQUET_MAGIC = b"PAR1"
ARROW_MAGIC = b"ARROW1"
_PART = re.compile(r"(?i)(part|data|chunk)?[-_.]?[0-9]+([-_.].*)?|[0-9a-f-]{32,}.*")
_Run: TypeAlias = Sequence[tuple[File, list[int] | None]]
"""Files, each with the row groups to read; None for all."""


@contextmanager
def _undamaged(file: File, kind: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        if isinstance(error, MemoryError):
            raise
        raise ParboristError(
            f"{file.label} can't be read as {kind}: it is cut off, damaged or encrypted. "
            "Copy or export it again."
        ) from error


@contextmanager
def _parquet(file: File) -> Iterator[Any]:
    from pyarrow import parquet

    with (
        _undamaged(file, "Parquet"),
        parquet.ParquetFile(file.path, pre_buffer=False, buffer_size=2**20) as opened,
    ):
        yield opened


def _schema(file: File) -> pa.Schema:
    with _parquet(file) as opened:
        about = opened.metadata
        size = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
        size = max(size, about.num_rows * about.num_columns // 8)
        limits.check_unpacked(size, file.path.stat().st_size, file.label)
        return opened.schema_arrow


def _partition(file: File, folder: str) -> dict[str, str]:
    """The columns that a part's path gives, as in year=2024/part-0.parquet."""
    steps = PurePath(file.label).relative_to(folder).parts[:-1] if folder else ()
    pairs = (map(unquote, step.split("=", 1)) for step in steps if "=" in step)
    return {name: "" if value == "__HIVE_DEFAULT_PARTITION__" else value for name, value in pairs}


def are_parts(files: Sequence[File], folder: str) -> bool:
    """Whether a folder's files are the parts of one table, by their names or their columns."""
    if not files or not all(file.head().startswith(PARQUET_MAGIC) for file in files):
        return False
    stems = [PurePath(file.label).stem for file in files]
    if all(_partition(file, folder) for file in files):
        return (
            len({PurePath(f.label).relative_to(folder).parts[0].split("=")[0] for f in files}) < 2
        )
    if {PurePath(file.label).parent for file in files} != {PurePath(folder)}:
        return False
    if all(map(_PART.fullmatch, stems)):
        return True
    return len(files) > 1 and len({tuple(_schema(file).names) for file in files}) == 1


def read_parquet(files: Sequence[File], folder: str = "") -> Raw:
    """One table from one file, or from parts whose columns are matched by name."""
    schemas = [_schema(file) for file in files]
    schema = schemas[0]
    if not all(each.equals(schema) for each in schemas):
        try:
            schema = pa.unify_schemas(schemas, promote_options="permissive")
        except pa.ArrowException:
            raise ParboristError(
                f"The parts in {folder} give one column different types. Export them again."
            ) from None
        schema = pa.schema([field.with_nullable(True) for field in schema])
    for name in dict.fromkeys(name for file in files for name in _partition(file, folder)):
        if name not in schema.names:
            schema = schema.append(pa.field(name, pa.string()))

    def batches() -> Iterator[pa.RecordBatch]:
        return _batches([(file, None) for file in files], schema, folder)

    def pieces(wanted: int) -> list[Piece]:
        return [partial(_batches, run, schema, folder) for run in _runs(files, wanted)]

    own = not any(file.is_copy for file in files)
    return Raw(Layout("parquet"), schema, batches, None, pieces if own else None)


def _batches(
    run: _Run, schema: pa.Schema, folder: str, _: Warn | None = None
) -> Iterator[pa.RecordBatch]:
    for file, groups in run:
        with _parquet(file) as opened:
            for batch in opened.iter_batches(BATCH_ROWS, groups):
                same = batch.schema.equals(schema)
                yield batch if same else _fitted(batch, schema, _partition(file, folder))


def _runs(files: Sequence[File], wanted: int) -> Iterator[_Run]:
    """All row groups, in about so many runs of like size."""
    groups = []
    for file in files:
        with _parquet(file) as opened:
            about, place = opened.metadata, file.absolute()
            groups += [
                (place, n, about.row_group(n).total_byte_size) for n in range(about.num_row_groups)
            ]
    each = min(sum(size for _, _, size in groups) // wanted, PIECE_BYTES)
    run: dict[File, list[int]] = {}
    held = 0
    for file, number, size in groups:
        if run and held >= each:
            yield list(run.items())
            run, held = {}, 0
        run.setdefault(file, []).append(number)
        held += size
    yield list(run.items())


def _fitted(batch: pa.RecordBatch, schema: pa.Schema, partition: dict[str, str]) -> pa.RecordBatch:
    def values(field: pa.Field) -> pa.Array:
        if field.name in batch.schema.names:
            return batch.column(field.name).cast(field.type)
        if partition.get(field.name):
            return pa.repeat(arrays.texts([partition[field.name]])[0], len(batch)).cast(field.type)
        return pa.nulls(len(batch), field.type)

    return pa.RecordBatch.from_arrays([values(field) for field in schema], schema=schema)


def read_arrow(file: File) -> Raw:
    with _undamaged(file, "an Arrow file"), pa.OSFile(str(file.path)) as opened:
        data = pa.ipc.open_file(opened).read_all()
        data.validate(full=True)
    return raw_table(data, Layout("arrow"))
