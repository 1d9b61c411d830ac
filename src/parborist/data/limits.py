"""The most that is read. Each limit lies well above real use; docs/input.md states them."""

from parborist.errors import ParboristError

MEGABYTE = 2**20

COLUMNS = 20_000
CELL_BYTES = 16 * MEGABYTE
ROW_BYTES = 64 * MEGABYTE
NESTING = 64
UNPACKED_BYTES = 512 * MEGABYTE
UNPACKED_RATIO = 200
SPARSE_CELLS = 100_000_000
SPARSE_RATIO = 100


def check_columns(count: int, source: str) -> None:
    if count > COLUMNS:
        raise ParboristError(
            f"{source} has more than {COLUMNS:,} columns, which is the limit. "
            "Split it into narrower tables."
        )


def check_cell(size: int, place: str) -> None:
    if size > CELL_BYTES:
        raise ParboristError(
            f"{place} has a cell of more than {CELL_BYTES // MEGABYTE} MB, which is the limit on "
            "cell size. Shorten it or leave its column out."
        )


def check_row(size: int, place: str) -> None:
    if size > ROW_BYTES:
        raise ParboristError(
            f"{place} starts a row of more than {ROW_BYTES // MEGABYTE} MB, which is the limit on "
            f"row size ({CELL_BYTES // MEGABYTE} MB for a cell). Look for a quote or bracket that "
            "is never closed."
        )


def too_deep(source: str) -> ParboristError:
    return ParboristError(
        f"{source} is nested more than {NESTING} levels deep, which is the limit on nesting. "
        "Flatten it first."
    )


def check_unpacked(unpacked: int, packed: int, source: str) -> None:
    if unpacked > max(UNPACKED_BYTES, UNPACKED_RATIO * packed):
        raise ParboristError(
            f"{source} unpacks to more than {UNPACKED_BYTES // MEGABYTE} MB and {UNPACKED_RATIO} "
            "times its size, the limit on unpacked size. If you trust it, save it unpacked."
        )


def check_sparse(cells: int, filled: int, source: str) -> None:
    if cells > max(SPARSE_CELLS, SPARSE_RATIO * filled):
        raise ParboristError(
            f"{source} spans more than {SPARSE_CELLS:,} cells, under 1 in {SPARSE_RATIO} of them "
            "filled, which is the limit on sparse tables. Remove stray cells or keys."
        )
