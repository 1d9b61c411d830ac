"""Secrets that no single row holds are found at default settings."""

import pytest

import parborist
from tests.related import made

BOB = "name = 'Bob' AND venue = 'H'"


def confirmed(data, seed, **options):
    (found,) = parborist.scan(data, [seed], **options).seeds
    return {each.text: each for each in found.findings if each.verdict == "confirmed"}


@pytest.mark.parametrize(
    ("unit", "text"),
    [
        (
            {},
            "name is Bob and checkins (through friends, on the same day) "
            "has a row where venue is H",
        ),
        (
            {"per": "name", "window": "1d"},
            "name is Bob and checkins (through friends) has a row where venue is H",
        ),
        (
            {"window": "1d"},
            "friends (through checkins) has a row where (checkins.venue is H and friend is Bob)",
        ),
    ],
)
def test_some_friend_gives_bob_away(unit, text):
    found = confirmed(made.friends(), BOB, **unit)
    assert found[text].value == 1
    assert not any("name is Bob and checkins has a row where venue is H" in each for each in found)


@pytest.mark.parametrize("unit", [{}, {"per": "user_id", "window": "1d"}])
def test_the_network_gives_the_hotel_away(unit):
    (finding,) = confirmed(made.hotel(), "place = 'Hotel H'", **unit).values()
    assert finding.text.endswith("has a row where ssid is H-Guest")
    assert (finding.columns, finding.value > 0.9) == (["connections.ssid"], True)


@pytest.mark.parametrize(
    ("data", "function", "text"),
    [
        (
            made.counts,
            "aggregate",
            "the number of rows in events (where kind is pharmacy) is at least 6",
        ),
        (
            made.orders,
            "sequence",
            "events has a row where kind is test, and later one where kind is doctor",
        ),
        (
            lambda: made.orders(steps=("x", "y", "z")),
            "sequence",
            "kind is x, and later one where kind is y, and later one where kind is z",
        ),
        (made.amounts, "exists", "and kind is fee)"),
    ],
)
def test_only_one_function_reveals(data, function, text):
    (finding,) = [f for name, f in confirmed(data(), "ill = true").items() if name.endswith(text)]
    assert finding.value == 1
    assert confirmed(data(), "ill = true", functions=f"{function},within", depth=2)
    if function != "exists":
        rest = {"exists", "aggregate", "sequence", "within", "eq", "in"} - {function}
        assert not confirmed(data(), "ill = true", functions=sorted(rest), depth=2)


def test_a_whole_column_is_told_by_attached_rows():
    assert list(confirmed(made.counts(), "ill", depth=1)) == [
        "the number of rows in events (where kind is pharmacy)"
    ]


def test_an_excluded_column_is_in_no_finding():
    assert not confirmed(made.orders(), "ill = true", exclude="events.time", depth=3)


@pytest.mark.parametrize("seed", range(5))
def test_picking_by_the_seed_makes_nothing_of_noise(seed):
    (found,) = parborist.scan(made.noise(seed), ["ill = true"], depth=3).seeds
    assert not [each for each in found.findings if not each.chance]


def test_simulated_rows_get_the_attached_attributes_too():
    data = made.counts()
    real, more = data | {"people": data["people"].slice(0, 100)}, data["people"].slice(100)
    report = parborist.scan(real, ["ill = true"], simulated=more, depth=1)
    best = report.seeds[0].findings[0]
    assert (best.method, best.verdict, best.columns) == ("simulated", "confirmed", ["events.kind"])


@pytest.mark.parametrize(
    ("source", "seed", "options", "words", "least"),
    [
        (
            "synthea",
            "conditions.DESCRIPTION = 'Ischemic heart disease (disorder)'",
            {"table": "patients"},
            "Nitroglycerin",
            0.96,
        ),
        ("home", "activity = 'Toileting'", {"window": "15m"}, "sensor is Toilet", 0.98),
        ("home", "activity = 'Showering'", {"window": "15m"}, "sensor is Shower", 0.95),
        ("nyc", "venues.category = 'Gay Bar'", {"table": "checkins"}, "venue_id", 0.9),
        ("sakila.db", "category.name = 'Horror'", {"table": "film"}, "category_id", 1),
    ],
)
def test_real_leaks(shared, source, seed, options, words, least):
    found = confirmed(shared / "data" / source, seed, depth=1, **options)
    assert max(each.value for text, each in found.items() if words in text) >= least
