"""Whole-column seeds: checking them, and writing what the search found."""

import shlex
from dataclasses import replace

import pyarrow.compute as pc
from sqlglot import exp

from parborist.derive.whole.search import Telling, Told, parent_of
from parborist.errors import ParboristError
from parborist.query.attribute import Attribute
from parborist.query.pairs import Pair, Values
from parborist.query.plain import plain_sql
from parborist.query.query import Query
from parborist.query.seed import Seed
from parborist.query.text import counted, listed
from parborist.report.model import Finding, Search, SeedReport
from parborist.scanning.questions import Question, Request
from parborist.scanning.wording import Writer

MOST_SUGGESTED = 3
OFTEN_MISSING = 0.05


def check_secret(question: Question) -> None:
    """Refuse a secret column in which there is nothing to tell apart."""
    assert question.secret is not None
    name, values = question.secret.name, question.units.frame.data[question.secret.name]
    ends = pc.min_max(values)
    if not ends["min"].is_valid or ends["min"].as_py() == ends["max"].as_py():
        held = "the same value wherever it has one" if ends["min"].is_valid else "no value"
        cure = "Choose another column"
        if 0 < values.null_count < len(values):
            cure = f"To keep secret where it has one, use the seed: {name} IS NOT NULL"
        raise ParboristError(
            f"The column {name} has {held}, so there is nothing to reveal. {cure}."
        )


def given(question: Question) -> int:
    """How many units have a secret value."""
    assert question.secret is not None
    values = question.units.frame.data[question.secret.name]
    return question.given or int(len(values) - values.null_count)


def about_value(question: Question, pair: Pair) -> Question:
    """The question about one value, or range, of a secret column."""
    units, condition = question.units, pair.condition()
    select = units.select(condition)
    seed = Seed(units.table, select, question.seed.columns, written=condition)
    request = Request(plain_sql(select), pair.english(), question.request.category)
    is_seed = units.frame.mask(Query.of([pair]))
    return Question(request, seed, units, select, question.attributes, is_seed)


def whole_report(writer: Writer, told: Told) -> SeedReport:
    """Ids count up through the findings, strongest first, then the bypassed, then misses."""
    ranked = sorted(told.listed, key=lambda each: -each.score.strength)
    shown = [each for each in ranked if each not in told.explained]
    bypassed = {**told.explained, **told.redundant}
    everything = [*shown, *bypassed, *told.near_misses]
    ids = {each: f"{writer.name}.{number}" for number, each in enumerate(everything, 1)}

    def finding(telling: Telling) -> Finding:
        score, parent = telling.score, parent_of(telling, shown)
        return Finding(
            id=ids[telling],
            parent=ids[parent] if parent else None,
            text=_names(list(telling.attributes), writer.options.redact),
            sql=writer.sql(writer.question.units.select_values(telling.attributes)),
            columns=sorted(telling.columns),
            measure=score.measure,
            value=score.value,
            interval=score.interval,
            method=score.method,
            verdict=score.verdict,
            chance=score.chance,
            counts=None,
        )

    def passed_over(telling: Telling) -> Finding:
        found = replace(finding(telling), by=ids[bypassed[telling]])
        return replace(found, reason="redundant" if telling in told.redundant else "explained")

    search = Search(told.exhaustive_depth, told.reached_depth, told.sets)
    return replace(
        writer.seed(given(writer.question), search),
        findings=[finding(each) for each in shown],
        bypassed=[passed_over(each) for each in bypassed],
        near_misses=[finding(each) for each in told.near_misses],
    )


def whole_warnings(writer: Writer, told: Told) -> list[str]:
    """What the scores of a whole column could hide."""
    question, redact, warnings = writer.question, writer.options.redact, []
    name = question.seed.english(redact)
    for exposed, attributes in told.exposed[: 1 if redact else MOST_SUGGESTED]:
        by = _names(attributes, redact) or "several columns together"
        statement = f"one value of {name}" if redact else f'"{exposed.pair.english()}"'
        seed = "that value as a seed"
        if not redact:
            seed = f"--seed {_quoted(exposed.pair.condition())}"
        warnings.append(
            f"though {name} as a whole is not shown to leak, {statement} is given away by {by} "
            f"(kappa {exposed.kappa:.2f}); scan {seed}"
        )
    if len(told.exposed) > MOST_SUGGESTED and not redact:
        warnings.append(f"more values of {name} are given away; scan those that matter as seeds")
    cleared = not any(each.score.verdict == "confirmed" for each in told.listed)
    size = question.size or question.units.frame.units
    missing = size - given(question)
    if cleared and missing > OFTEN_MISSING * size:
        assert question.secret is not None
        has_value = Values(question.secret, negated=True).condition()
        seed = "that as a seed" if redact else f"--seed {_quoted(has_value)}"
        warnings.append(
            f"{name} is missing in {counted(missing, 'unit')}, which were left out; "
            f"if having a value is itself secret, scan {seed}"
        )
    if cleared and 2 * told.lone > told.units:
        warnings.append(
            f"most values of {name} occur once, so no rule for them can be learned and only copies "
            "are found; `parborist identifiers` finds the columns that single rows out"
        )
    if told.units < given(question):
        warnings.append(
            f"{name} was studied on a random {counted(told.units, 'unit')} of {given(question):,}; "
            "scan a very rare value as a seed of its own"
        )
    return warnings


def _quoted(condition: exp.Expression) -> str:
    """A seed as one word of a shell, which must not expand what a value holds."""
    text = plain_sql(condition)
    return shlex.quote(text) if set(text) & set('"$`\\!') else f'"{text}"'


def _names(attributes: list[Attribute], redact: bool) -> str:
    return listed([("whether " * each.claim) + each.english(redact) for each in attributes])
