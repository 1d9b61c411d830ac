"""A server's URL, taken apart so that its password can be kept out of every message."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from parborist.errors import ParboristError

_URL = re.compile(r"(?i)(postgres|postgresql|mysql|mariadb)(\+\w+)?://|(sqlite|duckdb):")
_HOST = r"(?:\[[0-9A-Fa-f:.]+\]|[\w.%-]*)(?::[0-9]{1,5})?"
_PLACE = re.compile(
    rf"(?P<hosts>{_HOST}(?:,{_HOST})*)(?:/(?P<database>[^?@]*))?(?:\?(?P<query>\w[\w-]*=.*)?)?",
    re.DOTALL,
)


def is_url(source: str) -> bool:
    return _URL.match(source) is not None


@dataclass(frozen=True)
class Address:
    """`hosts` is as written, with any ports. The other parts are decoded."""

    scheme: str
    user: str
    password: str | None = field(repr=False)
    hosts: str
    database: str
    settings: dict[str, str] = field(repr=False)

    @property
    def label(self) -> str:
        user = f"{self.user}@" if self.user else ""
        return f"{self.scheme}://{user}{self.hosts}/{self.database}"

    @property
    def secrets(self) -> list[str]:
        return [self.password or "", *(v for k, v in self.settings.items() if "password" in k)]


def parse_url(url: str) -> Address:
    """Take a URL apart. A password may hold @, / or # as they are, as people often leave them."""
    scheme, _, rest = url.partition("://")
    # The place is the longest ending that can be one. Only a setting in it may hold an @.
    for start in (0, *(found.end() for found in re.finditer("@", rest))):
        place = _PLACE.fullmatch(rest, start)
        if place and (place["database"] is not None or "@" not in place[0]):
            break
    else:
        raise ParboristError(
            "The database URL can't be read. Write it as scheme://user:password@host:port/database."
        )
    user, colon, password = rest[: max(0, start - 1)].partition(":")
    pairs = (each.partition("=") for each in (place["query"] or "").split("&") if each)
    settings = {unquote(key): unquote(value) for key, _, value in pairs}
    return Address(
        scheme.partition("+")[0].lower(),
        settings.pop("user", unquote(user)),
        settings.pop("password", unquote(password) if colon else None),
        place["hosts"],
        unquote(place["database"] or ""),
        settings,
    )


def without_password(source: str) -> str:
    """A source as it may be shown.

    >>> without_password("mysql://ann:p@ss/word@db.example:3306/shop?ssl_key_password=x")
    'mysql://ann@db.example:3306/shop'
    """
    if "://" not in source:
        return re.sub(r"(?is)(:.*(?=@)|(?<=password=).*|(?<=pwd=).*)", "", source)
    try:
        address = parse_url(source)
    except ParboristError:
        return source.partition("://")[0] + "://..."
    return address.label
