"""Saved reports open whole. The `format-1` files are scans of made-up rows, never rewritten."""

import json
from pathlib import Path

import numpy as np
import pytest

import parborist
from parborist import ParboristError, Report
from tests.made import mixed_table, rows_of
from tests.related import made

FROZEN = Path(__file__).with_name("format-1.json")
LINKED = FROZEN.with_name("format-1-linked.json")


def holds(new, old):
    """Whether `new` has all that `old` has. Later versions may add fields."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("path", [FROZEN, LINKED], ids=lambda path: path.name)
def test_a_frozen_report_opens_whole(path):
    stored = json.loads(path.read_text())
    assert holds(Report.load(path).to_dict(), stored)
    stored["seeds"][0]["findings"][0]["counts"]["both"] += 1
    assert not holds(Report.load(path).to_dict(), stored)


def test_a_frozen_sequence_labels_new_data():
    tables, finding = made.orders(seed=1), Report.load(LINKED).seeds[0].findings[0]
    assert finding.query.pairs[0].attribute.function == "sequence"
    people, events = (
        [row for row in table.to_pylist() if finding.id in row["_privacy"]]
        for table in parborist.label(tables, LINKED).values()
    )
    assert len(people) == rows_of(finding.sql, **tables) > 0
    expected = [(each["id"], kind) for each in people for kind in ("doctor", "test")]
    assert sorted((each["person_id"], each["kind"]) for each in events) == expected


@pytest.mark.parametrize("case", range(4))
def test_a_report_survives_saving(case, tmp_path):
    table = mixed_table(np.random.default_rng(case), 300)
    report = parborist.scan(
        table, ["secret = true", "flag"], depth=2, all=case == 0, redact=case == 1
    )
    report.save(tmp_path / "report.json")
    assert Report.load(tmp_path / "report.json") == report


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 99', "Upgrade parborist"),
        ('"format": 1', '"form": 1', "no format number"),
        ('"format": 1', '"format" 1', "not a report saved as JSON"),
        ('"matches"', '"hits"', r"seeds\[0\] lacks 'matches'"),
        ('"measure": "kappa"', '"measure": 3', "measure has a value of the wrong kind"),
        ('"kind": "values"', '"kind": "other"', "query is damaged"),
    ],
)
def test_a_damaged_report_is_refused_with_the_place(tmp_path, old, new, message):
    (tmp_path / "report.json").write_text(FROZEN.read_text().replace(old, new))
    with pytest.raises(ParboristError, match=message):
        Report.load(tmp_path / "report.json")
