import io
import re
import sys
from dataclasses import replace

import pytest
import sqlglot

from parborist.query.query import Query
from parborist.report import wording
from parborist.report.model import Detected, Overview, Settings
from parborist.report.shortening import short_sql, sql_lines
from parborist.report.terminal import print_report
from parborist.stats.counts import Counts
from tests.report.samples import MARKUP, crowded, finding, full_of, pair, report, seed


@pytest.fixture
def shown(capsys, monkeypatch):
    """What is printed: piped, or on a terminal of `width` with the colours taken out."""

    def run(value, width=None):
        monkeypatch.setenv("TTY_COMPATIBLE", "1" if width else "0")
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setenv("COLUMNS", str(width or 80))
        print_report(value)
        out = capsys.readouterr().out
        return re.sub("\x1b\\[[0-9;]*m", "", out) if width else out

    return run


def flat(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("counts", "value", "sentence"),
    [
        ((98, 1, 2, 899), 0.9, "Finds 98 of the 99 secret rows; wrong 2 times in 100."),
        ((99, 0, 0, 901), 1, "Finds all 99 secret rows; never wrong."),
        ((1, 0, 1, 998), 0.6, "Finds the one secret row; wrong once in 2."),
        ((500, 0, 1, 499), 0.9, "Finds all 500 secret rows; wrong less than once in 100."),
        ((300, 100, 100, 500), 0.6, "Finds 300 of the 400 secret rows; wrong 25 times in 100."),
        ((10, 390, 590, 10), -0.9, "finds 390 of the 400 secret rows; wrong 2 times in 100."),
    ],
)
def test_a_score_is_told_in_data(counts, value, sentence):
    meaning = wording.meaning(report().data, finding("f", "a", value, counts=Counts(*counts)))
    assert meaning.endswith(sentence)
    assert ("absence" in meaning) == (value < 0)


@pytest.mark.parametrize("width", [None, 80, 100])
def test_a_seed_fits_a_screen_and_counts_the_rest(shown, width):
    out = shown(report(crowded()), width)
    lines = out.splitlines()
    assert lines[2] == "200 ways to tell that kind is Clinic"
    assert len(lines) <= 42
    assert f"{200 - out.count('Confirmed:')} more ways not shown" in out
    assert "... 298 more)" in flat(out)
    assert width is None or max(map(len, lines)) <= width


def test_piped_sql_is_whole_on_one_line(shown):
    long = finding("s1.1", [f"a_long_column_name_{number}" for number in range(5)])
    out = shown(report(seed([long])))
    assert len(long.sql) > 100
    assert long.sql in [line.strip() for line in out.splitlines()]
    assert "\x1b" not in out


def test_no_finding_gives_the_misses_and_the_depth(shown):
    miss = finding("s1.1", ["col1"], 0.31, verdict=None)
    out = flat(shown(report(seed(near_misses=[miss]))))
    for words in ("No way was found", "exhaustive to depth 3", "no all-clear", "0.31 col1 is x"):
        assert words in out
    assert "says that the data is safe" in flat(shown(report()))


def test_among_many_seeds_the_exposed_come_first_and_the_others_are_brief(shown):
    miss = finding("m", ["col1"], 0.31, verdict=None)
    quiet = [seed(id=f"s{number}", near_misses=[miss] * 3) for number in range(1, 10)]
    out = shown(report(*quiet, seed([finding("s10.1", "a")], "s10")))
    assert out.index("s10  1 way to tell") < out.index("No way was found to tell 9 secrets")
    assert out.count("(exhaustive to depth 3)") == out.count("0.31  col1 is x") == 9
    assert "no all-clear" in out


def test_bypassed_chance_and_stream_findings_say_what_they_are(shown):
    findings = [
        finding("s1.1", ["col1"], since=5000, method="incremental"),
        finding("s1.2", ["col2"], verdict="possible", chance=True),
    ]
    bypassed = [
        finding("s1.3", ["col3"], 0.6, reason="explained", by="s1.1"),
        finding("s1.4", ["col1", "col4"], reason="redundant", by="s1.1"),
    ]
    out = flat(shown(report(seed(findings, bypassed=bypassed))))
    assert 'col3 is x Explained by "col1 is x"' in out
    assert 'col4 is x Redundant beside "col1 is x"' in out
    assert "by luck" in out
    assert "after the first 5,000" in out


def test_a_union_is_a_short_list(shown):
    union = Query(tuple((pair(f"col{number}"),) for number in range(8)))
    out = flat(shown(report(seed([finding("s1.1", [], query=union)]))))
    assert "any of these 8: - col0 is x - col1 is x - col2 is x - and 5 more" in out


def test_groups_links_redaction_and_whole_columns_are_named(shown):
    column = seed([finding("s1.1", "a", counts=None, measure="tau")], text="pay", whole_column=True)
    data = replace(report().data, unit="guest", per=["guest"], links=["t.a = u.a"])
    out = flat(shown(report(column, data=data, settings=Settings(redacted=True))))
    for words in (
        "1 way to tell the value of pay",
        "groups (one for each guest)",
        "t.a = u.a",
        "redacted",
    ):
        assert words in out
    assert "Confirmed: tau 0.85 to 0.95" in out


def test_a_seedless_scan_opens_with_its_overview(shown):
    detected = [
        Detected("t.col1", "contact", "Art. 4", True, "", ""),
        Detected("t.kind", "health", "Art. 9", False, "", ""),
    ]
    secret = seed([finding("s1.1", "a")], category="health")
    out = flat(shown(report(secret, overview=Overview(detected, ["kind is Mosque"]))))
    order = ["Health (Art. 9) kind: 1 of 1 secret exposed", "Contact", "identifiers: col1"]
    order += ["left out: kind is Mosque", "not a legal verdict", "1 way to tell"]
    assert sorted(order, key=out.index) == order


@pytest.mark.parametrize("width", [None, 80])
def test_users_text_stays_text(shown, width):
    out = shown(full_of(MARKUP), width)
    assert "red]:smile:\\x1b[2J\\n*/" in out
    assert not re.search("[\x00-\x09\x0b-\x1f]", out)


def test_an_encoding_that_lacks_a_letter_spells_it(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    print_report(report(seed(text="by is Tromsø")))
    sys.stdout.flush()
    assert b"Troms\\xf8" in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize("value", ["'a, b)'", "'it''s'", "CAST('2024-01-01' AS DATE)", "-1.5"])
def test_shortened_sql_counts_its_values_and_cannot_be_run(value):
    start = "SELECT * FROM t WHERE a = ' IN (1, 2, 3, 4, 5, 6, 7)' AND b IN "
    short = short_sql(f"{start}({', '.join([value] * 9)})", 500, 5)
    assert short == f"{start}({value}, {value}, ... 7 more)"
    with pytest.raises(sqlglot.ParseError):
        sqlglot.parse_one(short)


def test_sql_is_never_wrapped_inside_quotes():
    assert sql_lines("WHERE \"a b\" = 'c  d e'", 6) == ["WHERE", '"a b"', "=", "'c  d e'"]
