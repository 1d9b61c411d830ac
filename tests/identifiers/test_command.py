import csv
import json
from pathlib import Path

import duckdb
import pyarrow as pa
import pytest
from typer.testing import CliRunner

from parborist import ParboristError
from parborist.cli.app import app
from parborist.identifiers import IdentifierReport, find_identifiers

PEOPLE = """email,town,job
ann@example.org,Bergen,baker
bo@example.org,Bergen,baker
cy@example.org,Bergen,diver
di@example.org,Tromso,diver
ed@example.org,Tromso,diver
"""


@pytest.fixture
def people(tmp_path):
    path = tmp_path / "people.csv"
    path.write_text(PEOPLE)
    return path


def run(*words):
    return CliRunner().invoke(app, ["identifiers", *map(str, words)], catch_exceptions=False)


def test_json(people):
    result = json.loads(run(people, "--format", "json").stdout)
    assert result["format"] == 1
    assert [(e["column"], e["category"]) for e in result["identifiers"]] == [
        ("people.email", "contact")
    ]
    assert [(e["columns"], e["singled_out"], e["share"]) for e in result["quasi_identifiers"]] == [
        (["people.email"], 5, 1.0),
        (["people.town", "people.job"], 1, 0.2),
    ]
    assert result["search"]["exhaustive_depth"] == 3


def test_text_says_how_far_it_went(people):
    assert "town + job" in run(people).stdout
    assert (
        "up to 1 of its 3 columns, and was stopped there by --depth"
        in run(people, "--depth", 1).stdout
    )


def test_exclude_and_fail_on(people):
    assert run(people).exit_code == 0
    assert run(people, "--fail-on", "confirmed", "--exclude", "EMAIL").exit_code == 1
    safe = run(people, "--fail-on", "possible", "--exclude", "people.email", "--exclude", "job")
    assert safe.exit_code == 0
    assert "email" not in safe.stdout


@pytest.mark.parametrize("ending", [".json", ".html", ".sql", ".csv"])
def test_redact_quotes_no_value(people, tmp_path, ending):
    out = tmp_path / f"out{ending}"
    assert "example.org" in run(people).stdout
    shown = run(people, "--redact", "--out", out).stdout + out.read_text()
    assert not any(value in shown for value in ("example.org", "Bergen", "Tromso", "diver"))
    assert out.stat().st_mode & 0o777 == 0o600


def test_names_stay_text_in_every_view(tmp_path):
    table = pa.table({"a\nDROP TABLE x; \x1b[2J[bold]": [1, 2, 2]})
    report = find_identifiers({"=t": table})
    report.save(tmp_path / "out.sql")
    report.save(tmp_path / "out.csv")
    assert len(duckdb.extract_statements((tmp_path / "out.sql").read_text())) == 1
    with (tmp_path / "out.csv").open(newline="") as saved:
        assert not any(cell.startswith("=") for row in csv.reader(saved) for cell in row)


def test_per_skips_tables_without_the_column_and_says_so():
    visits = pa.table({"guest": [1, 1, 2, 3], "place": ["a", "a", "b", "b"]})
    report = find_identifiers({"visits": visits, "places": visits.select(["place"])}, per="guest")
    assert [(e.columns, e.singled_out) for e in report.quasi_identifiers] == [(["visits.place"], 1)]
    assert "places lacks guest" in report.warnings[-1]


def test_a_saved_result_loads_again(people, tmp_path):
    report = find_identifiers(people)
    report.save(tmp_path / "out.json")
    assert IdentifierReport.load(tmp_path / "out.json") == report


def test_format_1_still_opens():
    report = IdentifierReport.load(Path(__file__).with_name("format-1.json"))
    assert report.quasi_identifiers[1].names == ["town", "job"]
    assert (report.settings.k, report.search.tables[0].per) == (2, [])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 1}, "--k takes"),
        ({"min_share": 5}, "from 0 to 1"),
        ({"min_share": float("nan")}, "from 0 to 1"),
        ({"depth": 0}, "--depth takes"),
        ({"budget": "soon"}, "such as 30s"),
        ({"budget": 3, "exhaustive": True}, "Leave out one"),
        ({"per": "twon"}, "Did you mean 'town'"),
        ({"exclude": ["email", "town", "job"]}, "no column left"),
        ({"dialect": "postgress"}, "Did you mean 'postgres'"),
        ({"minshare": 1}, "Did you mean 'min_share'"),
    ],
)
def test_bad_options(people, options, message):
    with pytest.raises(ParboristError, match=message):
        find_identifiers(people, **options)


def test_out_never_replaces_the_data(people):
    with pytest.raises(ParboristError, match="is the data itself"):
        run(people, "--out", people)
    assert people.read_text() == PEOPLE
