"""A scan on Spark: seeds are parsed and queries are proposed on samples, and executors count."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any

from parborist.data.defined import named_formulas
from parborist.data.frame import Frame
from parborist.data.related.inferring import connected
from parborist.data.related.joining import TooManyRowsError
from parborist.data.related.links import declared_links, given_links
from parborist.data.related.relations import NO_LINKS
from parborist.data.units import Units
from parborist.derive.counter import Counter
from parborist.derive.local import Index
from parborist.derive.options import SearchOptions
from parborist.derive.search import Derived
from parborist.derive.whole.scales import Orders
from parborist.derive.whole.search import Told
from parborist.derive.whole.study import MOST_UNITS
from parborist.report.model import DataInfo, Overview, Report, SeedReport
from parborist.scanning import hints
from parborist.scanning.attaching import attached, like
from parborist.scanning.options import ScanOptions
from parborist.scanning.questions import Question, located
from parborist.scanning.scan import Scanner
from parborist.scanning.whole import check_secret
from parborist.spark.choice import Spark, refusal
from parborist.spark.counter import Divided, SparkCounter
from parborist.spark.defined import with_defined
from parborist.spark.joining import Joiner
from parborist.spark.parts import Part
from parborist.spark.reach import Reach, Test, reach_of
from parborist.spark.shards import Shards
from parborist.spark.tables import Spread, open_spread
from parborist.spark.units import Drawn, SpreadUnits, placed, routes_reach


@contextmanager
def spark_scanner(data: Any, options: ScanOptions, spark: Spark) -> Iterator["SparkScanner"]:
    if any(callable(formula) for _, formula in named_formulas(options.attribute)):
        raise refusal("call a Python function as an attribute", "Write it in SQL, add a column")
    with open_spread(data, options.reading, spark) as spread:
        yield SparkScanner(spread, options)


class SparkScanner(Scanner):
    """Its questions hold the driver's samples. Those on simulated rows are answered locally."""

    in_turn = True

    def __init__(self, spread: Spread, options: ScanOptions) -> None:
        super().__init__(spread.dataset, options)
        self.spread = spread
        self._placed: dict[Frame, Shards[Part]] = {}
        self._joined: dict[tuple[Frame, Reach], Shards[Part]] = {}
        self._every: dict[Question, SpreadUnits] = {}
        self._divided: dict[Question, Divided] = {}
        self._counters: dict[Question, SparkCounter] = {}
        self._orders: dict[Units, Orders] = {}

    def report(self, questions: Sequence[Question], overview: Overview | None = None) -> Report:
        if overview is not None:
            self.spread.warn_of_samples("personal data was detected, and seeds were suggested,")
        if self.spread.is_sampled() and self._infers_links():
            self.dataset.warnings.append(
                "links that are neither given nor declared were looked for in samples of the "
                "tables, which can miss some; give every link with --link"
            )
        return super().report(questions, overview)

    def _infers_links(self) -> bool:
        dataset, texts = self.asker.dataset, self.options.units.link
        if NO_LINKS in (each.strip().lower() for each in texts):
            return False
        known = [*given_links(dataset, texts), *declared_links(dataset)]
        return len(connected(dataset.names[0], known)) < len(dataset.names)

    def _check(self, question: Question) -> None:
        units, redact = question.units, self.options.redact
        if question.secret is not None:
            every = self._every[question] = self._spread_units(units)
            frame = every.examples([question.secret])
            check_secret(replace(question, units=replace(units, frame=frame)))
            return
        test = Test.of(question.select, units.table)
        with located(question.request):
            every = self._every[question] = self._spread_units(units, test.reach)
            divided = self._divided[question] = Divided.of(every, test)
            hints.check_counts(question.seed, units, divided.matches, divided.units, redact)

    def _spread_units(self, units: Units, *more: Reach) -> SpreadUnits:
        """All the units of which these are a sample, with the rows that they and `more` reach."""
        defined, redact, root = self.asker.defined, self.options.redact, units.frame.root
        tables = {
            each.name: with_defined(self.spread.table(each.name), defined, redact)
            for each in self.dataset.loaded
        }
        joiner, origin = Joiner(self.spread.cluster, tables, redact), units.graph.origin
        own = (reach_of(each.expression(), origin) for each in units.attributes)
        reach = reduce(or_, [*own, *more], routes_reach(units))
        if root not in self._placed:
            self._placed[root] = placed(joiner, units)
        if (root, reach) not in self._joined:
            self._joined[root, reach] = joiner.joined(self._placed[root], reach, root.data)
        return SpreadUnits(joiner, units, reach, self._joined[root, reach])

    def _attached(self, questions: Sequence[Question]) -> list[Question]:
        """Left to each search, which has a sample of its own."""
        return list(questions)

    def _search(
        self, question: Question, search: SearchOptions, simulated: Question | None
    ) -> Derived | Told:
        if question.secret is None:
            drawn = self._divided[question].draw()
        else:
            drawn = self._every[question].first_given(question.secret, MOST_UNITS)
        own = self._about(question, drawn, search)
        with ExitStack() as cleanup:
            self._orders[own.units] = self._levels(question.units)
            self._indexes[own.units] = Index(own.units.frame, drawn.keys)
            cleanup.callback(self._orders.pop, own.units)
            cleanup.callback(self._indexes.pop, own.units)
            if question.secret is None:
                counter = SparkCounter(self._divided[question], drawn, own.units.frame)
                self._counters[own] = cleanup.enter_context(closing(counter))
                cleanup.callback(self._counters.pop, own)
            return super()._search(own, search, simulated and like(simulated, own))

    def _about(self, question: Question, drawn: Drawn, search: SearchOptions) -> Question:
        """The question about the drawn units, with the attributes of their attached rows."""
        is_seed = None if question.secret else drawn.is_seed
        own = replace(question, units=drawn.units, is_seed=is_seed)
        try:
            (found,) = attached([own], search, self.asker.excluded)
        except TooManyRowsError:
            raise refusal("join so many rows to a sample", "Open fewer tables") from None
        if found is not own and len(drawn.keys) < self._size(question):
            self.dataset.warnings.append(
                "conditions on attached rows were chosen on a sample of the units, then counted "
                "on all; the local engine chooses them on all, and may choose others"
            )
        return found

    def _write(self, name: str, question: Question, found: Derived | Told) -> SeedReport:
        every = self._every[question]
        size = self._size(question)
        if question.secret is not None:
            question = replace(question, given=every.given(question.secret), size=size)
        return replace(super()._write(name, question, found), units=size)

    def _size(self, question: Question) -> int:
        return (self._divided.get(question) or self._every[question]).units

    def _bitset_bytes(self, question: Question) -> float:
        return self._counters[question].divided.bitset_bytes

    def _levels(self, units: Units) -> Orders:
        if units not in self._orders:
            orders = super()._levels(units)
            if orders and units.dataset is self.asker.dataset:
                frame = self._spread_units(units).examples(list(orders))
                orders = super()._levels(replace(units, frame=frame))
            self._orders[units] = orders
        return self._orders[units]

    def _counter(self, question: Question) -> Counter:
        if question.units.graph.dataset is self.asker.dataset:
            return self._counters[question]
        return super()._counter(question)

    def _data(self, questions: Sequence[Question]) -> DataInfo:
        data = super()._data(questions)
        tables = [replace(each, rows=self.spread.table(each.name).rows) for each in data.tables]
        if questions:
            return replace(data, units=self._size(questions[0]), tables=tables)
        units = self._spread_units(self.asker.units(data.table)).units
        return replace(data, units=units, tables=tables)
