"""What the owner has given and chosen so far. One server has one desk, whatever tabs are open."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parborist.data.dataset import Dataset
from parborist.data.sources import open_data
from parborist.errors import ParboristError
from parborist.scanning.advising import Adviser, Offer
from parborist.scanning.options import scan_options
from parborist.scanning.requests import given_requests
from parborist.seeding.choices import Choice
from parborist.seeding.detect import detect
from parborist.web import storage
from parborist.web.forms import Fields
from parborist.web.jobs import Job, Runner
from parborist.web.storage import Source


@dataclass(frozen=True)
class Opened:
    """The sources, with all their tables read. `identifiers` name a person outright."""

    dataset: Dataset
    adviser: Adviser
    identifiers: list[str]


class Desk:
    """The state behind the pages.

    reading, unit: keywords for the library.
    offers: the seeds on the list, by their SQL; `ticked` are those to scan.
    conditions, newest: those of the seed being built, and the seed that was last added.
    left_out: the categories that have no seed on purpose.
    withheld: the columns that won't be shared.
    entered, problems: by form, what was last typed there and why it was refused.
    """

    def __init__(self, folder: Path, reading: Mapping[str, Any]) -> None:
        self.folder, self.reading = folder, dict(reading)
        self.sources: list[Source] = []
        self.opened: Opened | None = None
        self.offers: dict[str, Offer] = {}
        self.ticked: set[str] = set()
        self.conditions: list[Choice] = []
        self.newest: Offer | None = None
        self.left_out: list[str] = []
        self.unit: dict[str, Any] = {}
        self.withheld: list[str] = []
        self.entered: dict[str, Fields] = {}
        self.problems: dict[str, list[str]] = {}
        self.runner = Runner(folder)
        self._shown: dict[str, Offer] = {}
        self._jobs: dict[str, tuple[dict[str, Any], Job]] = {}

    def start_with(self, sources: Sequence[str]) -> None:
        self.open([storage.given(self.folder, each) for each in sources], self.reading)

    def close(self) -> None:
        self.runner.close()
        if self.opened:
            self.opened.dataset.close()

    @contextmanager
    def trying(self, form: str, about: str = "") -> Iterator[None]:
        """Keep the library's message, should it refuse, to show beside `form`."""
        try:
            yield
        except ParboristError as error:
            self.problems.setdefault(form, []).append(about + str(error))

    def open(self, sources: Sequence[Source], reading: Mapping[str, Any]) -> None:
        """Work on these sources from now on. If they can't be read, nothing changes."""
        opened, chosen = _opened(sources, reading), self.seeds
        self.runner.cancel()
        if self.opened:
            self.opened.dataset.close()
        for source in set(self.sources) - set(sources):
            source.discard()
        self.sources, self.reading, self.opened = list(sources), dict(reading), opened
        self.offers, self.ticked, self.unit = {}, set(), {}
        self.left_out = []
        self.conditions, self.newest, self._shown = [], None, {}
        self.entered.pop("builder", None)
        self.entered.pop("scan", None)
        self.withheld = [name for name in self.withheld if name in self.columns]
        if opened:
            self.offers = {each.sql: each for each in opened.adviser.suggested()}
            for offer in chosen:
                with self.trying("sources", f"The secret “{offer.text}” is off the list now. "):
                    self.tick(opened.adviser.offers(*given_requests(offer)))

    @property
    def adviser(self) -> Adviser:
        assert self.opened is not None
        return self.opened.adviser

    @property
    def columns(self) -> list[str]:
        return [each.column for each in self.adviser.columns()] if self.opened else []

    @property
    def identifiers(self) -> list[str]:
        return self.opened.identifiers if self.opened else []

    @property
    def seeds(self) -> list[Offer]:
        return [offer for sql, offer in self.offers.items() if sql in self.ticked]

    def tick(self, offers: Iterable[Offer]) -> None:
        for offer in offers:
            self.offers.setdefault(offer.sql, offer)
            self.ticked.add(offer.sql)

    def show(self, offers: Iterable[Offer]) -> None:
        """Remember seeds that a page offers besides those on the list, should they be ticked."""
        self._shown.update((offer.sql, offer) for offer in offers)

    def take_ticks(self, form: Fields) -> None:
        """A page that is out of date unticks only what it lists."""
        known = {**self._shown, **self.offers}
        self.ticked -= set(form.picked("listed"))
        self.tick(known[sql] for sql in form.picked("seed") if sql in known)

    @property
    def data(self) -> dict[str, Any]:
        """The keywords that name the data and say how to read it."""
        return {"data": [each.address for each in self.sources], **self.reading}

    @property
    def question(self) -> dict[str, Any]:
        """The keywords of a scan, and of `protect`."""
        return {**self.data, **self.unit, "seeds": self.seeds, "exclude": self.withheld}

    def run(self, kind: str, job: Job, function: str, /, **keywords: Any) -> None:
        self._jobs[kind] = self.question, job
        self.runner.start(job, function, **keywords)

    def job(self, kind: str) -> Job | None:
        """The latest job of a kind, unless the question has changed since it began."""
        question, job = self._jobs.get(kind, (None, None))
        return job if question == self.question else None

    def result(self, kind: str) -> Any:
        return job.result if (job := self.job(kind)) else None


def _opened(sources: Sequence[Source], reading: Mapping[str, Any]) -> Opened | None:
    options = scan_options(reading)
    if not sources:
        return None
    with ExitStack() as on_failure:
        addresses = [each.address for each in sources]
        dataset = on_failure.enter_context(open_data(addresses, options.reading))
        tables = [dataset.table(name) for name in dataset.names]
        adviser = Adviser(dataset, options)
        direct = detect(tables, adviser.catalogue, direct_only=True)
        on_failure.pop_all()
    return Opened(dataset, adviser, list(dict.fromkeys(f"{d.table}.{d.column}" for d in direct)))
