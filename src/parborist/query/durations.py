"""Lengths of time, as flags take them."""

import math
import re

from parborist.errors import ParboristError

_SECONDS = {"us": 1e-6, "ms": 0.001, "": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}


def seconds(flag: str, given: object) -> float:
    """The time given to `flag`, which must be above zero.

    >>> seconds("--budget", "1.5m")
    90.0
    """
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*([a-z]*)", str(given).strip().lower())
    length = float(found[1]) * _SECONDS.get(found[2], 0) if found else 0
    if not 0 < length < math.inf:
        raise ParboristError(f"{flag} takes a time above zero, such as 30s, 5m or 1h.")
    return length
