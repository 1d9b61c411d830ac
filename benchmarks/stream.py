"""Throughput, delay and memory of `parborist stream`, on check-ins drawn from the public ones."""

import csv
import os
import random
import statistics
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path
from select import select
from tempfile import TemporaryDirectory

import orjson

from benchmarks.measure import DATA, PARBORIST, SCRATCH, run, target

EVENTS = 1_000_000
RATE, SECONDS = 10_000, 12
STREAM = [*PARBORIST, "stream", "--seed", "brand = 'Hospital'", "--warmup", "10000"]
BARE = """
import sys, orjson
with open(sys.argv[1], "rb") as source, open(sys.argv[2], "wb") as out:
    for line in source:
        out.write(orjson.dumps(orjson.loads(line)) + b"\\n")
"""


def events_file(count: int) -> Path:
    path = SCRATCH / f"checkins-{count}.jsonl"
    if not path.exists():
        SCRATCH.mkdir(parents=True, exist_ok=True)
        kinds = {"name": int, "lati": float, "long": float, "time": int}
        with (DATA / "checkins.csv").open(encoding="utf-8") as file:
            rows = [{k: kinds.get(k, str)(v) for k, v in r.items()} for r in csv.DictReader(file)]
        lines, generator = [orjson.dumps(row) + b"\n" for row in rows], random.Random(0)
        with path.open("wb") as file:
            file.writelines(generator.choice(lines) for _ in range(count))
    return path


def throughput() -> None:
    source, out = events_file(EVENTS), SCRATCH / "labelled.jsonl"
    bare = run(sys.executable, "-c", BARE, source, out)
    ours = run(*STREAM, source, "--out", out)
    print(f"{EVENTS:,} events: bare loop {bare.seconds:.2f} s, stream {ours.seconds:.2f} s")
    target("time against the bare loop", ours.seconds / bare.seconds, at_most=3)


def memory() -> None:
    """The peaks of the stream and its worker, once the store is full and has been scanned."""
    peaks = []
    for count in (EVENTS // 5, 2 * EVENTS):
        words = [*STREAM, events_file(count), "--out", os.devnull, "--report", SCRATCH / "r.json"]
        peak: dict[str, int] = {}
        with subprocess.Popen(words, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak |= _peaks(process.pid)
                time.sleep(0.02)
        peaks.append(sum(peak.values()) / 1024)
        print(f"{count:,} events: {peaks[-1]:.0f} MB in {len(peak)} processes")
    target("memory after ten times the events", peaks[1] / peaks[0], at_most=1.1)


def _peaks(process: int) -> dict[str, int]:
    try:
        own = [str(process), *Path(f"/proc/{process}/task/{process}/children").read_text().split()]
        texts = {each: Path(f"/proc/{each}/status").read_text() for each in own}
        return {each: int(text.split("VmHWM:")[1].split()[0]) for each, text in texts.items()}
    except (OSError, IndexError):
        return {}


def delays(words: list[object], warm_up: list[bytes], lines: list[bytes]) -> list[float]:
    """For each line, the milliseconds from when it was due to be sent until it came back."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(list(map(str, words)), bufsize=0, **pipes) as process:
        into, back = process.stdin.fileno(), process.stdout.fileno()
        os.set_blocking(into, False)
        unsent, waiting = b"".join(warm_up), len(warm_up)
        while waiting:
            readable, writable, _ = select([back], [into] * bool(unsent), [])
            unsent = unsent[os.write(into, unsent[:65536]) :] if writable else unsent
            waiting -= os.read(back, 1 << 20).count(b"\n") if readable else 0
        start, sent, seen = time.perf_counter(), 0, list[float]()
        while len(seen) < len(lines):
            due = min(int((time.perf_counter() - start) * RATE) + 1, len(lines))
            unsent, sent = unsent + b"".join(lines[sent:due]), due
            if unsent and select([], [into], [], 0)[1]:
                unsent = unsent[os.write(into, unsent) :]
            if select([back], [], [], max(start + sent / RATE - time.perf_counter(), 0))[0]:
                count, now = os.read(back, 1 << 20).count(b"\n"), time.perf_counter() - start
                seen += [1000 * (now - n / RATE) for n in range(len(seen), len(seen) + count)]
        process.communicate()
    return seen


def delay() -> None:
    """With this half-life a scan starts every second, beside checkpoints and reports."""
    with events_file(EVENTS).open("rb") as file:
        warm_up, lines = list(islice(file, 10_000)), list(islice(file, RATE * SECONDS))
    pipe = statistics.median(delays(["cat"], warm_up[:10], lines[:RATE]))
    with TemporaryDirectory() as folder:
        files = "--state", folder, "--report", f"{folder}/report.html"
        seen = delays([*STREAM, "-", "--half-life", "5000", *files], warm_up, lines)
    print(f"through cat the median is {pipe:.3f} ms, which is not taken off; worst {max(seen):.1f}")
    target("median delay, ms", statistics.median(seen), at_most=0.5)
    target("99th percentile of delay, ms", statistics.quantiles(seen, n=100)[98], at_most=5)


if __name__ == "__main__":
    for part in (throughput, delay, memory):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
