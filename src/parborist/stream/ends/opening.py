"""From what the user wrote to a source or a sink."""

import os
from importlib import import_module
from pathlib import Path
from types import ModuleType

from parborist.errors import ParboristError, missing_extra
from parborist.stream.ends.base import Setting, Sink, Source
from parborist.stream.ends.files import FileSink, FileSource
from parborist.stream.samples import TABLES, holds_lines

_BROKERS = {"kafka": "kafka", "kafkas": "kafka", "mqtt": "mqtt", "mqtts": "mqtt"}


def broker_of(name: str) -> str | None:
    return _BROKERS.get(name.partition("://")[0].lower()) if "://" in name else None


def open_source(name: str, setting: Setting) -> Source:
    if not broker_of(name) and name != "-" and not holds_lines(name):
        from parborist.stream.ends.tables import TableSource

        return TableSource(name, setting)
    if setting.key or setting.table:
        raise ParboristError("--key and --table are for a source that is a table. Leave them out.")
    if not (broker := broker_of(name)):
        return FileSource(name, setting)
    source: Source = getattr(_module(broker), f"{broker.title()}Source")(
        _topic(name, setting), setting
    )
    return source


def open_sink(name: str, setting: Setting, *, append: bool, mend: bool = False) -> Sink:
    if broker := broker_of(name):
        sink: Sink = getattr(_module(broker), f"{broker.title()}Sink")(
            _topic(name, setting), setting
        )
        return sink
    if "://" in name or Path(name).suffix.lower() in TABLES:
        raise ParboristError(
            "A stream is written as JSON lines: to -, a file such as out.jsonl, "
            "kafka://host:port/topic or mqtt://host:port/topic."
        )
    return FileSink(name, append=append, mend=mend)


def check_apart(names: dict[str, str]) -> None:
    """Refuse two of these, given by their role, that are one place. The source comes first."""
    roles = [role for role, name in names.items() if name != "-"]
    for place, role in enumerate(roles):
        for other in roles[place + 1 :]:
            if _overlap(names[role], names[other]) and {role, other} != {"SOURCE", "--warmup-file"}:
                raise ParboristError(f"{role} and {other} name the same place. Change one.")


def _overlap(first: str, second: str) -> bool:
    if "://" not in first + second:
        same = os.path.realpath(first) == os.path.realpath(second)
        return same and first != os.devnull
    if not broker_of(first) or broker_of(first) != broker_of(second):
        return False
    from parborist.stream.ends.addresses import topic_of

    one, other = topic_of(first, {}), topic_of(second, {})
    if one.hosts == other.hosts and broker_of(first) == "mqtt":
        _module("mqtt")
        return bool(import_module("paho.mqtt.client").topic_matches_sub(one.name, other.name))
    return (one.hosts, one.name) == (other.hosts, other.name)


def _topic(name: str, setting: Setting) -> object:
    """Kafka's settings have dots in their names, or are `acks`, and MQTT's have none."""
    from parborist.stream.ends.addresses import topic_of

    kafka = broker_of(name) == "kafka"
    shared = {
        key: value
        for key, value in setting.broker.items()
        if key in ("user", "password") or ("." in key or key == "acks") == kafka
    }
    return topic_of(name, shared)


def _module(broker: str) -> ModuleType:
    try:
        return import_module(f"{__package__}.{broker}")
    except ModuleNotFoundError as error:
        raise missing_extra(broker, f"A {broker}:// address") from error
