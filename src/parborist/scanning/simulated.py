"""The owner's model-made rows, read with the columns and types of the real table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial

import pyarrow as pa
import pyarrow.compute as pc

from parborist.data.dataset import Dataset, Entry
from parborist.data.related.relations import NO_LINKS
from parborist.data.sources import open_data
from parborist.data.table import Table
from parborist.data.typing.infer import type_raw, type_table
from parborist.errors import ParboristError
from parborist.query.names import spelled
from parborist.query.text import listed
from parborist.report.model import SeedReport
from parborist.scanning.questions import Asker, Question
from parborist.scanning.trees.model import keys_of

FEW_VALUES = 0.5
"""A text column is one of categories if it has at most so many values for each row."""


class Simulation:
    """Puts the questions of `asker` to the simulated rows. The real `dataset` closes these."""

    def __init__(self, dataset: Dataset, asker: Asker) -> None:
        self.dataset, self.asker, self.options = dataset, asker, asker.options
        self._askers: dict[tuple[str, frozenset[str]], Asker] = {}

    def ask(self, question: Question) -> Question:
        """The same question, about the simulated rows."""
        key = question.seed.table, frozenset(self.asker.excluded - set(question.seed.columns))
        links = [*map(str, self.asker.relations.links), NO_LINKS]
        options = replace(self.options, units=replace(self.options.units, link=links))
        try:
            if key not in self._askers:
                self._askers[key] = Asker(self._dataset(*key), options)
            asked = self._askers[key].ask(question.request)
        except ParboristError as error:
            raise ParboristError(f"In the simulated rows: {error}") from error
        same = next(each for each in asked if each.seed.whole == question.seed.whole)
        self.dataset.warnings += self._doubts(same)
        return same

    def _doubts(self, question: Question) -> Iterator[str]:
        if (holds := question.is_seed) is not None and (holds.all() or not holds.any()):
            yield (
                f"the secret {question.seed.english(self.options.redact)!r} holds for "
                f"{'all' if holds.any() else 'none'} of the simulated rows, "
                "so they can only weaken its findings"
            )
        attached = {route.last.table for route in question.units.routes if not route.single}
        if real := sorted(attached - set(self._offered(question.seed.table))):
            yield (
                f"simulated rows were joined to the real rows of {listed(real)}; "
                "to simulate those too, give --simulated a folder with a file for each table"
            )

    @cached_property
    def _opened(self) -> Dataset:
        opened = open_data(self.options.simulated, replace(self.options.reading, type=None))
        return self.dataset.cleanup.enter_context(opened)

    def _offered(self, main: str) -> dict[str, Entry]:
        """The simulated table for each real one that has one. A lone table stands for `main`."""
        entries = list(self._opened.entries.values())
        if len(entries) == 1 and not isinstance(self.options.simulated, Mapping):
            return {main: entries[0]}
        named = {name: e for e in entries if (name := spelled(e.name, self.dataset.names))}
        if main not in named:
            raise ParboristError(f"there is no table {main}. Give its rows that name.")
        return named

    def _dataset(self, main: str, unused: frozenset[str]) -> Dataset:
        """The real tables, with simulated rows in place of theirs where there are some."""
        tables = {
            name: self._read(self.dataset.table(name), entry, unused)
            for name, entry in self._offered(main).items()
        }

        def read(name: str, warn: object) -> Table:
            return tables.get(name) or self.dataset.table(name)

        entries = {
            name: replace(entry, read=partial(read, name), raw=None)
            for name, entry in self.dataset.entries.items()
        }
        return Dataset(entries, redact=self.dataset.redact)

    def _read(self, real: Table, entry: Entry, unused: frozenset[str]) -> Table:
        names = self._opened.columns(entry.name)
        types = {each.name: each.type for each in real.columns if spelled(each.name, names)}
        needed = (each.name for each in real.columns if f"{real.name}.{each.name}" not in unused)
        if absent := [name for name in needed if name not in types]:
            raise ParboristError(
                f"there is no column {listed(list(map(repr, absent)), 'or')}. "
                f"They need every column of {real.name} that the scan reads."
            )
        reading, notes = replace(self.options.reading, type=types), list[str]()
        if entry.raw is None:
            made = type_table(real.name, self._opened.table(entry.name).data, reading, notes.append)
        else:
            made = type_raw(real.name, entry.raw(), reading, notes.append)
        if not made.rows:
            raise ParboristError(f"there is no row of {real.name}. Add some.")
        columns = {
            field.name: made.data[made.column(field.name).name]
            if field.name in types
            else pa.nulls(made.rows, field.type)
            for field in real.data.schema
        }
        keys = {key for link in self.asker.relations.links for key in keys_of(link)}
        notes += _unlike(real, pa.table(columns), keys)
        self.dataset.warnings += [f"simulated rows: {note}" for note in notes]
        return replace(real, data=pa.table(columns))


def _unlike(real: Table, made: pa.Table, keys: set[str]) -> Iterator[str]:
    for column in (each for each in real.columns if f"{real.name}.{each.name}" not in keys):
        if column.type == "text" and made[column.name].null_count < made.num_rows:
            values = pc.unique(real.data[column.name]).drop_null()
            shared = pc.any(pc.is_in(made[column.name], values)).as_py()
            if not shared and 0 < len(values) <= FEW_VALUES * real.rows:
                yield (
                    f"{column.name} has none of the real values, so they can "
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
