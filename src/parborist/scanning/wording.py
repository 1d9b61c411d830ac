"""From the outcome of a search to the findings of a report."""

from dataclasses import dataclass, replace

from sqlglot import exp

from parborist.data.printing import print_sql
from parborist.derive.judging import Candidate
from parborist.derive.listing import Ancestry
from parborist.derive.search import Derived
from parborist.query.describing import without_values
from parborist.report.model import Finding, Search, SeedReport
from parborist.scanning.options import ScanOptions
from parborist.scanning.questions import Question


@dataclass(frozen=True)
class Writer:
    """Writes the report of one seed, whose id is `name`."""

    name: str
    question: Question
    options: ScanOptions

    def sql(self, select: exp.Query) -> str:
        select = without_values(select) if self.options.redact else select
        return print_sql(self.question.units.dataset, select, self.options.dialect)

    def seed(self, matches: int, search: Search) -> SeedReport:
        """The seed's report, with no finding yet."""
        question, redact = self.question, self.options.redact
        return SeedReport(
            id=self.name,
            text=(not redact and question.request.text) or question.seed.english(redact),
            sql=self.sql(question.select),
            columns=list(question.seed.columns),
            category=question.request.category,
            matches=matches,
            search=search,
            findings=[],
            bypassed=[],
            near_misses=[],
            whole_column=question.secret is not None,
            table=question.units.table,
            units=question.units.frame.units,
            definition=None if redact else question.select.sql("duckdb"),
        )

    def finding(self, name: str, candidate: Candidate, parent: str | None = None) -> Finding:
        query, score, redact = candidate.query, candidate.score, self.options.redact
        return Finding(
            id=name,
            parent=parent,
            text=query.english(redact),
            sql=self.sql(self.question.units.select(query.condition())),
            columns=list(query.columns),
            measure=score.measure,
            value=score.value,
            interval=score.interval,
            method=score.method,
            verdict=score.verdict,
            chance=score.chance,
            counts=candidate.counts,
            query=None if redact else query,
        )

    def report(self, matches: int, derived: Derived) -> SeedReport:
        """Ids count up through the findings, strongest first, then the bypassed, then misses."""
        ranked = sorted(derived.listed, key=lambda each: (-each.score.strength, each.order))
        shown = [each for each in ranked if each not in derived.explained]
        bypassed = {**derived.explained, **derived.redundant}
        everything = [*shown, *bypassed, *derived.near_misses]
        ids = {each: f"{self.name}.{number}" for number, each in enumerate(everything, 1)}
        ancestry = Ancestry(shown)

        def finding(candidate: Candidate) -> Finding:
            parent = ancestry.parent(candidate)
            return self.finding(ids[candidate], candidate, ids[parent] if parent else None)

        def passed_over(candidate: Candidate) -> Finding:
            found = replace(finding(candidate), by=ids[bypassed[candidate]])
            return replace(
                found, reason="redundant" if candidate in derived.redundant else "explained"
            )

        search = Search(derived.exhaustive_depth, derived.reached_depth, derived.queries)
        return replace(
            self.seed(matches, search),
            findings=[finding(each) for each in shown],
            bypassed=[passed_over(each) for each in bypassed],
            near_misses=[finding(each) for each in derived.near_misses],
        )
