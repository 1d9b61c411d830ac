"""Several tables, groups and windows: labels against DuckDB, copies against a scan of them."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parborist import ParboristError, Report, label, protect, scan

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SEED = "ill = 'yes'"
LINKS = ["visits.person = people.id", "people.town = towns.id"]


def clinic(seed=0, people=160, more_visits=0):
    """The ill get the drug `x` at night, and live in towns by the sea."""
    random = np.random.default_rng(seed)
    ill = np.arange(people) % 4 == 0
    random.shuffle(ill)
    counts = random.integers(2, 6, people) + more_visits * ill
    person = random.permutation(np.repeat(np.arange(people), counts))
    telling = ill[person] & (random.random(len(person)) < 0.8)
    hours = 24 * random.integers(0, 3, len(person)) + np.where(telling, 2, 12)
    town = np.where(ill ^ (random.random(people) < 0.05), 0, 30) + random.integers(0, 30, people)
    return {
        "people": pa.table(
            {
                "id": range(people),
                "ill": np.where(ill, "yes", "no"),
                "town": town,
                "pet": random.choice(["cat", "dog"], people),
            }
        ),
        "visits": pa.table(
            {
                "person": person,
                "drug": np.where(telling, "x", random.choice(["a", "b"], len(person))),
                "at": [datetime(2024, 1, 1) + timedelta(hours=int(each)) for each in hours],
                "paid": random.choice(["card", "cash"], len(person)),
            }
        ),
        "towns": pa.table({"id": range(60), "sea": np.arange(60) < 30}),
    }


def run(sql, tables):
    """Each table gets `n`, its rows' numbers."""
    with duckdb.connect() as connection:
        for name, data in tables.items():
            connection.register(name, data.append_column("n", pa.array(range(len(data)))))
        return connection.sql(sql).to_arrow_table().to_pylist()


def marked(labelled, table, name):
    return {n for n, ids in enumerate(labelled[table]["_privacy"].to_pylist()) if name in ids}


HAS = "EXISTS (SELECT 1 FROM visits WHERE visits.person = people.id AND "
WHO = "(SELECT person FROM visits WHERE "
EVENTS = [
    (
        "visits.drug = 'x' AND people.pet = 'cat'",
        {"table": "people"},
        {
            "people": "pet = 'cat' AND id IN (SELECT person FROM visits WHERE drug = 'x')",
            "visits": "drug = 'x' AND person IN (SELECT id FROM people WHERE pet = 'cat')",
        },
    ),
    (
        "towns.sea AND people.ill = 'yes'",
        {"table": "people"},
        {
            "people": "ill = 'yes' AND town < 30",
            "towns": "sea AND id IN (SELECT town FROM people WHERE ill = 'yes')",
        },
    ),
    ("drug = 'x'", {"per": "person"}, {"visits": "drug = 'x'"}),
    (
        "SELECT person FROM visits GROUP BY person HAVING count(*) > 4",
        {},
        {"visits": "person IN (SELECT person FROM visits GROUP BY 1 HAVING count(*) > 4)"},
    ),
    (
        "drug = 'x' AND paid = 'cash'",
        {"per": "person", "window": "1d"},
        {"visits": "drug = 'x' AND paid = 'cash'"},
    ),
    (
        f"SELECT * FROM people WHERE NOT {HAS}drug = 'b') AND {HAS}paid = 'cash')"
        f" OR pet = 'cat' AND {HAS}drug = 'x')",
        {},
        {
            "people": f"id NOT IN {WHO}drug = 'b') AND id IN {WHO}paid = 'cash')"
            f" OR pet = 'cat' AND id IN {WHO}drug = 'x')",
            "visits": f"person NOT IN {WHO}drug = 'b') AND paid = 'cash'"
            " OR drug = 'x' AND person IN (SELECT id FROM people WHERE pet = 'cat')",
        },
    ),
    ("people.ill", {"table": "visits"}, {"people": "true"}),
]


