"""Which engine does the counting: this machine's, or Spark's."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from parborist.data.formats.frames import is_spark_frame
from parborist.errors import ParboristError, missing_extra, unknown

ENGINES = ("local", "spark")


@dataclass(frozen=True)
class Spark:
    """The wish to run on Spark. `frame` is a DataFrame among the data, whose session is used."""

    master: str | None = None
    frame: Any = None


def take_engine(data: Any, options: dict[str, Any]) -> Spark | None:
    """Remove `engine` and `master` from the options. None stands for the local engine."""
    engine, master = options.pop("engine", None), options.pop("master", None)
    if engine not in (None, *ENGINES):
        raise unknown("engine", str(engine), ENGINES)
    frame = (
        next(filter(is_spark_frame, sources_in(data)), None) if "pyspark" in sys.modules else None
    )
    if engine == "local" and frame is not None:
        raise ParboristError(
            "The local engine cannot read a Spark DataFrame. Leave `engine` out, or if the data "
            "fits on this machine, pass its .toArrow()."
        )
    if engine == "spark" or frame is not None:
        _check_installed()
        return Spark(None if master is None else str(master), frame)
    if master is not None:
        raise ParboristError("--master names a Spark cluster. Add --engine spark, or leave it out.")
    return None


def _check_installed() -> None:
    if not all(map(find_spec, ("pandas", "pyspark"))):
        raise missing_extra("spark", "The Spark engine")


def sources_in(data: Any) -> list[Any]:
    if isinstance(data, Mapping):
        return list(data.values())
    return list(data) if isinstance(data, list | tuple) else [data]


def refusal(what: str, cure: str = "") -> ParboristError:
    """The error for something that only the local engine does."""
    other = f"{cure}, or use" if cure else "Use"
    return ParboristError(f"The Spark engine cannot {what}. {other} the local engine.")
