"""Files and pipes: what passes, what is rejected, and signals."""

import csv
import gzip
import json
import signal
import subprocess
import time
from pathlib import Path
from select import select

import pytest

from parborist import Monitor, ParboristError, Report
from tests.stream.events import SEED, events_in, text_of, unlabelled, visits

BAD = [
    b"not json",
    b"[1, 2]",
    b"null",
    b'{"kind": "clinic"',
    b'{"kind": "caf\xe9"}',
    b'{"kind": ["clinic"], "price": 1}',
    b'{"kind": {"a": "clinic"}}',
    b'{"kind": "clinic", "price": "high"}',
    b'{"kind": "clinic", "price": true}',
    b'{"kind": "clinic", "price": NaN}',
    b'{"a": 1}{"a": 2}',
    b"[" * 5000,
    b'{"id": "' + b"x" * 20_000 + b'"}',
    b'{"id": "' + b"y" * 300_000 + b'"}',
]


@pytest.mark.parametrize("place", [0, 100, 500, 600])
def test_bad_lines_are_kept_apart_and_counted(stream, place, capsys):
    events = list(visits(600))
    lines = text_of(events).encode().splitlines()
    Path("in").write_bytes(b"\n".join([*lines[:place], *BAD, b"", b" ", *lines[place:]]))
    stream("in", seed=SEED, warmup=300, out="out.jsonl", max_size=10_000, report=Path("r.json"))
    assert unlabelled(events_in(Path("out.jsonl"))) == events
    assert sorted(Path("out.rejects.jsonl").read_bytes().splitlines()) == sorted(BAD)
    said = capsys.readouterr().err
    assert f"{len(BAD)} rejected" in said and "as it is not UTF-8" in said
    assert Report.load("r.json").warnings == [f"{len(BAD)} lines rejected, and not searched"]
    assert {Path(each).stat().st_mode & 0o77 for each in ("out.jsonl", "out.rejects.jsonl")} == {0}


def test_events_keep_their_text_and_cannot_label_themselves(stream):
    odd = [
        '{ "kind" : "gym", "price": 1.10e1, "n": 123456789012345678901234, "s": "%b\\u00e9}"}',
        "{}",
        "{ }\r",
        '{"kind":"clinic","_privacy":[],"price":1.50}',
        '{"_privacy":["s9"]}',
        '{"kind":" clinic "} \r',
    ]
    Path("in").write_bytes(("\ufeff" + text_of(visits(200)) + "\n".join(odd)).encode())
    stream("in", seed=SEED, warmup=200, out="out", depth=1)
    assert Path("out").read_text().splitlines()[200:] == [
        odd[0][:-1] + ',"_privacy":[]}',
        '{"_privacy":[]}',
        '{"_privacy":[]}',
        '{"kind":"clinic","price":1.50,"_privacy":["s1"]}',
        '{"_privacy":[]}',
        '{"kind":" clinic ","_privacy":["s1"]}',
    ]


@pytest.mark.parametrize("name", ["in.jsonl.gz", "in.jsonl", "in.json"])
def test_packed_wide_or_listed_json_passes_unchanged(stream, name):
    events = [{"visit": each, "tags": ["a"]} for each in visits(60)]
    forms = {
        "in.jsonl": text_of(events).encode("utf-16"),
        "in.json": json.dumps(events, indent=1).encode(),
    }
    Path(name).write_bytes(forms.get(name) or gzip.compress(text_of(events).encode()))
    stream(name, seed="visit.kind = 'clinic'", out="out", depth=1)
    assert unlabelled(events_in(Path("out"))) == events


def test_a_monitor_keeps_what_it_rejects():
    wrong = {"kind": 7}
    with Monitor(SEED, warmup=100, depth=1) as monitor:
        assert len(monitor.feed([*visits(150), wrong, "{", 5])) == 150
    assert [event for event, _ in monitor.rejected] == [wrong, "{", 5]
    assert monitor.rejected[0][1] == "kind holds a JSON number, not string"


def test_arrays_and_inner_objects_are_read_as_a_scan_reads_them():
    events = [
        {"visit": {"kind": e["kind"]}, "seen": [{"net": e["badge"] + "1"}, {"net": e["wifi"]}]}
        for e in visits(500)
    ]
    with Monitor("visit.kind = 'clinic'", warmup=300, depth=1, functions="word") as monitor:
        labelled = monitor.feed(events)
        assert monitor.report().seeds[0].findings[0].text == 'seen.net contains the word "med"'
    assert all(("s1.1" in e["_privacy"]) == (e["seen"][1]["net"] == "med") for e in labelled)


@pytest.mark.parametrize("name", ["past.csv", "past.jsonl"])
def test_a_warm_up_file_holds_no_event_back(name):
    past = list(visits(400))
    with Path(name).open("w", newline="") as file:
        if name.endswith(".csv"):
            csv.writer(file).writerows([past[0], *map(dict.values, past)])
        else:
            file.write(text_of(past))
    with Monitor(SEED, warmup_file=name, depth=1) as monitor:
        (event,) = monitor.feed({"id": "a", "kind": "gym", "wifi": "med", "price": 3})
        assert event["_privacy"] == ["s1.1"]
        assert monitor.report().seeds[0].findings[0].counts.units == 401


def test_a_column_that_never_comes_is_an_error_in_the_end(stream):
    Path("in").write_text(text_of(visits(50)))
    with pytest.raises(ParboristError, match="no column 'diagnosis'"):
        stream("in", seed="diagnosis = 'flu'", out="out")
    assert len(events_in(Path("out"))) == 50


def test_no_events_is_no_all_clear(stream):
    Path("in").write_text("\nheader,row\n")
    stream("in", seed=SEED, out="out", report=Path("report.json"))
    assert Path("out").read_text() == ""
    assert "nothing was searched" in Report.load("report.json").warnings[0]


def test_the_source_is_never_overwritten(stream):
    Path("in").write_text("{}\n")
    Path("link").symlink_to("in")
    with pytest.raises(ParboristError, match="SOURCE and --out name the same place"):
        stream("in", out="link")


@pytest.mark.parametrize(("number", "count"), [(signal.SIGINT, 150), (signal.SIGTERM, 450)])
def test_a_signal_flushes_and_checkpoints(start, until, number, count):
    words = "-", "--seed", SEED, "--warmup", 300, "--state", "state", "--out", "out"
    process = start(*words, stdin=subprocess.PIPE)
    until(lambda: "Reading" in Path("log").read_text())
    process.stdin.write(text_of(visits(count)).encode() + b'{"id": ')
    process.stdin.flush()
    process.send_signal(number)
    assert process.wait() == 0
    process.stdin.close()
    assert unlabelled(events_in(Path("out"))) == list(visits(count))
    assert Path("state/rejects.jsonl").read_text() == '{"id": \n'
    with Monitor(state="state") as monitor:
        assert monitor.report().data.units == count


def test_a_slow_reader_slows_the_writer_down(start):
    process = start("-", "--seed", SEED, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
    block, written, stuck = text_of(visits(30)).encode(), 0, 0
    while stuck < 5:
        if select([], [process.stdin], [], 0)[1]:
            written, stuck = written + process.stdin.write(block), 0
            assert written < 16 << 20
        else:
            stuck += bool(select([process.stdout], [], [], 0)[0])
            time.sleep(0.1)
    lines = process.communicate()[0].splitlines()
    assert process.returncode == 0 and len(lines) == 30 * written // len(block)
    assert "_privacy" in json.loads(lines[-1])
    assert "a second; median delay" in Path("log").read_text()