@pytest.mark.parametrize(("seed", "options", "wanted"), EVENTS)
def test_a_seed_marks_the_rows_that_take_part(seed, options, wanted):
    report = scan(clinic(), seed, link=LINKS, depth=1, functions=["eq"], **options)
    for tables in (clinic(), clinic(1, 30)):
        labelled = label(tables, report)
        for name, data in tables.items():
            rows = run(f"SELECT n FROM {name} WHERE {wanted.get(name, 'false')}", tables)
            assert marked(labelled, name, "s1") == {row["n"] for row in rows}
            assert labelled[name].drop_columns("_privacy") == data


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """By rows, by person and by a person's day, each saved and loaded."""
    saved, found = tmp_path_factory.mktemp("linked") / "report.json", []
    for seed, options in [
        (SEED, {}),
        (SEED, {"per": "person"}),
        ("drug = 'x'", {"per": "person", "window": "1d"}),
    ]:
        scan(clinic(more_visits=3), seed, link=LINKS, depth=2, out=saved, **options)
        found.append(Report.load(saved))
        (only,) = found[-1].seeds
        assert any("visits." in each.sql for each in only.findings)
        found[-1] = replace(
            found[-1], seeds=[replace(only, findings=only.findings[:8], bypassed=[])]
        )
    return found


def unit_of(row, table, report):
    person = row["person" if table == "visits" else "id"]
    return (person, row["at"].date()) if report.data.window and table == "visits" else (person,)


@settings(max_examples=3)
@given(seed=st.integers(0, 10_000), people=st.integers(8, 60))
def test_marked_rows_lie_in_just_the_units_that_the_sql_returns(reports, seed, people):
    tables = clinic(seed, people, more_visits=3)
    rows = {name: data.to_pylist() for name, data in tables.items()}
    for report in reports:
        labelled, (only,) = label(tables, report), report.seeds
        for each in [only, *(finding for finding in only.findings if finding.value > 0)]:
            units = {
                (row.get("person", row.get("id")), *[row[w].date() for w in row if "window" in w])
                for row in run(each.sql, tables)
            }
            seen = {
                unit_of(rows[name][n], name, report)
                for name in ("people", "visits")
                for n in marked(labelled, name, each.id)
            }
            assert all(any(unit[: len(s)] == s for unit in units) for s in seen), each.text
            assert all(unit in seen or unit[:1] in seen for unit in units), each.text


def test_a_finding_marks_only_the_attached_rows_that_meet_it():
    tables = clinic()
    report = scan(tables, SEED, link=LINKS, depth=1)
    (finding,) = [each for each in report.seeds[0].findings if each.columns == ["visits.drug"]]
    wanted = {row["n"] for row in run("SELECT n FROM visits WHERE drug = 'x'", tables)}
    assert marked(label(tables, report), "visits", finding.id) == wanted
    assert marked(label(tables, seeds=SEED, link=LINKS, depth=1), "visits", finding.id) == wanted
    negative = replace(report.seeds[0], findings=[replace(finding, value=-0.9)])
    others = run(f"SELECT n FROM people WHERE id NOT IN {WHO}drug = 'x')", tables)
    labelled = label(tables, replace(report, seeds=[negative]))
    assert marked(labelled, "people", finding.id) == {row["n"] for row in others}
    with pytest.raises(ParboristError, match="no column 'person'"):
        label({**tables, "visits": tables["visits"].drop_columns("person")}, report)


def leaks(copy, original, **options):
    """What a scan finds in a copy, once the secret is put back."""
    copy = {**copy, "people": copy["people"].append_column("ill", original["people"]["ill"])}
    links = [each for each in LINKS if each.split(".")[0] in copy and "town" not in each]
    (seed,) = scan(copy, SEED, link=links, alpha=0.45, **options).seeds
    return [each.text for each in seed.findings + seed.bypassed if not each.chance]


@pytest.mark.parametrize("options", [{}, {"per": "id"}])
def test_columns_go_from_every_table(options):
    tables = clinic()
    result = protect(tables, SEED, link=LINKS, **options)
    assert {"people.ill", "visits.drug", "visits.at"} <= set(result.dropped_columns)
    assert result.data["visits"] == tables["visits"].select(["person", "paid"])
    assert "pet" in result.data["people"].column_names
    assert not leaks(result.data, tables, **options)
    assert leaks({**result.data, "visits": tables["visits"]}, tables, **options)


