"""The owner's model-made rows, read with the columns and types of the real table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from parborist.data.dataset import Dataset
from parborist.data.sources import open_data
from parborist.data.table import Table
from parborist.errors import ParboristError
from parborist.query.names import spelled
from parborist.query.text import listed
from parborist.report.model import SeedReport
from parborist.scanning.options import ScanOptions
from parborist.scanning.questions import Asker, Question

FEW_VALUES = 0.5
"""A text column is one of categories if it has at most so many values for each row."""


class Simulation:
    """Puts questions to the simulated rows. `dataset` is the real one; it closes these."""

    def __init__(self, dataset: Dataset, options: ScanOptions, excluded: set[str]) -> None:
        self.dataset, self.options, self.excluded = dataset, options, excluded
        self._askers: dict[tuple[str, frozenset[str]], Asker] = {}

    def ask(self, question: Question) -> Question:
        """The same question, about the simulated rows."""
        key = question.seed.table, frozenset(self.excluded - set(question.seed.columns))
        try:
            if key not in self._askers:
                self._askers[key] = Asker(self._dataset(*key), self.options)
            asked = self._askers[key].ask(question.request)
        except ParboristError as error:
            raise ParboristError(f"In the simulated rows: {error}") from error
        same = next(each for each in asked if each.seed.whole == question.seed.whole)
        if same.is_seed is not None and (same.is_seed.all() or not same.is_seed.any()):
            self.dataset.warnings.append(
                f"the secret {question.seed.english(self.options.redact)!r} holds for "
                f"{'all' if same.is_seed.any() else 'none'} of the simulated rows, "
                "so they can only weaken its findings"
            )
        return same

    def _dataset(self, name: str, unused: frozenset[str]) -> Dataset:
        """The real tables, with simulated rows in place of those of one."""
        real = self.dataset.table(name)
        made = self._read(real, unused)
        self.dataset.warnings += _unlike(real, made)
        table = replace(real, data=made)
        entries = {
            each: replace(entry, read=lambda warn, each=each: self.dataset.table(each))  # type: ignore[misc]
            for each, entry in self.dataset.entries.items()
        }
        entries[name] = replace(entries[name], read=lambda warn: table, columns=None, raw=None)
        return Dataset(entries, redact=self.dataset.redact)

    def _read(self, real: Table, unused: frozenset[str]) -> pa.Table:
        source = self.options.simulated
        if isinstance(source, Mapping):
            if (given := spelled(real.name, list(map(str, source)))) is None:
                raise ParboristError(f"there is no table {real.name}. Give its rows that name.")
            source = source[given]
        reading = replace(self.options.reading, type=None)
        with open_data({real.name: source}, reading) as untyped:
            names = untyped.columns(real.name)
        types = {each.name: each.type for each in real.columns if spelled(each.name, names)}
        needed = (each.name for each in real.columns if f"{real.name}.{each.name}" not in unused)
        if absent := [name for name in needed if name not in types]:
            raise ParboristError(
                f"there is no column {listed(list(map(repr, absent)), 'or')}. "
                f"They need every column of {real.name} that the scan reads."
            )
        with open_data({real.name: source}, replace(reading, type=types)) as typed:
            made = typed.table(real.name)
            self.dataset.warnings += [f"simulated rows: {each}" for each in typed.warnings]
            self.dataset.cleanup.enter_context(typed.cleanup.pop_all())
        if not made.rows:
            raise ParboristError("there is no row. Add some, or leave out --simulated.")
        columns = {
            field.name: made.data[made.column(field.name).name]
            if field.name in types
            else pa.nulls(made.rows, field.type)
            for field in real.data.schema
        }
        return pa.table(columns)


def _unlike(real: Table, made: pa.Table) -> Iterator[str]:
    for column in real.columns:
        if column.type == "text" and made[column.name].null_count < made.num_rows:
            values = pc.unique(real.data[column.name]).drop_null()
            shared = pc.any(pc.is_in(made[column.name], values)).as_py()
            if not shared and 0 < len(values) <= FEW_VALUES * real.rows:
                yield (
                    f"simulated rows: {column.name} has none of the real values, so they can "
                    "only weaken its findings; check their spelling"
                )


def overruled(real: SeedReport, topped_up: SeedReport) -> list[str]:
    """A warning, if the simulated rows took away what the real ones alone confirm."""
    kept = [set(each.columns) for each in [*topped_up.findings, *topped_up.bypassed]]
    for finding in real.findings:
        if finding.verdict == "confirmed" and not any(c <= set(finding.columns) for c in kept):
            return [
                f"{real.id}: the real rows alone confirm a leak through {listed(finding.columns)} "
                f"({finding.measure} {finding.value:.2f}), and the simulated rows outvote them; "
                "check the model, or scan without --simulated"
            ]
    return []
