"""`parborist stream`: opening its ends, and running it until it ends or a signal comes."""

import gc
import hashlib
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from parborist.errors import ParboristError, unknown
from parborist.query.text import counted
from parborist.scanning.options import scan_options
from parborist.scanning.requests import Seeds, given_requests
from parborist.stream.ends.base import Setting
from parborist.stream.ends.opening import broker_of, check_apart, open_sink, open_source
from parborist.stream.engine import Scans
from parborist.stream.inlet import Inlet
from parborist.stream.labeller import Labeller
from parborist.stream.options import StreamOptions, stream_options
from parborist.stream.pump import Pump
from parborist.stream.state import State
from parborist.stream.status import Status


def stream(
    source: str,
    scans: Scans,
    *,
    seed: Seeds = None,
    seeds: Seeds = None,
    out: str = "-",
    rejects: str | None = None,
    report: Path | None = None,
    state: Path | None = None,
    warmup_file: str | None = None,
    broker_settings: Path | None = None,
    follow: bool = False,
    table: str | None = None,
    key: str | None = None,
    **keywords: Any,
) -> None:
    """Label every event of a source. Only the main thread can call this, as it takes signals."""
    options, status = stream_options(keywords), Status()
    requests = [*given_requests(seeds), *given_requests(seed)]
    rejects = rejects or _rejects_path(out, state)
    places = {"SOURCE": source, "--warmup-file": warmup_file, "--out": out, "--rejects": rejects}
    check_apart({role: str(v) for role, v in {**places, "--report": report}.items() if v})
    if rejects == out == "-":
        raise ParboristError("Rejected lines cannot go where the events go. Change --rejects.")
    with ExitStack() as cleanup:
        folder = None if state is None else cleanup.enter_context(closing(State(state)))
        name = folder.name if folder else _name(source, out, [each.sql for each in requests])
        setting = Setting(name, status.log, options.max_size, bool(folder), follow)
        setting.table, setting.key = table, key
        setting.reading = scan_options(options.search).reading
        setting.most_held = sys.maxsize if options.grouped else options.warmup
        if broker_settings:
            from parborist.stream.ends.addresses import read_settings

            setting.broker = read_settings(broker_settings)
        append = bool(folder or broker_of(source))
        output = cleanup.enter_context(closing(open_sink(out, setting, append=append, mend=True)))
        refuse = cleanup.enter_context(closing(open_sink(rejects, setting, append=True)))
        events = cleanup.enter_context(closing(open_source(source, setting)))
        inlet = Inlet(events, setting)
        options = _with_types(options, events.types, setting)
        labeller = Labeller(
            requests, options, scans=scans, pace=inlet, log=status.log, state=folder, report=report
        )
        cleanup.callback(labeller.close)
        if events.label in labeller.positions:
            events.seek(labeller.positions[events.label])
        cleanup.enter_context(_running(setting))
        status.say(_opening(events.label, labeller, options, warmup_file))
        if warmup_file is not None and not labeller.engine.ready:
            labeller.gate.learn(warmup_file)
        Pump(events, inlet, (output, refuse), labeller, setting, status).run()
        _close(labeller, status, refuse.label, ended=setting.stopped is None and not folder)


@contextmanager
def _running(setting: Setting) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM asks for a stop, and a second one forces it."""

    def stop(*_: object) -> None:
        if setting.stopped is not None and time.monotonic() > setting.stopped + 0.5:
            raise KeyboardInterrupt
        setting.stopped = setting.stopped or time.monotonic()

    handlers = {each: signal.signal(each, stop) for each in (signal.SIGINT, signal.SIGTERM)}
    interval, thresholds = sys.getswitchinterval(), gc.get_threshold()
    # Neither the threads that write files nor the collector may hold up an event for long.
    sys.setswitchinterval(2e-4)
    gc.freeze()
    gc.set_threshold(20_000)
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        gc.set_threshold(*thresholds)
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _rejects_path(out: str, state: Path | None) -> str:
    if state is not None:
        return str(state / "rejects.jsonl")
    if out == "-" or "://" in out or (Path(out).exists() and not Path(out).is_file()):
        return "parborist-rejects.jsonl"
    return f"{os.path.splitext(out)[0]}.rejects.jsonl"  # noqa: PTH122 (Path's own refuses ".")


def _name(source: str, out: str, seeds: list[str]) -> str:
    """With no state, brokers know a stream by what it does."""
    places = [each.partition("?")[0].rpartition("@")[2] for each in (source, out)]
    return f"parborist-{hashlib.sha256(repr((places, seeds)).encode()).hexdigest()[:12]}"


def _with_types(options: StreamOptions, types: Any, setting: Setting) -> StreamOptions:
    """A table's text stays text, though its first rows look like numbers."""
    if not types:
        return options
    declared = {name.rpartition(".")[2]: kind for name, kind in setting.reading.types.items()}
    known = {name: kind for name, kind in types.items() if name.lower() not in declared}
    return replace(options, search={**options.search, "type": known | declared})


def _opening(label: str, labeller: Labeller, options: StreamOptions, sample: str | None) -> str:
    if labeller.engine.ready:
        return f"Reading {label}; going on after {counted(labeller.engine.events, 'event')}."
    if sample is not None:
        return f"Reading {label}, after a warm-up on the file."
    return f"Reading {label}; the warm-up holds the first {counted(options.warmup, 'event')}."


def _close(labeller: Labeller, status: Status, rejects: str, *, ended: bool) -> None:
    engine = labeller.engine
    if not engine.ready:
        status.log("no event came, so nothing was searched")
    rate = status.events / (time.monotonic() - status.started)
    status.say(f"Done: {status.line(rate, 0, engine.findings)}")
    for reason, count in status.reasons.most_common():
        status.say(f"{counted(count, 'line')} rejected to {rejects}, as {reason}")
    if ended and (unseen := engine.unseen()):
        names = (each.name for each in engine.knowledge().fields if not each.awaited)
        raise unknown("column", unseen[0], names)
