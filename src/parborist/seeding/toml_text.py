"""TOML that people edit by hand, read so that every fault is reported with its line."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from parborist.errors import ParboristError


def read_text(path: Path, what: str) -> str:
    """The text of a file in UTF-8 or, as some editors save it, UTF-16."""
    try:
        raw = path.read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return re.sub("\r\n?", "\n", raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        reason = error.strerror
        raise ParboristError(f"Cannot read the {what} {path}: {reason}. Check the path.") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise ParboristError(f"{path}, line {line}: This is not UTF-8. Save it as UTF-8.") from None


def parse_toml(text: str, name: object) -> dict[str, Any]:
    """The document in `text`, which comes from the file called `name`."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        problem, _, place = str(error).rpartition(" (at ")
        found = re.match(r"line (\d+)", place)
        line = found[1] if found else text.rstrip().count("\n") + 1
        raise ParboristError(f"{name}, line {line}: {problem}. Correct the TOML.") from error
