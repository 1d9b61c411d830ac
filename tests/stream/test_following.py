"""Findings that follow the data."""

import csv
import itertools
from random import Random

import pytest

import parborist
from parborist import Monitor, ParboristError
from parborist.stream import engine
from parborist.stream.pacing import LEVELS, Governor
from tests.stream.conftest import Inline
from tests.stream.events import SEED, matching, table_of, unlabelled, visits


def test_the_warm_up_is_held_and_then_labelled():
    events = list(visits(320))
    with Monitor(SEED, warmup=300) as monitor:
        assert monitor.feed(events[:299]) == []
        labelled = monitor.feed(events[299])
        assert len(labelled) == 300
        labelled += monitor.feed(events[300:])
    assert unlabelled(labelled) == events
    for event in labelled:
        expected = ["s1"] * (event["kind"] == "clinic") + ["s1.1"] * (event["wifi"] == "med")
        assert event["_privacy"] == expected


def test_a_later_query_says_since_when_it_was_counted():
    events = list(visits(9000, moves_at=3000))
    with Monitor(SEED, half_life=500, depth=2) as monitor:
        monitor.feed(events, wait=True)
        (seed,) = monitor.report().seeds
    finding = seed.findings[0]
    assert finding.text == "badge is med" and 2000 < finding.since < 6000
    counted = events[finding.since :]
    secret, matched = (matching(each.sql, counted) for each in (seed, finding))
    assert finding.counts.cells == table_of(secret, matched, len(counted))
    assert seed.matches == len(matching(seed.sql, events))


@pytest.mark.parametrize(("half_life", "move"), [(200, 2030), (500, 2450), (1000, 3900)])
def test_a_leak_that_moves_is_followed_within_five_half_lives(half_life, move):
    changes, events = [], list(visits(move + 6 * half_life, moves_at=move))
    with Monitor(SEED, half_life=half_life, depth=2, on_change=changes.append) as monitor:
        labelled = monitor.feed(events, wait=True)
    old = next(each for each in changes if each.text == "wifi is med")
    new = next(each for each in changes if each.text == "badge is med")
    assert move < new.events <= move + 5 * half_life
    late = labelled[move + 5 * half_life :]
    assert all((new.id in each["_privacy"]) == (each["badge"] == "med") for each in late)
    assert not any(old.id in each["_privacy"] for each in late)
    assert ("retired", old.id) in [(each.kind, each.id) for each in changes]
    appeared = [each.id for each in changes if each.kind == "appeared"]
    assert len(appeared) == len(set(appeared))


def test_labels_do_not_depend_on_how_the_input_is_cut():
    events, runs = list(visits(2500, moves_at=900)), []
    for size in (1, 700):
        with Monitor(SEED, warmup=300, half_life=300, depth=1) as monitor:
            starts = range(0, len(events), size)
            runs.append([e for n in starts for e in monitor.feed(events[n : n + size], wait=True)])
    assert runs[0] == runs[1]


