"""A scan on Spark: seeds are parsed and SQL is printed on a sample, and executors count."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from parborist.data.defined import named_formulas
from parborist.data.units import Units
from parborist.derive.counter import Counter
from parborist.derive.options import SearchOptions
from parborist.derive.whole.scales import Orders
from parborist.derive.whole.study import MOST_UNITS
from parborist.report.model import DataInfo, Overview, Report, SeedReport
from parborist.scanning import hints
from parborist.scanning.options import ScanOptions
from parborist.scanning.questions import Question
from parborist.scanning.scan import Scanner
from parborist.scanning.whole import check_secret
from parborist.spark.choice import refusal
from parborist.spark.counter import SparkCounter
from parborist.spark.shards import Cluster
from parborist.spark.tables import Spread, open_spread
from parborist.spark.units import SpreadUnits


@contextmanager
def spark_scanner(data: Any, options: ScanOptions, cluster: Cluster) -> Iterator["SparkScanner"]:
    if any(callable(formula) for _, formula in named_formulas(options.attribute)):
        raise refusal("call a Python function as an attribute", "Write it in SQL, add a column")
    with open_spread(data, options.reading, cluster) as spread:
        yield SparkScanner(spread, options)


class SparkScanner(Scanner):
    """Its questions hold the driver's sample. Those on simulated rows are answered locally."""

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

    def answer(
        self, name: str, question: Question, search: SearchOptions, simulated: Question | None
    ) -> SeedReport:
        every = self._every(question.units)
        if question.secret is not None:
            given = every.given(question.secret.name)
            index = every.first_given(question.secret.name, given, MOST_UNITS)
            units = replace(question.units, frame=index.frame)
            self._indexes[units] = index
            report = super().answer(
                name, replace(question, units=units, given=given), search, simulated
            )
            del self._indexes[units]
        else:
            report = super().answer(name, question, search, simulated)
            self._counters[question].close()
        return replace(report, units=every.units)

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
