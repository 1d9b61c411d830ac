import csv
import io

import duckdb
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from parborist.errors import ParboristError
from parborist.report.saving import report_csv, report_sql
from tests.report.samples import MARKUP, finding, full_of, report, seed


def rows(value):
    return list(csv.DictReader(io.StringIO(report_csv(value), newline="")))


@given(st.text(st.sampled_from("a'\"\n\r;-/*\\ \u2028"), min_size=1))
@example(MARKUP)
def test_the_script_holds_the_findings_and_no_other_statement(text):
    value = full_of(text)
    statements = duckdb.connect().extract_statements(report_sql(value))
    assert len(statements) == 1
    assert value.seeds[0].findings[0].sql in statements[0].query


def test_the_script_carries_warnings_and_the_depth_searched():
    script = report_sql(report(seed(), warnings=["Column x was skipped."]))
    assert "-- Warning: Column x was skipped." in script
    assert "exhaustive to depth 3" in script


def test_the_sheet_has_a_row_for_each_query_seed_and_warning():
    found = seed(
        [finding("s1.1", "ab", -0.75)], bypassed=[finding("s1.2", "c", reason="explained")]
    )
    first, *others = rows(report(found, seed([], "s2"), warnings=["Careful."]))
    assert [row["kind"] for row in others] == ["explained", "no_finding", "warning"]
    wanted = {"kind": "finding", "value": "-0.75", "both": "98", "columns": "t.a; t.b"}
    assert wanted.items() <= first.items()
    assert first["sql"] == found.findings[0].sql


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "\t=1", "\r=1"])
def test_text_is_no_formula(text):
    cells = [cell for row in rows(full_of(text)) for cell in row.values()]
    assert f"'{text}" in cells
    assert not [cell for cell in cells if cell.startswith(text)]


@pytest.mark.parametrize("name", ["r.html", "r.SQL", "r.csv"])
def test_files_are_for_their_owner_only(tmp_path, name):
    report(seed([finding("s1.1", "a")])).save(tmp_path / name)
    assert "kind is Clinic" in (tmp_path / name).read_text()
    assert (tmp_path / name).stat().st_mode & 0o777 == 0o600


def test_an_unknown_ending_names_the_known_ones(tmp_path):
    with pytest.raises(ParboristError, match=r"\.json, \.html, \.sql, \.csv"):
        report().save(tmp_path / "r.pdf")
