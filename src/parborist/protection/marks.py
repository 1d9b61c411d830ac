"""Marks: the seeds and findings of a report, as tests on rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from functools import cached_property
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from sqlglot import exp

from parborist.data.engine import sandbox
from parborist.data.frame import Bits, Frame, pack
from parborist.errors import ParboristError
from parborist.query import types
from parborist.query.pairs import Pair, Values, Within
from parborist.query.parsing import parse
from parborist.query.query import Query
from parborist.report.model import Finding, Report, SeedReport


@dataclass(frozen=True, eq=False)
class Mark:
    """A seed, or one of its findings. With `condition` or `query`, a row alone decides it.

    columns: those that it reads, as `table.column`.
    """

    id: str
    text: str
    seed: SeedReport
    finding: Finding | None
    columns: Sequence[str]
    condition: exp.Expression | None = None
    query: Query | None = None

    @property
    def by_row(self) -> bool:
        return self.condition is not None or self.query is not None

    @property
    def negative(self) -> bool:
        return self.query is not None and self.finding is not None and self.finding.value < 0


def revealing(seed: SeedReport) -> list[Finding]:
    """The findings, and the explained queries: those leak too, once their stand-in is gone."""
    return [*seed.findings, *(each for each in seed.bypassed if each.reason == "explained")]


def marks_of(report: Report, only: str | None = None) -> list[Mark]:
    """The marks of a report, whose SQL is checked: it may come from anyone."""
    if report.settings.redacted:
        raise ParboristError(
            "The report is redacted: it holds no values, so it cannot be applied to data. "
            "Use a report made without --redact, or give the seeds with --seed."
        )
    return [mark for seed in report.seeds for mark in _seed_marks(seed, only)]


def _seed_marks(seed: SeedReport, only: str | None) -> Iterator[Mark]:
    findings = [each for each in revealing(seed) if only != "confirmed" or each.verdict == only]
    if seed.definition is None or not (seed.whole_column or all(f.query for f in findings)):
        raise ParboristError(f"The report lacks the queries of seed {seed.id}. Scan again.")
    condition = _row_condition(parse(seed.definition, f"seed {seed.id} of the report"), seed)
    yield Mark(seed.id, seed.text, seed, None, seed.columns, condition)
    for finding in findings:
        if seed.whole_column or finding.query is None:
            # Such a finding tells something of every row, even by a missing value.
            every = exp.true() if _own(finding.columns, seed) else None
            yield Mark(finding.id, finding.text, seed, finding, finding.columns, every)
            continue
        what = f"finding {finding.id} of the report"
        formulas = [parse(p.attribute.sql, what) for p in finding.query.pairs if p.attribute.sql]
        alone = all(map(_of_one_row, formulas)) and _own(finding.query.columns, seed)
        query = finding.query if condition is not None and alone else None
        yield Mark(finding.id, finding.text, seed, finding, finding.query.columns, None, query)


def _own(columns: Sequence[str], seed: SeedReport) -> bool:
    return all(name.startswith(f"{seed.table}.") and not name.endswith(".*") for name in columns)


def _of_one_row(tree: exp.Expr) -> bool:
    return not tree.find(exp.Query, exp.AggFunc, exp.Window, exp.Table)


def _row_condition(select: exp.Expression, seed: SeedReport) -> exp.Expression | None:
    """What a row must meet, if the seed is a plain filter or a column of its own table."""
    clauses = {key for key, value in select.args.items() if value}
    if not isinstance(select, exp.Select) or not _own(seed.columns, seed):
        return None
    if "from_" not in clauses or select.args["from_"].this != types.table(seed.table):
        return None
    condition: exp.Expression
    if seed.whole_column and clauses == {"expressions", "from_"}:
        condition = exp.Not(this=exp.paren(select.selects[0].unalias()).is_(exp.null()))
    elif select.is_star and clauses == {"expressions", "from_", "where"}:
        condition = select.args["where"].this
    else:
        return None
    return condition if _of_one_row(condition) else None


def _for_times(query: Query, data: pa.Table) -> Query:
    """New data may have times of day where the report had dates, which SQL takes as midnight."""

    def midnight(day: Any) -> Any:
        return day and datetime.combine(day, time())

    def fitted(pair: Pair) -> Pair:
        if pair.attribute.type != "date" or pa.types.is_date(data[pair.attribute.name].type):
            return pair
        if isinstance(pair, Within):
            return replace(pair, low=midnight(pair.low), high=midnight(pair.high))
        if isinstance(pair, Values):
            return replace(pair, values=tuple(map(midnight, pair.values)))
        return pair

    return Query(tuple(tuple(map(fitted, branch)) for branch in query.branches))


class RowTest:
    """Tests rows of one table against marks that a row alone decides."""

    def __init__(self, marks: Sequence[Mark]) -> None:
        self.marks = marks
        attributes = {pair.attribute for m in marks if m.query for pair in m.query.pairs}
        self.formulas = {each.name: parse(each.sql, "report") for each in attributes if each.sql}
        self.conditions = {
            place: mark.condition
            for place, mark in enumerate(marks)
            if mark.condition is not None and mark.condition != exp.true()
        }

    def bits(self, name: str, data: pa.Table) -> list[Bits]:
        """For each mark, the rows of `data` that it marks."""
        everything = pack(np.ones(data.num_rows, np.bool_))
        found = [everything] * len(self.marks)
        if self.formulas or self.conditions:
            worked = self._worked_out(name, data)
            for place, values in zip(self.conditions, worked[len(self.formulas) :], strict=True):
                found[place] = pack(values.to_numpy())
            columns = dict(zip(data.column_names, data.columns, strict=True))
            data = pa.table(columns | dict(zip(self.formulas, worked, strict=False)))
        frame = Frame(data)
        for place, mark in enumerate(self.marks):
            if mark.query is not None:
                try:
                    bits = frame.bits(_for_times(mark.query, data))
                except (pa.ArrowException, LookupError, TypeError, OverflowError) as error:
                    raise ParboristError(
                        f"Finding {mark.id} of the report is damaged, or does not fit the types "
                        "of the data. Scan again."
                    ) from error
                found[place] = everything & ~bits if mark.negative else bits
        return found

    @cached_property
    def _sql(self) -> str:
        tests = [exp.paren(each).is_(exp.true()) for each in self.conditions.values()]
        values = [*self.formulas.values(), *tests]
        select = exp.select(*(each.as_(f"_{n}") for n, each in enumerate(values)))
        return select.from_(types.table("labelled")).sql("duckdb")

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        """Kept, as opening one takes longer than testing a batch."""
        return sandbox()

    def _worked_out(self, name: str, data: pa.Table) -> list[pa.ChunkedArray]:
        """The values of each formula, then whether each condition holds."""
        try:
            self._connection.register("labelled", data)
            return list(self._connection.sql(self._sql).to_arrow_table().columns)
        except duckdb.Error as error:
            cause = str(error).splitlines()[0]
            raise ParboristError(f"The report's SQL cannot be run on {name}. {cause}") from error