@pytest.mark.parametrize(
    ("name", "seed"), [("checkins", "brand = 'Hospital'"), ("adult", "sex = 'Female'")]
)
def test_the_final_findings_cover_those_of_a_batch(shared, name, seed):
    path = shared / "data" / f"{name}.csv"
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    Random(0).shuffle(rows)
    with Monitor(seed, warmup=len(rows) // 5, depth=3) as monitor:
        monitor.feed(rows, wait=True)
        monitor.flush()
        (streamed,) = monitor.report().seeds
    (batch,) = parborist.scan({"events": path}, seed, depth=3).seeds
    confirmed = [each for each in batch.findings if each.verdict == "confirmed"]
    assert confirmed and streamed.matches == batch.matches
    for finding in confirmed:
        assert any(
            set(each.columns) <= set(finding.columns)
            and abs(each.value) >= abs(finding.value) - 0.05
            for each in streamed.findings
        ), finding.text
    counts = {each.sql: each.counts for each in batch.findings}
    shared_ones = [each for each in streamed.findings if each.sql in counts]
    assert shared_ones and all(each.counts == counts[each.sql] for each in shared_ones)


def test_a_new_key_is_searched_and_a_seed_may_wait_for_one(caplog):
    later = [
        {**each, "ward": {"floor": 3 if each["kind"] == "clinic" else 0}, "dose": n % 9}
        for n, each in enumerate(visits(2500, start=300))
    ]
    with Monitor([SEED, "dose > 6"], warmup=300, depth=1) as monitor:
        monitor.feed(visits(300))
        assert "s2 was not searched" in caplog.text
        labelled = monitor.feed(later, wait=True)
        monitor.flush()
        report = monitor.report()
    assert [("s2" in each["_privacy"]) for each in labelled] == [e["dose"] > 6 for e in later]
    floor = next(e for e in report.seeds[0].findings if e.columns == ["events.ward.floor"])
    assert all((floor.id in e["_privacy"]) == (e["kind"] == "clinic") for e in labelled[-500:])
    assert not report.warnings


def test_a_seed_with_no_match_yet_is_a_warning_and_is_searched_later(caplog):
    with Monitor(SEED, warmup=200, depth=1) as monitor:
        monitor.feed(each for each in visits(300) if each["kind"] != "clinic")
        assert "matches no row" in caplog.text
        assert "s1 was not searched" in monitor.report().warnings[0]
        labelled = monitor.feed(visits(2000, start=300), wait=True)
        (finding,) = monitor.report().seeds[0].findings
    assert all((finding.id in e["_privacy"]) == (e["wifi"] == "med") for e in labelled[-1000:])


def test_with_no_seed_the_catalogue_supplies_them_for_new_keys_too():
    faiths = itertools.cycle(["Muslim", "Christian", "Hindu", "Christian", "Jewish"])
    later = [{**each, "religion": next(faiths)} for each in visits(1200, start=300)]
    with Monitor(warmup=300, depth=1) as monitor:
        monitor.feed(visits(300))
        labelled = monitor.feed(later, wait=True)
        seeds = [each for each in monitor.report().seeds if each.category == "religion"]
    assert seeds and any(seeds[0].id in each["_privacy"] for each in labelled[-5:])


def test_a_whole_column_and_an_attribute_can_be_secret():
    options = {"attribute": "dear=price > 25", "warmup": 400, "depth": 1}
    with Monitor(["wifi", "dear = true"], **options) as monitor:
        labelled = list(monitor.label({**each, "ssid": each["wifi"]} for each in visits(900)))
        copy = monitor.report().seeds[0].findings[0]
    assert copy.columns == ["events.ssid"]
    assert all({"s1", copy.id} <= set(each["_privacy"]) for each in labelled)
    assert all(("s2" in each["_privacy"]) == (each["price"] > 25) for each in labelled)


def test_too_short_a_delay_stops_updating_but_not_labelling(caplog):
    with Monitor(SEED, warmup=200, half_life=200, max_delay="1us", depth=1) as monitor:
        labelled = list(monitor.label(visits(2000)))
        report = monitor.report()
    assert [f"their {level:.0%} interval" in caplog.text for level in LEVELS[1:]] == [True] * 5
    assert any("updating stopped" in each for each in report.warnings)
    assert report.seeds[0].findings[0].counts.units < 1000
    assert all(("s1.1" in each["_privacy"]) == (each["wifi"] == "med") for each in labelled)


def test_the_interval_widens_again_when_there_is_time():
    governor = Governor(0.005)
    for _ in range(30):
        governor.observe(0.001, 0.01)
    assert governor.stopped
    for _ in range(400):
        governor.observe(0.001, 0.0001)
    assert governor.level == 0.95


def test_a_scan_that_fails_is_said_and_labelling_goes_on(monkeypatch):
    with Monitor(SEED, warmup=200, half_life=100, depth=1) as monitor:
        monitor.feed(visits(200))
        failed = engine.Future()
        failed.set_exception(ParboristError("no memory"))
        monkeypatch.setattr(Inline, "submit", lambda *_: failed)
        assert len(list(monitor.label(visits(600, start=200)))) == 600
        assert "the last scan failed" in monitor.report().warnings[0]


@pytest.mark.parametrize(
    ("seed", "options", "message"),
    [
        ("knid = 'clinic'", {}, "no column 'knid'"),
        ("price > (SELECT avg(price) FROM events)", {}, "one event must decide"),
        (SEED, {"halflife": 5}, "Did you mean 'half_life'"),
        (SEED, {"warmup": 0}, "--warmup takes a whole number"),
        (SEED, {"max_delay": "soon"}, "--max-delay takes a time"),
        (SEED, {"per": "id"}, "--per needs --window"),
    ],
)
def test_bad_usage_is_refused(seed, options, message):
    with pytest.raises(ParboristError, match=message), Monitor(seed, **options) as monitor:
        list(monitor.label(visits(50)))
