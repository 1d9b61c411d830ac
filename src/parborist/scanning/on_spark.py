"""A scan on Spark: seeds are parsed and SQL is printed on a sample, and executors count."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

from parborist.data.defined import named_formulas
from parborist.data.units import UnitOptions, Units
from parborist.derive.counter import Counter
from parborist.derive.options import SearchOptions
from parborist.derive.search import Derived
from parborist.derive.whole.scales import Orders
from parborist.derive.whole.search import Told
from parborist.derive.whole.study import MOST_UNITS
from parborist.report.model import DataInfo, Overview, Report, SeedReport
from parborist.scanning import hints
from parborist.scanning.options import ScanOptions
from parborist.scanning.questions import Question
from parborist.scanning.scan import Scanner
from parborist.scanning.whole import check_secret
from parborist.spark.choice import Spark, refusal
from parborist.spark.counter import SparkCounter
from parborist.spark.tables import Spread, open_spread
from parborist.spark.units import SpreadUnits


@contextmanager
def spark_scanner(data: Any, options: ScanOptions, spark: Spark) -> Iterator["SparkScanner"]:
    if any(callable(formula) for _, formula in named_formulas(options.attribute)):
        raise refusal("call a Python function as an attribute", "Write it in SQL, add a column")
    with open_spread(data, options.reading, spark) as spread:
        if len(spread.dataset.names) > 1 or options.units != UnitOptions(options.units.table):
            raise refusal("join tables or group rows", "Give it one table")
        yield SparkScanner(spread, options)


class SparkScanner(Scanner):
    """Its questions hold the driver's sample. Those on simulated rows are answered locally."""

    in_turn = True

    def __init__(self, spread: Spread, options: ScanOptions) -> None:
        super().__init__(spread.dataset, options)
        self.spread = spread
        self._units: dict[str, SpreadUnits] = {}
        self._counters: dict[Question, SparkCounter] = {}
        self._orders: dict[str, Orders] = {}

    def report(self, questions: Sequence[Question], overview: Overview | None = None) -> Report:
        if overview is not None:
            self.spread.warn_of_samples("personal data was detected, and seeds were suggested,")
        return super().report(questions, overview)

    def _search(
        self, question: Question, search: SearchOptions, simulated: Question | None
    ) -> Derived | Told:
        if question.secret is None:
            with closing(self._counters[question]):
                return super()._search(question, search, simulated)
        index = self._every(question.units).first_given(question.secret.name, MOST_UNITS)
        units = replace(question.units, frame=index.frame)
        self._indexes[units] = index
        try:
            return super()._search(replace(question, units=units), search, simulated)
        finally:
            del self._indexes[units]

    def _write(self, name: str, question: Question, found: Derived | Told) -> SeedReport:
        every = self._every(question.units)
        if question.secret is not None:
            question = replace(question, given=every.given(question.secret.name))
        return replace(super()._write(name, question, found), units=every.units)

    def _bitset_bytes(self, question: Question) -> float:
        return self._counters[question].bitset_bytes

    def _check(self, question: Question) -> None:
        every = self._every(question.units)
        if question.secret is not None:
            frame = every.examples([question.secret.name])
            check_secret(replace(question, units=replace(question.units, frame=frame)))
        else:
            counter = self._counters[question] = every.counter(question.seed)
            counted = counter.matches, counter.units
            hints.check_counts(question.seed, question.units, *counted, self.options.redact)

    def _every(self, sample: Units) -> SpreadUnits:
        if sample.table not in self._units:
            self._units[sample.table] = SpreadUnits.of(self.spread, sample)
        return self._units[sample.table]

    def _levels(self, units: Units) -> Orders:
        if units.dataset is not self.asker.dataset:
            return super()._levels(units)
        if units.table not in self._orders:
            if ordered := [each.name for each in super()._levels(units)]:
                units = replace(units, frame=self._every(units).examples(ordered))
            self._orders[units.table] = super()._levels(units)
        return self._orders[units.table]

    def _counter(self, question: Question) -> Counter:
        return self._counters.get(question) or super()._counter(question)

    def _data(self, questions: Sequence[Question]) -> DataInfo:
        data = super()._data(questions)
        tables = [replace(each, rows=self.spread.table(each.name).rows) for each in data.tables]
        return replace(data, units=self.spread.table(data.table).rows, tables=tables)
