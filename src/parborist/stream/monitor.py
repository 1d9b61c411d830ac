"""`parborist.Monitor`: a stream's labels for events that a program hands in."""

import logging
import os
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from typing import Any, Self

import orjson

from parborist.errors import ParboristError
from parborist.report.model import Report
from parborist.scanning.requests import Seeds, given_requests
from parborist.stream.engine import Pace
from parborist.stream.gate import Released
from parborist.stream.labeller import Labeller
from parborist.stream.model import Change
from parborist.stream.options import stream_options
from parborist.stream.pacing import SAVE_SECONDS, TICK_SECONDS
from parborist.stream.reading import BLANK, LABEL, Event, one_line
from parborist.stream.samples import plain
from parborist.stream.state import State
from parborist.stream.worker import Worker

_log = logging.getLogger("parborist")
Given = Mapping[str, Any] | str | bytes


class Monitor:
    """Labels events, while its findings follow the data. Use it in a `with` block, or close it.

    seeds: as for `scan`. With none, the GDPR catalogue supplies them.
    warmup_file: a path or a frame to warm up on, in place of the first `warmup` events.
    state, report: the folder for checkpoints, and a file that is kept up to date.
    on_change: called when a query begins or ceases to label events.
    options: the other flags of `parborist stream`, such as `warmup=500` or `half_life=10_000`.

    An event is a dict, or the JSON text of one. It comes back as a new dict with `_privacy`.
    Anything else is added to the list `rejected`, with the reason.
    """

    def __init__(
        self,
        seeds: Seeds = None,
        *,
        seed: Seeds = None,
        warmup_file: Any = None,
        state: str | os.PathLike[str] | None = None,
        report: str | os.PathLike[str] | None = None,
        on_change: Callable[[Change], None] | None = None,
        **options: Any,
    ) -> None:
        chosen = stream_options(options)
        requests = [*given_requests(seeds), *given_requests(seed)]
        self.rejected: list[tuple[Any, str]] = []
        self._waiting: deque[Any] = deque()
        self._pace = Pace()
        self._reviewed = self._saved = time.monotonic()

        def log(news: Change | str) -> None:
            _log.log(logging.WARNING if isinstance(news, str) else logging.INFO, "%s", news)
            if on_change and isinstance(news, Change):
                on_change(news)

        with ExitStack() as cleanup:
            folder = None if state is None else cleanup.enter_context(closing(State(state)))
            scans = cleanup.enter_context(closing(Worker()))
            self._labeller = Labeller(
                requests, chosen, scans=scans, pace=self._pace, log=log, state=folder, report=report
            )
            cleanup.callback(self._labeller.close)
            if warmup_file is not None and not self._labeller.engine.ready:
                self._labeller.gate.learn(warmup_file)
            self._release = weakref.finalize(self, cleanup.pop_all().close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            self.close()
        self._release()

    def feed(self, events: Given | Iterable[Given], *, wait: bool = False) -> list[Event]:
        """Take one event or several, and return those that are ready, in order.

        Events are held only for the warm-up, or until their window closes. With `wait`, a scan
        that is due is waited for, so that the same events always get the same labels.
        """
        self._check_open()
        given = [events] if isinstance(events, Mapping | str | bytes) else list(events)
        self._pace.live = not wait
        self._waiting += given
        labeller, now = self._labeller, time.monotonic()
        if not wait and labeller.engine.ready and now > self._reviewed + TICK_SECONDS:
            labeller.engine.review()
            self._reviewed = now
        ready = self._ready(labeller.gate.feed(list(map(_line, given))))
        due = labeller.changed or now > self._saved + SAVE_SECONDS
        if due and labeller.saves and not labeller.busy:
            labeller.save(labeller.snapshot())
            self._saved = now
        return ready

    def label(self, events: Iterable[Given]) -> Iterator[Event]:
        """Replay recorded events: yield each with its labels, waiting for scans, then flush."""
        for event in events:
            yield from self.feed([event], wait=True)
        yield from self.flush()

    def flush(self) -> list[Event]:
        """Return the events that are still held, and scan the latest ones."""
        self._check_open()
        self._pace.live = False
        ready = self._ready(self._labeller.gate.flush())
        self._labeller.engine.finish(scan=True)
        return ready

    def report(self) -> Report:
        """The findings as they stand."""
        return self._labeller.report()

    def close(self) -> None:
        """Write the checkpoint and the report, and stop. Call `flush` first for held events."""
        if not self._release.alive:
            return
        try:
            if self._waiting:
                _log.warning("%d held events were not flushed before closing", len(self._waiting))
            self._labeller.engine.finish(scan=False)
            self._labeller.save(self._labeller.snapshot())
            self._labeller.wait()
        finally:
            self._release()

    def _check_open(self) -> None:
        if not self._release.alive:
            raise ParboristError("This Monitor is closed. Make a new one, with the same state.")

    def _ready(self, released: list[Released]) -> list[Event]:
        ready = []
        for each in released:
            labelled = zip(each.events, each.endings, strict=True)
            for place in range(each.count):
                given = self._waiting.popleft()
                if place not in each.bad:
                    line, ending = next(labelled)
                    event = given if isinstance(given, Mapping) else orjson.loads(line)
                    ready.append({**event, LABEL: orjson.loads(b"{" + ending[1:])[LABEL]})
                elif (reason := each.bad[place][1]) != BLANK:
                    if not self._labeller.rejected:
                        _log.warning("an event was rejected, as %s; see Monitor.rejected", reason)
                    self._labeller.rejected += 1
                    self.rejected.append((given, reason))
        return ready


def _line(event: object) -> bytes:
    if isinstance(event, str | bytes):
        return one_line(event.encode(errors="surrogatepass") if isinstance(event, str) else event)
    try:
        event = dict(event) if isinstance(event, Mapping) else event
        return orjson.dumps(event, plain, orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS)
    except orjson.JSONEncodeError:
        return b"?"
