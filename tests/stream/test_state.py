"""Checkpoints, restarts, and sources that grow."""

import csv
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from parborist import Monitor, ParboristError, Report
from parborist.stream.ends import tables
from parborist.stream.ends.base import Setting
from parborist.stream.ends.opening import open_source
from tests.stream.events import SEED, events_in, matching, table_of, text_of, unlabelled, visits

OPTIONS = {"seed": SEED, "warmup": 300, "depth": 1, "state": Path("state")}
FILES = {"out": "out", "report": Path("report.json")}


def check_whole(events):
    """The output has each event once, and the report counts them all."""
    assert unlabelled(events_in(Path("out"))) == events
    (seed,) = Report.load("report.json").seeds
    secret, matched = (matching(each.sql, events) for each in (seed, seed.findings[0]))
    assert (seed.findings[0].id, seed.findings[0].since) == ("s1.1", 0)
    assert seed.findings[0].counts.cells == table_of(secret, matched, len(events))


def test_a_later_run_takes_only_the_new_lines_of_a_file(stream):
    events = list(visits(1500))
    text = text_of(events)
    for end in (len(text) // 3, len(text) // 2, len(text) // 2, len(text) - 1, len(text)):
        Path("in").write_text(text[:end])
        stream("in", **OPTIONS, **FILES, store=400)
    check_whole(events)
    assert not Path("state/rejects.jsonl").exists()
    assert {each.stat().st_mode & 0o77 for each in [Path("state"), *Path("state").iterdir()]} == {0}


def test_a_replaced_file_is_read_from_its_start(stream, capsys):
    events = list(visits(1000))
    for part in (events[:400], events[400:]):
        Path("in").write_text(text_of(part))
        stream("in", **OPTIONS, **FILES)
        with Path("out").open("a") as out:
            out.write('{"id": "cut sho' * (len(part) == 400))
    check_whole(events)
    assert "not the file that was read before" in capsys.readouterr().err


@pytest.mark.parametrize("key", [None, "day"])
@pytest.mark.parametrize("name", ["in.db", "in.csv"])
def test_a_later_run_takes_only_the_new_rows_of_a_table(stream, monkeypatch, name, key):
    monkeypatch.setattr(tables, "PAGE", 70)
    events = [
        {"n": n * 7919 % 1000 if key else n, "day": f"2024-01-{n // 250 + 1:02}", **each}
        for n, each in enumerate(visits(1000))
    ]
    columns = "n INTEGER " + "PRIMARY KEY" * (not key) + ", day, id, kind, wifi, badge, price"
    for start, end in ((0, 400), (400, 400), (400, 1000)):
        rows = [list(each.values()) for each in events[start:end]]
        if name == "in.csv":
            with Path(name).open("a", newline="") as file:
                csv.writer(file).writerows([events[0]] * (not start) + rows)
        else:
            with closing(sqlite3.connect(name)) as database, database:
                database.execute(f"CREATE TABLE IF NOT EXISTS visits ({columns})")
                database.executemany("INSERT INTO visits VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        stream(name, **OPTIONS, **FILES, key=key)
    check_whole(events)


def test_a_table_with_no_key_is_refused(stream):
    with closing(sqlite3.connect("in.db")) as database:
        database.executescript("CREATE TABLE t (a TEXT PRIMARY KEY); INSERT INTO t VALUES ('x');")
    with pytest.raises(ParboristError, match="with --key"):
        stream("in.db", **OPTIONS, **FILES)


@pytest.mark.parametrize("name", ["in.jsonl", "in.csv"])
def test_a_source_is_followed_as_it_grows(name, monkeypatch):
    monkeypatch.setattr(tables, "POLL_SECONDS", 0)
    parts = ['{"n":1}\n', '{"n":2}\n'] if name == "in.jsonl" else ["n\n1\n", "2\n"]
    Path(name).write_text(parts[0])
    with closing(open_source(name, Setting("", print, 100, follow=True))) as source:
        assert source.read(0).lines == [b'{"n":1}']
        assert source.read(0) is None
        Path(name).write_text("".join(parts))
        assert next(filter(None, (source.read(0) for _ in range(5)))).lines == [b'{"n":2}']


def test_a_seed_given_twice_is_watched_once():
    for start in (0, 300):
        with Monitor([SEED], **OPTIONS) as monitor:
            labelled = list(monitor.label(visits(300, start=start)))
        assert {name for each in labelled for name in each["_privacy"]} == {"s1", "s1.1"}


def test_an_id_given_out_after_the_last_checkpoint_is_not_used_again():
    changes = []
    with Monitor(**OPTIONS, half_life=100) as monitor:
        monitor.feed(visits(300))
    saved = Path("state/checkpoint").read_bytes()
    for name in ("badge", "tag"):
        Path("state/checkpoint").write_bytes(saved)
        with Monitor(**OPTIONS, half_life=100, on_change=changes.append) as monitor:
            for event in visits(700, start=300, moves_at=0):
                monitor.feed({name: event.pop("badge"), **event}, wait=True)
    texts = {each.id: each.text for each in changes}
    assert {"badge is med", "tag is med"} <= set(texts.values())
    assert all(texts[each.id] == each.text for each in changes)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda data: data[: len(data) // 2], "state/checkpoint is damaged"),
        (lambda data: data.replace(b"clinic", b"clinik"), "state/checkpoint is damaged"),
        (lambda data: b"", "state/checkpoint is damaged"),
        (lambda data: b"[]\n", "state/checkpoint is damaged"),
        (lambda data: data.replace(b'"format":1', b'"format":2'), "Upgrade parborist"),
    ],
)
def test_a_damaged_checkpoint_is_named_and_left(harm, message):
    Path("state").mkdir()
    damaged = harm(Path(__file__).with_name("checkpoint-format-1").read_bytes())
    Path("state/checkpoint").write_bytes(damaged)
    with pytest.raises(ParboristError, match=message):
        Monitor(**OPTIONS)
    assert Path("state/checkpoint").read_bytes() == damaged


def test_a_checkpoint_of_format_1_resumes_with_no_warm_up():
    Path("state").mkdir()
    shutil.copy(Path(__file__).with_name("checkpoint-format-1"), "state/checkpoint")
    with pytest.raises(ParboristError, match=f'was made with --seed "{SEED}"'):
        Monitor("kind = 'gym'", state="state")
    with Monitor(state="state") as monitor:
        with pytest.raises(ParboristError, match="Another stream is using"):
            Monitor(state="state")
        assert monitor.feed({"kind": "clinic", "wifi": "med"})[0]["_privacy"] == ["s1", "s1.1"]
        assert monitor.report().seeds[0].findings[0].counts.units == 301
