"""Made-up example data, for `parborist demo`, the docs and the tests."""

import os
from collections.abc import Callable
from pathlib import Path

from parborist.demo.checkins import checkins_csv
from parborist.demo.purchases import purchases_csv
from parborist.errors import ParboristError
from parborist.files import write_private

SEED = "kind = 'Clinic'"
UNIT = {"per": "guest", "window": "1d"}
"""The unit at which the purchases give the seed away."""
TABLES: dict[str, Callable[[], str]] = {
    "checkins.csv": checkins_csv,
    "purchases.csv": purchases_csv,
}


def write_demo(folder: str | os.PathLike[str]) -> Path:
    """Write the example tables into `folder`, and return the path of the check-ins.

    A file of the same name that holds anything else is never overwritten.
    """
    target = Path(folder)
    texts = {target / name: make() for name, make in TABLES.items()}
    try:
        target.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            if os.path.lexists(path) and not _holds(path, text.encode()):
                raise ParboristError(
                    f"{path} already exists and is not the demo's data. It was left as it is. "
                    "Name another folder: parborist demo FOLDER"
                )
    except OSError as error:
        raise ParboristError(
            f"Cannot write the demo into {target}: {error.strerror}. Name another folder."
        ) from error
    for path, text in texts.items():
        if not path.exists():
            write_private(path, text)
    return target / "checkins.csv"


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
