"""Secrets that no single row holds are found at default settings."""

import duckdb
import pyarrow as pa
import pytest

import parborist
from parborist.derive import counter
from parborist.derive.related import study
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


def test_a_day_as_a_key_holds_for_the_friends_too():
    data = made.friends()
    data["checkins"] = data["checkins"].set_column(2, "day", data["checkins"][2].cast(pa.date32()))
    found = confirmed(data, BOB, per=["name", "day"], depth=2)
    assert found["name is Bob and checkins (through friends) has a row where venue is H"].value == 1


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


@pytest.mark.parametrize("data", [made.meeting, made.nights])
def test_one_row_gives_it_away_by_its_time(data):
    found = confirmed(data(), "ill = true", functions="exists,within,part", depth=2)
    assert [each.columns for each in found.values() if each.value == 1] == [
        ["events.kind", "events.time"]
    ]


def test_being_in_a_register_is_a_leak():
    people = made.counts()["people"]
    register = people.filter(people["ill"]).select(["id"]).rename_columns(["person_id"])
    found = confirmed({"people": people, "register": register}, "ill = true")
    assert found["register has a row"].columns == ["register.*"]


def test_a_seeds_own_join_is_followed():
    data = made.counts()
    data["events"] = data["events"].rename_columns(["who", "kind", "time", "amount"])
    assert not confirmed(data, "ill = true", depth=1)
    assert confirmed(data, "SELECT people.* FROM people JOIN events ON id = who WHERE ill", depth=1)


def test_on_a_sample_the_counts_are_still_those_of_the_sql(monkeypatch):
    monkeypatch.setattr(counter, "SAMPLE_UNITS", 500)
    monkeypatch.setattr(study, "MOST_ROWS", 1500)
    data = {n: pa.Table.from_batches(t.to_batches(300)) for n, t in made.hotel().items()}
    (finding,) = confirmed(data, "place = 'Hotel H'", depth=1).values()
    with duckdb.connect() as connection:
        for name, rows in data.items():
            connection.register(name, rows)
        returned = len(connection.sql(finding.sql).fetchall())
    assert returned == finding.counts.both + finding.counts.query_only
    assert finding.text.endswith("ssid is H-Guest")


def test_a_whole_column_is_told_by_attached_rows():
    assert list(confirmed(made.counts(), "ill", depth=1)) == [
        "the number of rows in events (where kind is pharmacy)"
    ]


def test_a_plain_value_tells_a_whole_column_of_few_units():
    people = pa.table({"id": range(12), "ill": [n < 4 for n in range(12)]})
    wards = [(n, w) for n in range(12) for w in ("west", "east" if n < 4 else "north")]
    data = {"people": people, "stays": made.table("person_id ward", wards)}
    (seed,) = parborist.scan(data, ["ill"]).seeds
    assert "whether stays has a row where ward is east" in [each.text for each in seed.findings]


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
