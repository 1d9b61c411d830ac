"""The folder that `--state` names: a checkpoint, a log of changes, and the stream's name.

A checkpoint is a line with its format and a digest, a line of JSON, and the recent events.
"""

import hashlib
import os
import re
import secrets
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import orjson

from parborist.errors import ParboristError
from parborist.files import private_file, write_private
from parborist.report.codec import from_json, to_json
from parborist.stream.model import Change, Checkpoint
from parborist.stream.recent import Lines

FORMAT = 1


class State:
    """An open folder, which no other stream can use until it is closed."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self.path = self.folder / "checkpoint"
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            flags = os.O_RDWR | os.O_APPEND | os.O_CREAT
            self._log = os.fdopen(os.open(self.folder / "changes.jsonl", flags, 0o600), "r+b", 0)
        except OSError as error:
            raise ParboristError(
                f"Cannot keep the state in {folder}: {error.strerror}. Give --state a folder."
            ) from error
        self._lock()
        for draft in self.folder.glob(".parborist-*.part"):
            draft.unlink()

    @property
    def name(self) -> str:
        """By which brokers know this stream again."""
        path = self.folder / "name"
        if not path.exists():
            write_private(path, f"parborist-{secrets.token_hex(6)}\n")
        return path.read_text(errors="replace").strip()

    def load(self) -> tuple[Checkpoint, Lines] | None:
        try:
            head, _, body = self.path.read_bytes().partition(b"\n")
        except FileNotFoundError:
            return None
        except OSError as error:
            raise ParboristError(f"Cannot read {self.path}: {error.strerror}.") from error
        try:
            header = orjson.loads(head)
            if header["format"] > FORMAT:
                raise ParboristError(
                    f"{self.path} has format {header['format']}, and this parborist reads up to "
                    f"{FORMAT}. Upgrade parborist."
                )
            if header["sha256"] != hashlib.sha256(body).hexdigest():
                raise ValueError
            stored, _, events = body.partition(b"\n")
            checkpoint: Checkpoint = from_json(Checkpoint, orjson.loads(stored), "checkpoint")
            return checkpoint, Lines((events,), int(header["recent"]))
        except (ValueError, KeyError, TypeError):
            raise ParboristError(
                f"The checkpoint {self.path} is damaged, and was left as it is. Put back a copy, "
                "or move it away to start again with a new warm-up."
            ) from None

    def save(self, checkpoint: Checkpoint, recent: Lines) -> None:
        parts = [orjson.dumps(to_json(checkpoint))]
        parts += [part for block in recent.blocks for part in (b"\n", block)]
        digest = hashlib.sha256()
        for part in parts:
            digest.update(part)
        header = {"format": FORMAT, "recent": recent.count, "sha256": digest.hexdigest()}
        with private_file(self.path) as draft, draft.open("wb") as file:
            os.fsync(self._log.fileno())
            file.writelines([orjson.dumps(header) + b"\n", *parts])

    def record(self, change: Change) -> None:
        """Call this before a new id labels anything, so that no restart can give it out again."""
        try:
            self._log.write(orjson.dumps({"format": FORMAT, **asdict(change)}) + b"\n")
        except OSError as error:
            raise ParboristError(f"Cannot write in {self.folder}: {error.strerror}.") from error

    def issued(self) -> Counter[str]:
        """By seed, the highest number that an id in the log has."""
        highest: Counter[str] = Counter()
        with (self.folder / "changes.jsonl").open("rb") as log:
            for line in log:
                if found := re.search(rb'"id":"(s\d+)\.(\d+)"', line):
                    highest[found[1].decode()] = max(highest[found[1].decode()], int(found[2]))
        return highest

    def close(self) -> None:
        self._log.close()

    def _lock(self) -> None:
        with suppress(ImportError):
            import fcntl

            try:
                fcntl.flock(self._log, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self.close()
                raise ParboristError(
                    f"Another stream is using {self.folder}. Stop it, or choose another --state."
                ) from None
