"""Made-up check-ins in a made-up town. No guest or place in them is real.

The leaks are planted, and each is imperfect:

- Most clinics share one Wi-Fi network, and so does the pharmacy next door.
- Most clinics lie in one quarter, and most hotels in another.
- Receipts often name what was paid for.

`speed` is the confounder. It depends on the network alone, and the clinics' network is slow. So a
slow connection points to a clinic, yet says nothing more once the network is known.
"""

import csv
import io
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from random import Random

ROWS = 6000
COLUMNS = (
    *("guest", "time", "place", "kind", "wifi", "speed"),
    *("latitude", "longitude", "receipt", "amount"),
)

_FIRST_NAMES = "Ada Amir Bea Carlos Dina Elias Freya Hugo Ines Jonas Kofi Lena Mei Noor Omar Priya"
_LAST_NAMES = "Alder Berg Costa Dahl Evans Fischer Garcia Haddad Ito Jensen Khan Lund Moreau Novak"
GUESTS = tuple(f"{first} {last}" for first in _FIRST_NAMES.split() for last in _LAST_NAMES.split())

_FIRST_DAY = datetime(2025, 3, 3)
_DAYS = 84
_SOUTH_WEST = (58.40, 9.60)
_BLOCK = 0.005
"""Degrees between streets."""
_SLOW_NETWORK = "CareNet"
_MOBILE_DATA = 0.08
"""The share of check-ins that use no Wi-Fi."""
_PLAIN_RECEIPTS = ("card payment", "cash payment", "mobile payment")


@dataclass(frozen=True)
class Kind:
    """Opening hours, what its receipts may say and how often they do, and its usual price."""

    hours: tuple[int, int]
    receipts: tuple[str, ...]
    itemised: float
    price: int


@dataclass(frozen=True)
class Place:
    """`north` and `east` count blocks; `visits` is its weight among the places."""

    name: str
    kind: str
    wifi: str
    north: int
    east: int
    visits: int


KINDS = {
    "Clinic": Kind((7, 19), ("consultation",), 0.66, 40),
    "Hotel": Kind((6, 24), ("single room", "double room", "room and breakfast"), 0.7, 70),
    "Cafe": Kind((7, 19), ("coffee", "coffee and cake", "lunch", "breakfast"), 0.7, 15),
    "Restaurant": Kind((11, 23), ("lunch", "dinner", "dinner and wine"), 0.7, 45),
    "Gym": Kind((6, 22), ("day pass", "class", "fitness test"), 0.5, 25),
    "Shop": Kind((9, 20), ("groceries", "books", "flowers"), 0.6, 40),
    "Pharmacy": Kind((8, 20), ("consultation", "vitamins", "plasters"), 0.7, 25),
}

PLACES = (
    Place("Linden Clinic", "Clinic", "CareNet", 8, 3, 38),
    Place("Parkside Health", "Clinic", "CareNet", 9, 4, 34),
    Place("Elm Street Surgery", "Clinic", "CareNet", 8, 4, 26),
    Place("Northgate Medical", "Clinic", "CareNet", 9, 3, 22),
    Place("Riverside Practice", "Clinic", "CareNet", 2, 11, 18),
    Place("Old Town Dental", "Clinic", "CityFree", 5, 8, 8),
    Place("Harbour Hotel", "Hotel", "StayConnect", 1, 7, 42),
    Place("The Lighthouse", "Hotel", "StayConnect", 2, 8, 34),
    Place("Quayside Inn", "Hotel", "CityFree", 1, 8, 20),
    Place("Station Lodge", "Hotel", "StayConnect", 11, 9, 24),
    Place("Atrium Coffee", "Cafe", "OpenSpot", 8, 3, 22),
    Place("Bean There", "Cafe", "CityFree", 8, 9, 70),
    Place("Morning Crumb", "Cafe", "OpenSpot", 4, 3, 66),
    Place("Two Spoons", "Cafe", "OpenSpot", 9, 7, 62),
    Place("Pier Kiosk", "Cafe", "StayConnect", 2, 7, 14),
    Place("Salt and Ember", "Restaurant", "OpenSpot", 1, 4, 60),
    Place("Little Saigon", "Restaurant", "CityFree", 5, 8, 64),
    Place("Casa Verde", "Restaurant", "AirLink", 9, 1, 56),
    Place("Pulse Fitness", "Gym", "AirLink", 11, 4, 58),
    Place("Boulder Barn", "Gym", "OpenSpot", 2, 1, 44),
    Place("Corner Market", "Shop", "CityFree", 6, 3, 72),
    Place("Paper and Ink", "Shop", "AirLink", 8, 6, 54),
    Place("Fresh Fields", "Shop", "AirLink", 2, 11, 62),
    Place("Linden Pharmacy", "Pharmacy", "CareNet", 9, 4, 20),
    Place("Market Pharmacy", "Pharmacy", "CityFree", 6, 7, 26),
)


@cache
def checkins_csv() -> str:
    """The table as CSV, in order of time, and the same on every run."""
    random = Random(7)
    places = random.choices(PLACES, [place.visits for place in PLACES], k=ROWS)
    rows = sorted((_check_in(place, random) for place in places), key=lambda row: row[1])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([COLUMNS, *rows])
    return text.getvalue()


def _check_in(place: Place, random: Random) -> tuple[str, ...]:
    kind = KINDS[place.kind]
    hours = int(random.uniform(0, _DAYS)) * 24 + random.uniform(*kind.hours)
    wifi = "" if random.random() < _MOBILE_DATA else place.wifi
    slow = random.random() < (0.7 if wifi == _SLOW_NETWORK else 0.01)
    latitude, longitude = (
        origin + (blocks + random.triangular(-0.9, 0.9)) * _BLOCK
        for origin, blocks in zip(_SOUTH_WEST, (place.north, place.east), strict=True)
    )
    receipts = kind.receipts if random.random() < kind.itemised else _PLAIN_RECEIPTS
    return (
        random.choices(GUESTS)[0],
        str(_FIRST_DAY + timedelta(minutes=int(hours * 60))),
        place.name,
        place.kind,
        wifi,
        "slow" if slow else random.choices(("normal", "fast"))[0],
        f"{latitude:.4f}",
        f"{longitude:.4f}",
        random.choices(receipts)[0],
        f"{2 + random.expovariate(1 / kind.price):.2f}",
    )