def test_a_table_whose_number_of_rows_tells_is_left_out():
    tables = clinic(more_visits=5)
    result = protect(tables, SEED, link=LINKS, depth=2)
    assert "visits" not in result.data and not result.fewest
    with pytest.raises(ParboristError, match=r"number of rows in visits.*Let visits.paid go"):
        protect(tables, SEED, link=LINKS, depth=2, keep="paid")
    with pytest.raises(ParboristError, match=r"number of rows in data.*--by rows"):
        protect(tables["visits"], "drug = 'x'", per="person", depth=2)


def test_a_windows_time_goes_from_every_table():
    times = [datetime(2024, 1, 1) + timedelta(hours=n) for n in range(480)]
    noise = np.random.default_rng(0).choice(["a", "b"], (2, len(times)))
    tables = {
        "diary": pa.table({"at": times, "asleep": [t.hour < 7 for t in times], "x": noise[0]}),
        "meter": pa.table({"read": times, "y": noise[1]}),
    }
    result = protect(tables, "asleep = true", window="1h", functions=["part", "in"])
    assert result.dropped_columns == ["diary.at", "diary.asleep", "meter.read"]


def test_what_a_dropped_key_looked_up_may_stay():
    result = protect(clinic(), "people.town < 30", link=LINKS, depth=1)
    assert "people.town" in result.dropped_columns and result.data["towns"] == clinic()["towns"]


def test_no_row_that_stays_points_to_a_withheld_one():
    tables = clinic()
    tables["people"] = tables["people"].set_column(2, "town", pc.divide(tables["people"][2], 10))
    tables["towns"] = pa.table({"id": range(6), "sea": np.arange(6) < 3})
    options = {"link": LINKS, "depth": 1, "exclude": "at"}
    copy, labelled = (
        protect(tables, SEED, by="rows", **options).data,
        label(tables, seeds=SEED, **options),
    )
    people = [row["id"] for row in labelled["people"].to_pylist() if not row["_privacy"]]
    visits = [r["person"] for r in labelled["visits"].to_pylist() if r["person"] in people]
    assert copy["people"]["id"].to_pylist() == people and people
    assert copy["visits"]["person"].to_pylist() == visits
    assert set(copy["towns"]["id"].to_pylist()) == set(copy["people"]["town"].to_pylist())


def test_a_row_that_a_finding_looks_up_stays_while_others_need_it():
    random = np.random.default_rng(0)
    town, old = random.integers(0, 40, 800), random.random(800) < 0.3
    people = pa.table({"town": town, "old": old, "ill": np.where(old & (town < 12), "yes", "no")})
    tables = {"people": people, "towns": pa.table({"id": range(40), "sea": np.arange(40) < 12})}
    options = {"link": LINKS[1], "functions": ["eq"], "alpha": 0.8}
    assert marked(label(tables, seeds=SEED, **options), "towns", "s1.1")
    copy = protect(tables, SEED, by="rows", **options).data
    assert copy == {**tables, "people": people.filter(pc.field("ill") == "no")}


@pytest.mark.parametrize("by", ["columns", "rows"])
def test_views_are_left_out_and_unsearched_tables_are_named(visits, by, tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection:
        visits.to_pandas().to_sql("stays", connection, index=False)
        connection.executescript(
            "CREATE VIEW again AS SELECT ill AS sick, town FROM stays;"
            "CREATE TABLE other AS SELECT 'z' AS z"
        )
    result = protect(tmp_path / "a.db", SEED, by=by, depth=1, link="none")
    assert list(result.data) == ["stays", "other"]
    assert "may give the seed away: other" in str(result.warnings)
    assert list(protect(tmp_path / "a.db", "sick = 'yes'", by=by, link="none").data) == ["again"]


def test_the_commands_write_a_folder(command, tmp_path):
    (tmp_path / "in").mkdir()
    for name, data in clinic(more_visits=5).items():
        data.to_pandas().to_csv(tmp_path / "in" / f"{name}.csv", index=False)
    flags = "--seed", SEED, "--depth", 1, "--link", LINKS[0], "--link", LINKS[1]
    done = command("protect", "in", *flags, "--out", "out", cwd=tmp_path)
    assert "visits: left out" in done.stdout, done.stderr
    assert "visits.csv" not in {each.name for each in (tmp_path / "out").iterdir()}
