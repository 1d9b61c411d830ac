"""Incremental bypassing: label at once, count, abandon early, and scan again off the path."""

import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from typing import Any, Protocol

from parborist.errors import ParboristError
from parborist.scanning.questions import Request
from parborist.stream import adopting
from parborist.stream.groups import rules_of
from parborist.stream.model import Change, Checkpoint, Job, Knowledge, Outcome
from parborist.stream.options import StreamOptions
from parborist.stream.pacing import LIVE_REVIEW, Governor, Schedule
from parborist.stream.reading import Batch
from parborist.stream.recent import Lines, Recent
from parborist.stream.tracking import Tracker


class Scans(Protocol):
    def submit(self, job: Job) -> "Future[Outcome]": ...

    def close(self) -> None: ...


class Pace:
    """Whether events come as they happen. A replay of older ones can afford to wait for a scan."""

    live = False

    def wait(self, scan: "Future[Any]", *, must: bool) -> None:
        """Wait for a scan to end; unless it `must`, only while this is a replay."""
        if must or not self.live:
            wait([scan])


@dataclass(frozen=True)
class _Running:
    """A scan of the events and units up to these. A replay takes it up at event `due`."""

    result: "Future[Outcome]"
    events: int
    units: int
    due: int


class Engine:
    """Labels lines by what is known, and keeps that up to date. `log` gets changes and warnings."""

    def __init__(
        self,
        requests: list[Request],
        options: StreamOptions,
        scans: Scans,
        pace: Pace,
        log: Callable[[Change | str], None],
    ) -> None:
        self._requests, self._options, self._scans = requests, options, scans
        self.pace, self._log = pace, log
        self.recent = Recent(options.store, whole=options.grouped)
        self._schedule, self._governor = Schedule(options), Governor(options.max_delay)
        self._running: _Running | None = None
        self._novel = self.ready = False
        self._spent = 0.0
        self.events = self.units = self.scanned = self._reviewed = self._review_at = 0
        self.taken: Counter[str] = Counter()
        self._once_sure: set[str] = set()
        self._seen: set[str] = set()
        self.troubles: dict[str, str] = {}
        self._use(Knowledge())

    @property
    def room(self) -> int:
        """How many events may be labelled before the next review."""
        return self._review_at - self.events

    @property
    def counting(self) -> bool:
        return not self._governor.stopped

    def resume(self, checkpoint: Checkpoint, recent: Lines) -> None:
        known, scanned = checkpoint.known, checkpoint.scanned
        known = known if checkpoint.counting else adopting.restarted(known)
        self.recent.add(recent.split())
        self.events = self._reviewed = known.events
        self.units, self.scanned, self._novel, self.ready = known.units, scanned, True, True
        self._use(known)
        self._schedule.scanned(scanned, self._tracker.matches.tolist())
        self._plan()

    def warm_up(self, lines: list[bytes], sample: Any = None) -> list[bytes]:
        """Scan the first events, or a sample. Returns the sample's events, to be counted."""
        job = Job(Lines((b"\n".join(lines),), len(lines)), *self._brief(), True, sample)
        self.pace.wait(scan := self._scans.submit(job), must=True)
        outcome = scan.result()
        self.ready, self.scanned = True, outcome.found.events
        self._adopt(outcome, outcome.found.units)
        return outcome.lines

    def settle(self) -> None:
        """The warm-up's events have been labelled. Count them, without weighing them twice."""
        self._reviewed = self.scanned = self.events
        known = replace(self._tracker.knowledge(), events=self.events, units=self.units)
        self._use(adopting.recounted(known, self._tracker, self._tracker.tally))
        self._novel = False
        self._schedule.scanned(self.events, self._tracker.matches.tolist())
        self._plan()

    def label(self, lines: list[bytes]) -> tuple[Batch, list[bytes]]:
        """The lines as read, and an ending for each good one. Follow it with `review`."""
        started = time.thread_time()
        batch, patterns, units = self._rules.test(lines)
        if not self._governor.stopped:
            self._tracker.tally.update(units)
        self.recent.add(batch.good(batch.lines))
        self.events += len(patterns)
        self.units += len(units)
        for name in self._awaited:
            if any(each is not None for each in batch.columns.get(name, ())):
                self._seen.add(name)
        if batch.novel:
            self._novel = True
            self._schedule.hasten(self.events)
        endings = list(map(self._rules.endings.of, patterns))
        self._spent += time.thread_time() - started
        return batch, endings

    def review(self) -> None:
        """Update the counts, retire what no longer reveals, and start or take up a scan."""
        started, events = time.thread_time(), self.events - self._reviewed
        self._update()
        hopeless = [] if self._governor.stopped else self._tracker.hopeless(self._governor.level)
        if events:
            share = min(LIVE_REVIEW / events, 1)
            # An event of a group waits for its window in any case.
            self._govern(
                0 if self._options.grouped else self._spent / events,
                (time.thread_time() - started) * share,
            )
        self._spent = 0.0
        if hopeless:
            self._abandon(hopeless)
        if not self._governor.stopped:
            self._tend()
        self._plan()

    def finish(self, *, scan: bool) -> None:
        """Bring the counts up to the last event, and with `scan` the findings too."""
        self._update()
        if self._governor.stopped:
            return
        if self._running and (scan or self._running.result.done()):
            self._collect(must=True)
        self._abandon(self._tracker.hopeless(self._governor.level))
        if scan and self.scanned < self.events:
            self._start()
            self._collect(must=True)
        self._recount(self._schedule.window)

    def knowledge(self) -> Knowledge:
        """What is known as of the last event."""
        self._update()
        return replace(self._tracker.knowledge(), events=self.events, units=self.units)

    def unseen(self) -> list[str]:
        """The keys that a seed reads, but that no event has had a value for."""
        awaited = [each.name for each in self.knowledge().fields if each.awaited]
        return [name for name in awaited if name not in self._seen]

    def _update(self) -> None:
        self._tracker.update(self.events - self._reviewed, self._options.half_life)
        self._reviewed = self.events

    def _use(self, known: Knowledge) -> None:
        """The attribute `known` keeps the counts as they are now; `knowledge` has the latest."""
        self.known, self._rules = known, rules_of(known)
        self._awaited = [each.name for each in known.fields if each.awaited]
        sure = [each for each in known.tracked if each.finding.verdict == "confirmed"]
        self._schedule.settled = 0 < len({each.seed for each in sure}) == len(known.seeds)
        self._once_sure &= {each.key for each in known.tracked}
        self._once_sure |= {each.key for each in sure}
        self.findings = [each.finding.id for each in known.tracked]
        self._tracker = Tracker(known, self._rules.matcher, self._options.alpha)

    def _plan(self) -> None:
        self._review_at = self.events + self._schedule.review(self.events, live=self.pace.live)
        if self._running and self._running.due > self.events:
            self._review_at = min(self._review_at, self._running.due)

    def _brief(self) -> tuple[Knowledge, list[Request], Any]:
        return self.knowledge(), self._requests, self._options.search

    def _tend(self) -> None:
        live, running = self.pace.live, self._running
        due = self._schedule.due(self.events, self._tracker.matches.tolist(), live=live)
        if running and (live or self.events >= running.due or (due and self._schedule.hurried)):
            self._collect(must=False)
        if due and not self._running:
            self._start()

    def _start(self) -> None:
        lines = self.recent.last(self._schedule.window)
        job = Job(lines, *self._brief(), self._novel, live=self.pace.live)
        due = self.events + self._schedule.lag(self.events)
        self._running = _Running(self._scans.submit(job), self.events, self.units, due)
        self._schedule.scanned(self.events, self._tracker.matches.tolist())
        self._novel = False

    def _collect(self, *, must: bool) -> None:
        running = self._running
        assert running is not None
        self.pace.wait(running.result, must=must)
        if running.result.done():
            self._running = None
            try:
                outcome = running.result.result()
            except ParboristError as error:
                self._novel = True
                self.trouble("scan", f"the last scan failed, so new leaks may be missed: {error}")
                return
            self.troubles.pop("scan", None)
            self.scanned = running.events
            if self._adopt(outcome, running.units):
                self._recount(
                    min(LIVE_REVIEW * (2 if self.pace.live else 8), self._schedule.window)
                )

    def _adopt(self, outcome: Outcome, scanned_until: int) -> bool:
        before = self.knowledge()
        half_life = self._options.half_life
        known, changes = adopting.adopt(before, outcome, scanned_until, half_life, self.taken)
        self._use(known)
        for change in changes:
            self._log(change)
        for warning in known.warnings:
            if warning not in before.warnings:
                self._log(warning)
        return bool(changes)

    def _abandon(self, keys: list[str]) -> None:
        """If a finding that was once confirmed is among them, its leak may have moved."""
        reason = f"its {self._governor.level:.0%} interval no longer reaches {self._options.alpha}"
        known, changes = adopting.retire(self.knowledge(), dict.fromkeys(keys, reason))
        if not self._once_sure.isdisjoint(keys):
            self._schedule.hasten(self.events)
        self._use(known)
        for each in changes:
            self._log(each)

    def _recount(self, events: int) -> None:
        """Count what was taken up lately on so many of the latest events."""
        known, lines = self.knowledge(), self.recent.last(events)
        counted = [each.finding.counts.units for each in known.tracked if each.finding.counts]
        counted += [each.report.units for each in known.seeds]
        if min(counted, default=known.units) < min(lines.count, known.units):
            latest = Counter(self._rules.units(lines.split()))
            self._use(adopting.recounted(known, self._tracker, latest))

    def _govern(self, labelling: float, updating: float) -> None:
        governor = self._governor
        step, stopped = governor.step, governor.stopped
        governor.observe(labelling, updating)
        if governor.stopped and not stopped:
            self.trouble(
                "stopped",
                f"to keep to --max-delay, updating stopped after {self.events:,} events; later "
                "events were labelled, but are not counted or searched",
            )
        elif stopped and not governor.stopped:
            del self.troubles["stopped"]
            self._use(adopting.restarted(self.knowledge()))
            self._schedule.hasten(self.events)
        elif governor.step > step:
            self.trouble(
                "narrowed",
                f"to keep to --max-delay, queries were abandoned by their {governor.level:.0%} "
                "interval, so some that may reveal a seed stopped labelling events",
            )

    def trouble(self, topic: str, warning: str) -> None:
        """Log a warning, and keep it for the report."""
        if self.troubles.get(topic) != warning:
            self._log(warning)
        self.troubles[topic] = warning
