"""Which links are inferred, and what is said of the rest."""

import sqlite3
from contextlib import closing
from random import Random

import pyarrow as pa
import pytest

import parborist
from parborist.data.related import inferring, joining
from parborist.data.related.relations import Relations
from parborist.data.sources import open_data
from parborist.data.units import UnitOptions
from tests.related import made

IDS = list(range(1, 41))
NAMES = [f"u{each}" for each in IDS]


def some(values, count=200, seed=0):
    return Random(seed).choices(values, k=count)


def links(tables, **options):
    with open_data({name: pa.table(each) for name, each in tables.items()}) as dataset:
        found = Relations(dataset, UnitOptions(**options), {}).links
        return {str(each) for each in found}, " ".join(dataset.warnings)


@pytest.mark.parametrize(
    ("name", "key", "pointer"),
    [
        *(("users", "id", each) for each in ("user_id", "UserID", "user", "buyer_user_id")),
        ("users", "user_id", "user_id"),
        ("people", "id", "person_id"),
        ("categories", "id", "category"),
        ("dim_customer", "customer_key", "customer_key"),
        ("accounts", "uid", "UID"),
    ],
)
def test_numbers_link_where_names_agree(name, key, pointer):
    tables = {
        name: {key: IDS, "age": some(IDS, 40)},
        "sales": {pointer: some(IDS), "n": some(IDS[:9])},
    }
    assert links(tables)[0] == {f"sales.{pointer} = {name}.{key}"}


def test_of_a_tables_two_keys_the_named_one_is_taken():
    tables = {"users": {"badge_no": IDS[::-1], "id": IDS}, "sales": {"user_id": some(IDS)}}
    assert links(tables)[0] == {"sales.user_id = users.id"}


def test_text_links_by_its_values_alone():
    tables = {"staff": {"login": NAMES, "age": IDS}, "doors": {"who": some(NAMES), "n": some(IDS)}}
    assert links(tables)[0] == {"doors.who = staff.login"}


@pytest.mark.parametrize(
    "other",
    [
        {"id": list(range(1, 201)), "stars": some(IDS[:5])},
        {"id": IDS, "age": IDS[::-1]},
        {"user_id": some(range(500, 600)), "n": some(IDS)},
        {"age": some(IDS), "n": some(IDS)},
    ],
)
def test_numbers_that_agree_by_chance_do_not_link(other):
    assert links({"users": {"id": IDS, "age": some(IDS, 40)}, "other": other})[0] == set()


@pytest.mark.parametrize("values", [IDS, NAMES])
@pytest.mark.parametrize("columns", [("user_id", "friend_id"), ("user1", "user2")])
def test_a_list_of_friends_links_at_both_ends(values, columns):
    friends = {name: some(values, seed=place) for place, name in enumerate(columns)}
    found, _ = links({"users": {"id": values, "age": IDS[::-1]}, "friends": friends})
    assert found == {f"friends.{name} = users.id" for name in columns}


def test_doubtful_links_get_a_warning_with_the_flag():
    sales = {"user_id": some(IDS), "n": some(IDS)}
    found, said = links({"users": {"id": IDS}, "user": {"key": IDS, "n2": IDS}, "sales": sales})
    assert not any("sales" in each for each in found)
    assert 'ambiguous; choose with --link "sales.user_id = users.id" or --link' in said
    found, said = links({"users": {"id": [*map(str, IDS), "guest"]}, "sales": sales})
    assert not found
    assert '--type "user_id=text"' in said


def test_wide_tables_are_compared_in_few_places(monkeypatch):
    compared, share_in = [], inferring._End.share_in
    monkeypatch.setattr(
        inferring._End, "share_in", lambda *ends: compared.append(ends) or share_in(*ends)
    )
    tables = {
        name: {"who": NAMES, **{f"{name}{n}": [f"{n} {i} {name}" for i in IDS] for n in range(200)}}
        for name in "ab"
    }
    assert links(tables)[0] == {"a.who = b.who"}
    assert len(compared) < 400


def test_a_given_link_replaces_what_would_be_inferred():
    tables = {"users": {"id": IDS}, "sales": {"user_id": some(IDS), "seller": some(IDS)}}
    assert links(tables, link="sales.seller = users.id") == ({"sales.seller = users.id"}, "")
    assert links(tables, link="none")[0] == set()


def test_no_table_is_ignored_in_silence(tmp_path):
    with closing(sqlite3.connect(tmp_path / "chain.db")) as connection, connection:
        connection.execute("CREATE TABLE t0 (id INTEGER PRIMARY KEY, secret)")
        for n in (1, 2, 3):
            connection.execute(
                f"CREATE TABLE t{n} (id INTEGER PRIMARY KEY, up REFERENCES t{n - 1})"
            )
        connection.execute("CREATE TABLE alone (id, x)")
        for name in ("t0", "t1", "t2", "t3", "alone"):
            rows = zip(IDS, some(IDS, 40, name), strict=True)
            connection.executemany(f"INSERT INTO {name} VALUES (?, ?)", rows)
    report = parborist.scan(tmp_path / "chain.db", ["secret > 20"], depth=1)
    assert report.data.links == ["t1.up = t0.id", "t2.up = t1.id"]
    far, unlinked = (each for each in report.warnings if each.startswith("not searched"))
    assert "too many links from t0: t3;" in far
    assert "unlinked from t0: alone;" in unlinked


def test_a_join_that_is_too_large_is_named(monkeypatch):
    monkeypatch.setattr(joining, "LEAST_LIMIT", 0)
    monkeypatch.setattr(joining, "MOST_GROWTH", 1)
    report = parborist.scan(
        made.friends(days=40), ["name = 'Bob' AND venue = 'H'"], window="1d", depth=1
    )
    (warning,) = [each for each in report.warnings if "not searched" in each]
    assert "join too many rows" in warning
    assert "friends" in warning


def test_the_order_of_rows_changes_no_finding():
    data = made.amounts()
    shuffled = {n: t.take(Random(1).sample(range(len(t)), len(t))) for n, t in data.items()}
    one, other = (parborist.scan(each, ["ill = true"], depth=2) for each in (data, shuffled))
    assert one.seeds == other.seeds
