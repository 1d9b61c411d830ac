"""A broker's URL and settings, with its password kept out of every message."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl

from parborist.data.databases.address import parse_url
from parborist.data.databases.base import reason
from parborist.errors import ParboristError

PASSWORD = "PARBORIST_BROKER_PASSWORD"


@dataclass(frozen=True)
class Topic:
    """`secure` if the scheme asks for TLS."""

    label: str
    hosts: str
    name: str
    secure: bool
    user: str
    password: str | None = field(repr=False)
    settings: dict[str, str] = field(repr=False)

    def explain(self, error: object) -> str:
        """A client's message, with no password in it."""
        words = "password", "secret", "jaas", "key.pem"
        hidden = [v for name, v in self.settings.items() if any(word in name for word in words)]
        return reason(Exception(str(error)), [self.password or "", *hidden])

    def unreachable(self, error: object) -> ParboristError:
        return ParboristError(
            f"Can't connect to {self.label}: {self.explain(error)}. Check that the broker is "
            "running, and its host, port, TLS and password settings."
        )


def topic_of(url: str, shared: dict[str, str]) -> Topic:
    """A setting in the URL overrides a `shared` one."""
    query = re.search(r"\?([\w.-]+=.*)", url)
    try:
        address = parse_url(url[: query.start()] if query else url)
    except ParboristError:
        address = None
    if address is None or not address.hosts or not address.database:
        scheme = url.partition("://")[0]
        raise ParboristError(f"Write a broker's URL as {scheme}://host:port/topic.")
    settings = {**shared, **dict(parse_qsl(query[1].replace("+", "%2B") if query else ""))}
    user, password = settings.pop("user", ""), settings.pop("password", os.environ.get(PASSWORD))
    return Topic(
        f"{address.scheme}://{address.hosts}/{address.database}",
        address.hosts,
        address.database,
        address.scheme.endswith("s"),
        address.user or user,
        password if address.password is None else address.password,
        settings,
    )


def read_settings(path: str | os.PathLike[str]) -> dict[str, str]:
    """A file of `name=value` lines, as Kafka's own tools take."""
    try:
        lines = Path(path).read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        why = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise ParboristError(f"Cannot read the broker settings {path}: {why}.") from None
    settings = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and not line.startswith("#"):
            name, equals, value = line.partition("=")
            if not equals:
                raise ParboristError(f"Line {number} of {path} is not written as name=value.")
            settings[name.strip()] = value.strip()
    return settings
