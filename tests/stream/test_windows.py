"""Groups and windows, on the times that events carry."""

from datetime import datetime, timedelta
from pathlib import Path
from random import Random

import duckdb
import pyarrow as pa
import pytest

from parborist import Monitor, ParboristError, Report
from tests.stream.events import SEED, events_in, text_of, unlabelled

START = datetime(2024, 1, 1)
GROUPS = {"per": "guest", "window": "1h", "depth": 1}


def trips(hours):
    """Each hour, some of 30 guests go to a clinic. Most of those take a taxi, and few others."""
    random, events = Random(0), []
    for hour in range(hours):
        for guest in range(30):
            ill = random.random() < 0.2
            taxi = random.random() < (0.95 if ill else 0.02)
            kinds = random.choices(["cafe", "gym", "park", "bus", "shop"], k=3)
            for kind in ["clinic" if ill else kinds[0], "taxi" if taxi else kinds[1], kinds[2]]:
                at = START + timedelta(hours=hour, seconds=random.randrange(3600))
                events.append({"guest": f"g{guest}", "at": at, "kind": kind})
    # They arrive up to five minutes late.
    events.sort(key=lambda each: each["at"] + timedelta(seconds=random.randrange(300)))
    return [{**each, "at": each["at"].isoformat()} for each in events]


def groups_of(sql, events):
    rows = [{**each, "at": datetime.fromisoformat(each["at"])} for each in events]
    with duckdb.connect() as connection:
        connection.register("events", pa.Table.from_pylist(rows))
        return set(connection.sql(sql).fetchall())


def test_groups_are_counted_and_labelled_as_in_a_batch(stream):
    events = trips(30)
    Path("in").write_text(text_of(events))
    stream("in", seed=SEED, warmup=700, out="out", report=Path("report.json"), **GROUPS)
    labelled, report = events_in(Path("out")), Report.load("report.json")
    assert unlabelled(labelled) == events and report.data.units == 900
    (seed,) = report.seeds
    finding = next(each for each in seed.findings if "taxi" in each.text)
    secret, matched = groups_of(seed.sql, events), groups_of(finding.sql, events)
    assert (finding.since, finding.verdict) == (0, "confirmed")
    assert finding.counts.cells[:3] == tuple(
        map(len, (secret & matched, secret - matched, matched - secret))
    )
    assert all(("s1" in each["_privacy"]) == (each["kind"] == "clinic") for each in labelled)
    assert all((finding.id in each["_privacy"]) == (each["kind"] == "taxi") for each in labelled)


def test_a_sequence_is_found_and_marks_its_events():
    events, random = [], Random(0)
    for number in range(600):
        ill = random.random() < 0.2
        kinds = ["cafe", "taxi"] if ill else ["taxi", "cafe"]
        for step, kind in enumerate(kinds):
            event = at(number // 20 * 60 + 10 * step + random.randrange(9), kind, f"g{number % 20}")
            events.append({**event, "ill": ill})
    with Monitor("ill = true", warmup=400, **{**GROUPS, "depth": 2}) as monitor:
        labelled = list(monitor.label(events))
        (finding,) = (e for e in monitor.report().seeds[0].findings if "and later" in e.text)
    assert all((finding.id in each["_privacy"]) == each["ill"] for each in labelled)


def at(minutes, kind="cafe", guest="new"):
    moment = START + timedelta(days=1, minutes=minutes)
    return {"guest": guest, "at": moment.isoformat(), "kind": kind}


@pytest.fixture
def monitor():
    Path("past.jsonl").write_text(text_of(trips(3)))
    seed = "SELECT guest FROM events WHERE kind = 'clinic' "
    seed += "GROUP BY guest, date_trunc('hour', \"at\") HAVING count(*) >= 2"
    with Monitor(seed, warmup_file="past.jsonl", lateness="10m", **GROUPS) as monitor:
        yield monitor


def test_a_window_is_held_until_it_closes_and_late_events_have_their_allowance(monitor):
    events = [at(5, "clinic"), at(6, "clinic", "other"), at(69), at(59, "clinic")]
    assert monitor.feed(events) == []
    first = monitor.feed(at(70))
    assert unlabelled(first) == events[:2]
    assert [each["_privacy"] for each in first] == [["s1"], []]
    late, lost = at(58, "clinic", "other"), {"guest": "new", "kind": "clinic"}
    rest = monitor.feed([late, lost]) + monitor.flush()
    assert unlabelled(rest) == [*events[2:], at(70)]
    assert [each["_privacy"] for each in rest] == [[], ["s1"], []]
    assert [event for event, _ in monitor.rejected] == [late, lost]
    assert "--lateness" in monitor.rejected[0][1]


def test_one_wrong_clock_does_not_stop_the_stream(monitor):
    wrong, events = at(10**7), [at(60 * hour + 30) for hour in range(6)]
    assert unlabelled(monitor.feed([events[0], wrong, *events[1:]])) == events[:-1]
    assert [event for event, _ in monitor.rejected] == [wrong]


def test_a_restart_goes_on_with_the_groups(stream):
    events = sorted(trips(8), key=lambda each: each["at"])
    for end in (450, len(events)):
        Path("in").write_text(text_of(events[:end]))
        options = {"out": "out", "report": Path("report.json"), "state": Path("state")}
        stream("in", seed=SEED, warmup=300, **options, **GROUPS)
    assert unlabelled(events_in(Path("out"))) == events
    assert Report.load("report.json").seeds[0].findings[0].counts.units == 240


@pytest.mark.parametrize(
    ("seed", "options", "message"),
    [
        ("SELECT guest FROM events GROUP BY guest HAVING count(*) > 3", {}, "--per and --window"),
        ("guest = (SELECT max(guest) FROM events)", GROUPS, "one group must decide"),
        (SEED, {"window": "1h", "time": "kind"}, "--time needs dates or times"),
    ],
)
def test_a_seed_that_needs_other_windows_is_refused(seed, options, message):
    with pytest.raises(ParboristError, match=message), Monitor(seed, **options) as monitor:
        list(monitor.label(trips(1)))
