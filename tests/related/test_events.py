"""The rows that take part in an event, held to plain Python."""

import pytest

import parborist
from parborist.data.related.events import event_of, taking_part
from parborist.data.sources import open_data
from parborist.scanning.options import scan_options
from parborist.scanning.questions import Asker, Request
from tests.related import made
from tests.related.checks import UNITS, every_kind, queries


def marked(data, seed, finding=None):
    event = event_of(seed.definition, seed.table, finding and finding.query)
    with open_data(data) as dataset:
        masks = taking_part(dataset, event)
    return {name: data[name].filter(mask).to_pylist() for name, mask in masks.items() if mask.any()}


@pytest.mark.parametrize(
    ("data", "kinds"), [(made.counts(), {"pharmacy"}), (made.orders(), {"test", "doctor"})]
)
def test_the_unit_and_the_rows_that_meet_its_condition_take_part(data, kinds, tmp_path):
    parborist.scan(data, ["ill = true"], depth=2, out=tmp_path / "saved.json")
    (seed,) = parborist.Report.load(tmp_path / "saved.json").seeds
    ill = [each for each in data["people"].to_pylist() if each["ill"]]
    ids = {each["id"] for each in ill}
    events = [e for e in data["events"].to_pylist() if e["person_id"] in ids and e["kind"] in kinds]
    assert marked(data, seed, seed.findings[0]) == {"people": ill, "events": events}


def test_in_a_group_only_the_rows_that_meet_the_seed_take_part():
    data = made.hotel()
    (seed,) = parborist.scan(data, ["place = 'Hotel H'"], per="user_id", window="1d", depth=1).seeds
    stays = [each for each in data["stays"].to_pylist() if each["place"] == "Hotel H"]
    logins = [each for each in data["connections"].to_pylist() if each["ssid"] == "H-Guest"]
    assert marked(data, seed) == {"stays": stays}
    assert marked(data, seed, seed.findings[0]) == {"connections": logins}


@pytest.mark.parametrize("unit", ["people", "visits", "days per person"])
def test_every_kind_of_finding_marks_its_units(unit):
    with open_data(made.tangle(5)) as dataset:
        asker = Asker(dataset, scan_options({"link": made.TANGLE_LINKS, **UNITS[unit]}))
        (question,) = asker.ask(Request("visits.item = 'water'"))
        units, definition = question.units, question.select.sql("duckdb")
        frame, pairs = every_kind(units, 5)
        for query in queries(pairs, 5, 0):
            masks = taking_part(dataset, event_of(definition, units.table, query))
            holds = frame.mask(query)
            assert any(each.any() for each in masks.values()) == holds.any(), query.english()
            assert units.groups or masks[units.table][holds].all(), query.english()
