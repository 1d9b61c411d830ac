"""The steps of a scan."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

from parborist.data.dataset import Dataset
from parborist.data.defined import named_formulas
from parborist.data.printing import check_dialect, default_dialect
from parborist.data.sources import open_data
from parborist.data.units import Units
from parborist.derive.counter import Counter
from parborist.derive.local import Index, LocalCounter
from parborist.derive.native import side_by_side
from parborist.derive.options import FUNCTIONS, SearchOptions
from parborist.derive.search import Derived, Target, derive
from parborist.derive.whole.scales import Orders
from parborist.derive.whole.search import SecretColumn, Told, tell
from parborist.errors import ParboristError
from parborist.files import check_apart
from parborist.query.pairs import Pair
from parborist.report.model import (
    ColumnInfo,
    DataInfo,
    Overview,
    Report,
    SeedReport,
    Settings,
    TableInfo,
)
from parborist.report.saving import check_target
from parborist.scanning.attaching import attached, in_small_steps, like
from parborist.scanning.options import ScanOptions, scan_options
from parborist.scanning.orders import levels_of, parse_orders
from parborist.scanning.questions import Asker, Question
from parborist.scanning.requests import Seeds, default_requests, given_requests
from parborist.scanning.simulated import Simulation, overruled
from parborist.scanning.trees.fitting import with_tree
from parborist.scanning.whole import check_secret, whole_report, whole_warnings
from parborist.scanning.wording import Writer
from parborist.spark.choice import Spark, take_engine


def scan(data: Any, seeds: Seeds = None, *, seed: Seeds = None, **options: Any) -> Report:
    """Find the queries that give each seed away.

    data: a path, a URL, a pandas, Polars, Arrow or Spark table, or a dict of them by name.
    seeds: SQL conditions, SELECTs or column names. With none, the GDPR catalogue supplies them.
    options: the flags of `parborist scan`, such as `depth=4` or `exclude=["name"]`.

    Raises ParboristError for bad usage or input.
    """
    spark = take_engine(data, options)
    chosen = scan_options(options)
    requests = [*given_requests(seeds), *given_requests(seed)]
    if chosen.out is not None:
        check_target(chosen.out)
        check_apart(chosen.out, data, chosen.simulated, options.get("tree"))
    if chosen.dialect is not None:
        check_dialect(chosen.dialect)
    chosen.search.progress("Reading the data")
    with _scanner(data, chosen, spark) as scanner:
        dataset = scanner.dataset
        overview = None
        if not requests:
            requests, overview = default_requests(dataset, chosen)
        questions = [each for request in requests for each in scanner.asker.ask(request)]
        report = scanner.report(scanner.checked(questions, lenient=overview is not None), overview)
    if chosen.out is not None:
        report.save(chosen.out)
    return report


@contextmanager
def _scanner(data: Any, options: ScanOptions, spark: Spark | None) -> Iterator["Scanner"]:
    if spark is None:
        with open_data(data, options.reading) as dataset:
            yield Scanner(dataset, options)
        return
    from parborist.scanning.on_spark import spark_scanner

    with spark_scanner(data, options, spark) as scanner:
        yield scanner


class Scanner:
    """Answers questions about one dataset, with one index for all of them."""

    in_turn = False
    """Whether seeds must be searched one after another."""

    def __init__(self, dataset: Dataset, options: ScanOptions) -> None:
        options = with_tree(options, dataset)
        self.dataset, self.options = dataset, options
        self.asker = Asker(dataset, options)
        self.orders = parse_orders(options.order, options.redact)
        self.exposed: dict[str, list[Pair]] = {}
        """By the id of a whole-column seed, the single values of it that are given away."""
        self._indexes: dict[Units, Index] = {}

    def checked(self, questions: Sequence[Question], *, lenient: bool) -> list[Question]:
        """The questions that can be answered. If `lenient`, the others only get a warning."""
        sound = []
        for question in questions:
            try:
                self._check(question)
                sound.append(question)
            except ParboristError as error:
                if not lenient:
                    raise
                self.dataset.warnings.append(f"a suggested seed was not scanned. {error}")
        return sound

    def report(self, questions: Sequence[Question], overview: Overview | None = None) -> Report:
        questions = self._attached(questions)
        simulated = self._simulated(questions)
        self._warn_of_unused()
        for units in dict.fromkeys(each.units for each in [*questions, *simulated] if each):
            self._levels(units)  # a faulty order is refused before any search
        if self.options.simulated is None:
            seeds = self._answers(questions, simulated, self.options.search)
        else:
            seeds = self._cross_checked(questions, simulated)
        return Report(
            data=self._data(questions),
            warnings=list(dict.fromkeys(self.dataset.warnings)),
            seeds=seeds,
            settings=self._settings(),
            overview=overview,
        )

    def _cross_checked(
        self, questions: Sequence[Question], simulated: Sequence[Question | None]
    ) -> list[SeedReport]:
        """The answers with simulated rows. A poor model must not hide a leak without a word."""
        search, warnings = self.options.search, self.dataset.warnings
        search, known = (
            replace(search, seconds=search.seconds and search.seconds / 2),
            len(warnings),
        )
        real = self._answers(questions, [None] * len(questions), replace(search, all=False))
        del warnings[known:]
        seeds = self._answers(questions, simulated, search)
        warnings += [each for pair in zip(real, seeds, strict=True) for each in overruled(*pair)]
        return seeds

    def _answers(
        self,
        questions: Sequence[Question],
        simulated: Sequence[Question | None],
        search: SearchOptions,
    ) -> list[SeedReport]:
        started = time.monotonic()

        def one(done: int) -> Derived | Told:
            seconds = search.seconds
            if seconds is not None:
                seconds = max(seconds - time.monotonic() + started, 0) / (len(questions) - done)
            label = f"Seed {done + 1} of {len(questions)}"
            own = replace(search, seconds=seconds, progress=_prefixed(label, search))
            return self._search(questions[done], own, simulated[done])

        if self.in_turn or search.seconds is not None or in_small_steps(questions):
            found = [one(done) for done in range(len(questions))]
        else:
            found = side_by_side(one, range(len(questions)))
        return [self._write(f"s{n + 1}", each, found[n]) for n, each in enumerate(questions)]

    def _search(
        self, question: Question, search: SearchOptions, simulated: Question | None
    ) -> Derived | Told:
        """Search for one seed. Several of these run at once, so this adds no warning."""
        if question.secret is not None:
            orders = self._levels(question.units)
            made_up = self.index(simulated.units) if simulated else None
            index = self.index(question.units)
            column = SecretColumn(index, question.secret, question.attributes, orders, made_up)
            return tell(column, search)
        counter = self._counter(question)
        extra = self._counter(simulated) if simulated else None
        target = Target(counter, question.attributes, question.seed.columns, question.pairs, extra)
        return derive(replace(target, bitset_bytes=self._bitset_bytes(question)), search)

    def _write(self, name: str, question: Question, found: Derived | Told) -> SeedReport:
        """The report of one seed, whose id is `name`."""
        writer = Writer(name, question, self.options)
        if isinstance(found, Told):
            self.dataset.warnings += [f"{name}: {each}" for each in whole_warnings(writer, found)]
            self.exposed[name] = [each.pair for each, _ in found.exposed]
            return whole_report(writer, found)
        self.dataset.warnings += [f"{name}: {warning}" for warning in found.warnings]
        return writer.report(found.matches, found)

    def index(self, units: Units) -> Index:
        return self._indexes.get(units) or self._indexes.setdefault(units, Index(units.frame))

    def _attached(self, questions: Sequence[Question]) -> list[Question]:
        return attached(questions, self.options.search, self.asker.excluded)

    def _check(self, question: Question) -> None:
        self.asker.check(question)
        if question.secret is not None:
            check_secret(question)

    def _levels(self, units: Units) -> Orders:
        return levels_of(self.orders, units, self.asker.named, self.options.redact)

    def _counter(self, question: Question) -> Counter:
        assert question.is_seed is not None
        return LocalCounter(self.index(question.units), question.is_seed)

    def _bitset_bytes(self, question: Question) -> float | None:
        return None

    def _simulated(self, questions: Sequence[Question]) -> list[Question | None]:
        if self.options.simulated is None:
            return [None for _ in questions]
        simulation = Simulation(self.dataset, self.asker)
        return [like(simulation.ask(question), question) for question in questions]

    def _warn_of_unused(self) -> None:
        depth = self.options.search.depth
        self.dataset.warnings += [
            f"the attribute {each.name} was not searched: it reads {len(each.columns)} columns, "
            f"and --depth is {depth}"
            for defined in self.asker.defined.attributes.values()
            for each in defined
            if len(each.columns) > depth
        ]

    def _data(self, questions: Sequence[Question]) -> DataInfo:
        main = self.asker.main or self.dataset.names[0]
        units = questions[0].units if questions else self.asker.units(main)
        tables = [
            TableInfo(table.name, table.rows, [ColumnInfo(c.name, c.type) for c in table.columns])
            for table in self.dataset.loaded
        ]
        links = dict.fromkeys([*units.links, *(k for each in questions for k in each.units.links)])
        grouping = list(units.per), units.window, list(units.time), list(links)
        return DataInfo(units.name, units.frame.units, tables, units.table, *grouping)

    def _settings(self) -> Settings:
        options, search = self.options, self.options.search
        reading = {k: v for k, v in asdict(options.reading).items() if v is not None}
        attributes = [
            name if callable(formula) or options.redact else f"{name}={formula}"
            for name, formula in named_formulas(options.attribute)
        ]
        return Settings(
            alpha=search.alpha,
            depth=search.depth,
            min_gain=search.min_gain,
            functions=[name for name in FUNCTIONS if name in search.functions],
            exclude=sorted(self.asker.excluded),
            attributes=attributes,
            order=[order.text(options.redact) for order in self.orders],
            dialect=check_dialect(options.dialect)
            if options.dialect
            else default_dialect(self.dataset),
            redacted=reading.pop("redact"),
            reading={} if options.redact else reading,
        )


def _prefixed(label: str, search: SearchOptions) -> Any:
    return lambda step: search.progress(f"{label}: {step}")
