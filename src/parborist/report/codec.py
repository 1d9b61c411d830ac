"""Reports to and from JSON."""

import json
import os
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from parborist.errors import ParboristError
from parborist.query.codec import query_from_json, query_to_json
from parborist.query.query import Query
from parborist.report.model import FORMAT, Report


def report_to_json(report: Report) -> dict[str, Any]:
    return {"format": FORMAT, **to_json(report)}


def report_text(report: Report) -> str:
    """The report's JSON as it is printed and saved."""
    return json.dumps(report_to_json(report), indent=1, allow_nan=False) + "\n"


def load_report(path: str | os.PathLike[str]) -> Report:
    stored = read_versioned(path, "report", FORMAT)
    try:
        report: Report = from_json(Report, stored, "report")
    except ValueError as error:
        raise ParboristError(f"{path} is not a whole scan report: {error}. Scan again.") from error
    return report


def read_versioned(path: str | os.PathLike[str], what: str, newest: int) -> dict[str, Any]:
    """The JSON object in a file, if this version of parborist can read its format."""
    try:
        stored = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise ParboristError(f"Cannot read the {what} {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise ParboristError(f"{path} is not a {what} saved as JSON: {error}.") from error
    if not isinstance(stored, dict) or not isinstance(stored.get("format"), int):
        raise ParboristError(f"{path} is not a parborist {what}: it has no format number.")
    if stored["format"] > newest:
        raise ParboristError(
            f"{path} has format {stored['format']}, and this parborist reads up to {newest}. "
            "Upgrade parborist."
        )
    return stored


def to_json(value: Any) -> Any:
    """Dataclasses as JSON values.

    A field is left out if it plays no part in equality, or is None and defaults to that.
    """
    if isinstance(value, Query):
        return query_to_json(value)
    if is_dataclass(value):
        return {
            field.name: to_json(getattr(value, field.name))
            for field in fields(value)
            if field.compare
            and (field.default is not None or getattr(value, field.name) is not None)
        }
    if isinstance(value, dict):
        return {key: to_json(each) for key, each in value.items()}
    return [to_json(each) for each in value] if isinstance(value, list | tuple) else value


def from_json(kind: Any, value: Any, where: str) -> Any:
    """The value of type `kind` that `to_json` gave. A ValueError names what is wrong and where."""
    origin, inner = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        present = next(each for each in inner if each is not NoneType)
        return None if value is None else from_json(present, value, where)
    if kind is Query:
        try:
            return query_from_json(value)
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{where} is damaged") from error
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        return _record(kind, value, where)
    if origin in (list, tuple) and isinstance(value, list):
        return origin(from_json(inner[0], each, f"{where}[{i}]") for i, each in enumerate(value))
    if origin is Literal:
        fits = value in inner
    else:
        fits = isinstance(value, int | float if kind is float else origin or kind)
    if not fits:
        raise ValueError(f"{where} has a value of the wrong kind")
    return value


def _record(kind: Any, stored: dict[str, Any], where: str) -> Any:
    given = {}
    for field in fields(kind):
        if field.name in stored:
            place = f"{where}.{field.name}"
            given[field.name] = from_json(_hints(kind)[field.name], stored[field.name], place)
        elif field.default is MISSING and field.default_factory is MISSING:
            raise ValueError(f"{where} lacks '{field.name}'")
    return kind(**given)


@cache
def _hints(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind)
