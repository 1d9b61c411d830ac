"""Trees of several made-up tables, and the stored format."""

import sqlite3
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import parborist
from parborist import ParboristError

FROZEN = Path(__file__).with_name("format-1.json")
LINK = "visits.who = patients.code"
OPTIONS = {
    "depth": 2,
    "functions": "eq,within,exists",
    "attribute": "dear=visits.fee > 50",
    "link": LINK,
    "table": "patients",
    "per": "patients.code",
    "time": "visits.at",
}


def clinic(seed=0, patients="patients", visits="visits"):
    """Only the ill visit the ward `east`. Every patient's `twin` is another's code."""
    rng = np.random.default_rng(seed)
    ill, who = rng.random(120) < 0.3, np.arange(360) % 120
    columns = {
        "who": who,
        "ward": np.where(ill[who], "east", rng.choice(["north", "south"], 360)),
        "fee": rng.integers(100, size=360),
        "at": [datetime(2024, 1, 1) + timedelta(hours=hour) for hour in range(360)],
    }
    people = {"code": np.arange(120), "twin": rng.permutation(120), "ill": ill}
    return {patients: pa.table(people), visits: pa.table(columns)}


def test_the_first_format_is_still_written_and_read():
    assert parborist.grow(clinic(), **OPTIONS).to_json() == FROZEN.read_text()
    by_tree = parborist.scan(clinic(1), "ill = true", tree=FROZEN)
    assert by_tree == parborist.scan(clinic(1), "ill = true", **OPTIONS)
    assert "visits.ward" in by_tree.seeds[0].findings[0].columns


def test_links_and_units_follow_the_owners_table_names():
    report = parborist.scan(clinic(1, "order", "my calls"), "ill = true", tree=FROZEN)
    assert "my calls.ward" in report.seeds[0].findings[0].columns
    assert (report.data.table, report.data.per) == ("order", ["code"])


def test_an_owners_link_replaces_the_trees():
    tree, own = parborist.grow(clinic(), link=LINK, depth=1), "visits.who = patients.twin"
    for link, followed in [(None, [LINK]), (own, [own]), ("none", [])]:
        assert parborist.scan(clinic(), "ill = true", tree=tree, link=link).data.links == followed


def test_an_inferred_link_is_kept_unless_its_key_is_excluded():
    data = clinic()
    data["visits"] = data["visits"].rename_columns({"who": "patient_id"})
    data["patients"] = data["patients"].rename_columns({"code": "patient_id"})
    tree = parborist.grow(data)
    assert list(map(str, tree.links)) == ["visits.patient_id = patients.patient_id"]
    assert parborist.grow(data, extend=tree) == tree
    assert "patient_id" not in parborist.grow(data, exclude="patient_id").to_json()


def test_a_window_is_kept():
    visits = clinic()["visits"]
    tree = parborist.grow(visits, window=timedelta(hours=6), depth=1)
    report = parborist.scan(visits, "fee > 90", tree=tree)
    assert (report.data.window, report.data.units) == ("6h", 60)


def test_a_link_or_unit_that_cannot_hold_is_refused(tmp_path):
    with pytest.raises(ParboristError, match="--window needs a column of dates"):
        parborist.grow(clinic()["patients"], window="1h")
    damaged = tmp_path / "tree.json"
    damaged.write_text(FROZEN.read_text().replace('"other": "patients"', '"other": "staff"'))
    with pytest.raises(ParboristError, match=r"needs staff\.code, which is not in it"):
        parborist.scan(clinic(), "ill = true", tree=damaged)


def test_a_tree_leaves_a_databases_own_links_as_they_are(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "shop.db")) as database, database:
        database.execute("CREATE TABLE film (film_id INTEGER PRIMARY KEY, old INTEGER)")
        database.execute("CREATE TABLE copy (film_id INTEGER REFERENCES film, worn INTEGER)")
        database.execute("CREATE TABLE note (film_id INTEGER, long INTEGER)")
        for insert in ("film VALUES (?, ?)", "copy VALUES (?, ?)", "note VALUES (?, ?)"):
            database.executemany(f"INSERT INTO {insert}", [(n, n % 2) for n in range(60)])
    tree = parborist.grow(path, depth=1)
    assert list(map(str, tree.links)) == ["copy.film_id = film.film_id"]
    by_tree, plain = (parborist.scan(path, "old = 1", depth=1, tree=each) for each in (tree, None))
    assert (by_tree.seeds, by_tree.warnings) == (plain.seeds, plain.warnings)
