"""Made-up tables, each with one planted leak that no single row holds."""

from datetime import datetime, timedelta
from random import Random

import pyarrow as pa

START = datetime(2025, 1, 6)


def table(names, rows):
    return pa.table(dict(zip(names.split(), map(list, zip(*rows, strict=True)), strict=True)))


def at(day, random):
    return START + timedelta(days=day, minutes=random.randrange(24 * 60))


def friends(seed=0, days=200):
    """On the days when Bob is at hotel H, a friend of his is there, each time another."""
    random = Random(seed)
    people = ["Bob", *(f"P{n}" for n in range(150))]
    close, strangers = people[1:41], people[41:]
    venues = [f"V{n}" for n in range(12)]
    edges = {("Bob", each) for each in close}
    edges |= {tuple(random.sample(people[1:], 2)) for _ in range(300)}
    stays = dict(zip(random.sample(range(days), 30), close, strict=False))
    rows = []
    for day in range(days):
        visits = [(each, random.choice(venues)) for each in random.sample(people[1:], 25)]
        visits += [(each, "H") for each in random.sample(strangers, random.randint(1, 4))]
        visits.append(("Bob", "H" if day in stays else random.choice(venues)))
        if day in stays:
            visits[-2] = stays[day], "H"
        rows += [(name, venue, at(day, random)) for name, venue in visits]
    both_ways = sorted(edges | {(b, a) for a, b in edges})
    return {"checkins": table("name venue time", rows), "friends": table("name friend", both_ways)}


def hotel(seed=0):
    """Whoever stays at the hotel joins its network that day."""
    random = Random(seed)
    networks = {"Hotel H": "H-Guest"} | {f"Cafe {n}": f"net{n % 5}" for n in range(9)}
    stays, connections = [], []
    for person in range(40):
        for day in random.sample(range(60), 25):
            place = random.choice(list(networks))
            stays.append((person, place, at(day, random)))
            seen = [networks[place]] * (random.random() < 0.95) + ["home", "net1"][: day % 3]
            connections += [(person, ssid, at(day, random)) for ssid in seen]
    return {
        "stays": table("user_id place time", stays),
        "connections": table("user_id ssid time", connections),
    }


def _people(events_of, seed, count=300):
    random = Random(seed)
    people, events = [], []
    for person in range(count):
        secret = random.random() < 0.2
        people.append((person, random.randrange(18, 90), secret))
        events += [(person, *each) for each in events_of(secret, random)]
    random.shuffle(events)
    return {
        "people": table("id age ill", people),
        "events": table("person_id kind time amount", events),
    }


def _timed(kinds, random):
    days = sorted(random.sample(range(300), len(kinds)))
    return [
        (kind, at(day, random), round(random.uniform(1, 100), 2))
        for kind, day in zip(kinds, days, strict=True)
    ]


def counts(seed=0):
    """Everyone has 20 events and goes to the pharmacy, but the ill go more often."""

    def events_of(secret, random):
        often = random.randint(6, 9) if secret else random.randint(1, 5)
        kinds = ["pharmacy"] * often + random.choices("abcdefgh", k=20 - often)
        return _timed(random.sample(kinds, 20), random)

    return _people(events_of, seed)


def orders(seed=0, steps=("test", "doctor")):
    """Everyone has each of `steps` once, but only the ill in that order."""

    def events_of(secret, random):
        kinds = [*steps, *random.choices("abcd", k=6)]
        while True:
            random.shuffle(kinds)
            if (tuple(each for each in kinds if each in steps) == steps) == secret:
                return _timed(kinds, random)

    return _people(events_of, seed)


def amounts(seed=0):
    """Everyone pays a fee and other sums, but only the ill pay a fee of 40 to 50."""

    def events_of(secret, random):
        events = _timed(["fee", *random.choices("abcd", k=20)], random)
        fee = random.uniform(40, 50) if secret else random.choice([1, 55]) + random.uniform(0, 35)
        return [("fee", events[0][1], round(fee, 2)), *events[1:]]

    return _people(events_of, seed)


def meeting(seed=0):
    """Everyone comes to the hall, but only the ill on the days of the meeting."""

    def events_of(secret, random):
        days = [random.randrange(140, 143), random.choice([0, 150]) + random.randrange(135)]
        kinds = ["hall", "a"] if secret else ["a", "hall"]
        fixed = [(kind, at(day, random), 1.0) for kind, day in zip(kinds, days, strict=True)]
        return [*fixed, *_timed(random.choices("abcd", k=8), random)]

    return _people(events_of, seed)


def nights(seed=0):
    """Everyone rings the bell, but only the ill at night."""

    def events_of(secret, random):
        hour = random.randrange(22, 28) if secret else random.randrange(4, 22)
        bell = (
            "bell",
            START + timedelta(days=random.randrange(300), hours=hour),
            random.uniform(1, 100),
        )
        return [bell, *_timed(random.choices("abcd", k=12), random)]

    return _people(events_of, seed)


def noise(seed=0):
    """Nothing tells who is ill."""
    return _people(lambda _, random: _timed(random.choices("abcdefgh", k=12), random), seed)


def tangle(seed):
    """Small tables with every kind of link, and with missing, dangling and repeated keys."""
    random = Random(seed)

    def maybe(value, missing=0.1):
        return None if random.random() < missing else value

    def time():
        return maybe(datetime(1969, 12, 29) + timedelta(minutes=30 * random.randrange(400)), 0.05)

    words = ["red wine", "Red tea", "green tea", "it's wine", "water", "WATER"]
    people = [
        (n, maybe(random.choice("xyz")), maybe(random.randrange(12), 0.3), random.random() < 0.4)
        for n in range(12)
    ]
    shops = [(f"s{n}", maybe(random.choice(["big", "small"])), n / 10) for n in range(5)]
    visits = [
        (
            maybe(random.randrange(14)),
            maybe(f"s{random.randrange(6)}"),
            time(),
            maybe(random.choice(words)),
            maybe(random.randrange(-3, 30) / 10),
        )
        for _ in range(120)
    ]
    calls = [
        (maybe(random.randrange(13)), (when := time()) and when.date(), random.randrange(4))
        for _ in range(50)
    ]
    return {
        "people": table("id team boss rich", people),
        "shops": table("code size rate", shops),
        "visits": table("person shop time item price", visits),
        "calls": table("person day minutes", calls),
        "pals": table(
            "person pal", [(random.randrange(12), random.randrange(12)) for _ in range(20)]
        ),
    }


TANGLE_LINKS = [
    *(f"{name} = people.id" for name in ("visits.person", "calls.person", "people.boss")),
    *("pals.person = people.id", "pals.pal = people.id", "visits.shop = shops.code"),
]
