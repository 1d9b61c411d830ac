"""One stream from its options to its files: what the command and `Monitor` have in common."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from parborist.errors import ParboristError
from parborist.query.text import counted
from parborist.report.model import Report
from parborist.report.saving import check_target
from parborist.scanning.questions import Request
from parborist.stream.engine import Engine, Pace, Scans
from parborist.stream.gate import Gate
from parborist.stream.model import Change, Checkpoint, Knowledge
from parborist.stream.options import StreamOptions
from parborist.stream.recent import Lines
from parborist.stream.reporting import report_of
from parborist.stream.state import State
from parborist.stream.windows import WindowGate

_LASTING = "attribute", "per", "window", "time", "exclude"


@dataclass(frozen=True)
class Snapshot:
    checkpoint: Checkpoint
    recent: Lines
    warnings: list[str]


class Labeller:
    """Starts from the checkpoint, if there is one, and writes files on a thread of their own."""

    def __init__(
        self,
        requests: list[Request],
        options: StreamOptions,
        *,
        scans: Scans,
        pace: Pace,
        log: Callable[[Change | str], None],
        state: State | None,
        report: str | os.PathLike[str] | None,
    ) -> None:
        if report is not None:
            check_target(report)
        self._state, self._report, self._log, self._store = state, report, log, options.store
        requests = list({each.sql: each for each in requests}.values())
        self._asked = _asked(requests, options)
        self._writer = ThreadPoolExecutor(1, "parborist-writer")
        self._writing: Future[None] | None = None
        self.changed = False
        self.rejected = 0
        self.positions: dict[str, Any] = {}
        saved = state.load() if state else None
        if state and saved:
            self._asked = _continued(self._asked, saved[0].asked, state)
            self.rejected, self.positions = saved[0].rejected, saved[0].positions
            if self._asked["seeds"]:
                requests = list(dict.fromkeys(each.request for each in saved[0].known.seeds))
        self.engine = Engine(requests, options, scans, pace, self._note)
        self.gate = (WindowGate if options.grouped else Gate)(self.engine, options)
        if state:
            self.engine.taken = state.issued()
        if saved:
            self.engine.resume(*saved)

    @property
    def saves(self) -> bool:
        return self._state is not None or self._report is not None

    @property
    def busy(self) -> bool:
        """Whether files are still being written. Raises if that failed."""
        if self._writing and self._writing.done():
            writing, self._writing = self._writing, None
            writing.result()
        return self._writing is not None

    def report(self) -> Report:
        return report_of(known := self.engine.knowledge(), self._warnings(known))

    def snapshot(self) -> Snapshot:
        engine, known, self.changed = self.engine, self.engine.knowledge(), False
        progress = engine.scanned, engine.counting, self.rejected, dict(self.positions)
        checkpoint = Checkpoint(self._asked, known, *progress)
        return Snapshot(checkpoint, engine.recent.last(self._store), self._warnings(known))

    def save(self, snapshot: Snapshot, first: Sequence[Callable[[], None]] = ()) -> None:
        """Begin to write the checkpoint and the report. The `first` steps make the output last."""
        self.wait()
        self._writing = self._writer.submit(self._write, snapshot, first)

    def wait(self) -> None:
        writing, self._writing = self._writing, None
        if writing:
            writing.result()

    def close(self) -> None:
        self._writer.shutdown()

    def _write(self, snapshot: Snapshot, first: Sequence[Callable[[], None]]) -> None:
        known = snapshot.checkpoint.known
        if self._state and known.fields:
            for step in first:
                step()
            self._state.save(snapshot.checkpoint, snapshot.recent)
        if self._report is not None:
            report_of(known, snapshot.warnings).save(self._report)

    def _warnings(self, known: Knowledge) -> list[str]:
        warnings = list(self.engine.troubles.values())
        if not self.engine.ready:
            warnings.append("the warm-up has not ended, so nothing was searched")
        elif self.engine.scanned < known.events:
            warnings.append(
                f"new leaks were last searched for after {counted(self.engine.scanned, 'event')}"
            )
        if self.rejected:
            warnings.append(f"{counted(self.rejected, 'line')} rejected, and not searched")
        return warnings

    def _note(self, news: Change | str) -> None:
        self.changed = True
        if self._state and isinstance(news, Change):
            self._state.record(news)
        self._log(news)


def _asked(requests: Sequence[Request], options: StreamOptions) -> dict[str, Any]:
    given = {name: options.search.get(name) or [] for name in _LASTING}
    texts = {
        name: [str(each) for each in (v if isinstance(v, list | tuple) else [v])]
        for name, v in given.items()
    }
    return {"seeds": [each.sql for each in requests], **texts}


def _continued(asked: dict[str, Any], saved: dict[str, Any], state: State) -> dict[str, Any]:
    """With no seed given, those of the state go on. Other counts would mean something else."""
    asked = {**asked, "seeds": asked["seeds"] or saved["seeds"]}
    for name, value in asked.items():
        if value != saved.get(name):
            flag = "--seed" if name == "seeds" else f"--{name}"
            before = " ".join(f'{flag} "{each}"' for each in saved.get(name, ())) or f"no {flag}"
            raise ParboristError(
                f"The state in {state.folder} was made with {before}. Give the same again, or "
                "choose another folder for --state."
            )
    return asked
