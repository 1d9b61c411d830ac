"""Writing files that hold private values: readable by their owner only, whole or not at all."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from parborist.errors import ParboristError


@contextmanager
def private_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path to fill. It replaces `path` only if the block succeeds."""
    target = Path(path)
    draft = None
    try:
        if target.exists() and not target.is_file():
            raise ParboristError(f"Cannot write {target}: it is not a file. Choose another path.")
        handle, name = tempfile.mkstemp(dir=target.parent, prefix=".parborist-", suffix=".part")
        os.close(handle)
        draft = Path(name)
        yield draft
        draft.chmod(0o600)
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        raise ParboristError(f"Cannot write {target}: {error.strerror or error}.") from error
    finally:
        if draft is not None:
            draft.unlink(missing_ok=True)


def write_private(path: str | os.PathLike[str], text: str) -> None:
    """Write `text` as UTF-8 through `private_file`."""
    with private_file(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def check_apart(path: str | os.PathLike[str], *inputs: object) -> None:
    """Refuse to write over one of `inputs`: paths, or lists or dicts that hold some."""
    for each in inputs:
        if isinstance(each, Mapping | list | tuple):
            check_apart(path, *(each.values() if isinstance(each, Mapping) else each))
        elif isinstance(each, str | os.PathLike):
            with suppress(OSError, ValueError):
                if Path(path).samefile(os.path.expanduser(each)):  # noqa: PTH111 (never raises)
                    raise ParboristError(
                        f"{path} is part of the input, which is never overwritten. "
                        "Give --out another name."
                    )
