"""One scan of recent events. It runs in the worker, off the labelling path."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa
from sqlglot import exp

from parborist.data.dataset import Dataset, Entry
from parborist.data.table import Column, Table
from parborist.errors import ParboristError
from parborist.query.scopes import free_columns
from parborist.report.model import Overview, Search, SeedReport
from parborist.scanning.options import ScanOptions, scan_options
from parborist.scanning.questions import Question
from parborist.scanning.requests import default_requests
from parborist.scanning.scan import Scanner
from parborist.scanning.wording import Writer
from parborist.stream.discovery import discover, lenient
from parborist.stream.expecting import expected
from parborist.stream.fields import Field, array_of
from parborist.stream.merging import merge
from parborist.stream.model import TABLE, Job, Knowledge, Outcome, Watched
from parborist.stream.reading import Reader, parse
from parborist.stream.samples import sample_lines

MOST_SUGGESTED = 60


def derive(job: Job) -> Outcome:
    """Scan the job's events, and set the result against what is tracked already."""
    options, warnings = scan_options(job.search), list[str]()
    lines, fields = job.lines.split(), job.known.fields
    from_table = False
    if job.sample is not None:
        lines, from_table = sample_lines(job.sample, options.reading, warnings.append)
    if job.novel:
        fields = discover(parse(lines, {}), fields, options.reading, warnings.append)
        fields = expected(
            list(map(lenient, fields)) if from_table else fields, job.requests, options
        )
    table, fields, good = _table(lines, fields)
    if job.sample is not None and (skipped := sum(map(bool, lines)) - len(good)):
        warnings.append(f"{skipped:,} of the warm-up file's lines are no events, and were not used")
    if not fields or not good:
        raise ParboristError("The warm-up holds no event with a value. Check it, or lengthen it.")
    dataset = Dataset({TABLE: Entry(TABLE, lambda _: table)}, warnings)
    scanner = Scanner(dataset, options)
    asked, overview = _questions(job, scanner, options)
    sound = {name: each for name, each in asked.items() if _answerable(name, each, scanner)}
    report = scanner.report(list(sound.values()))
    names = {each.id: name for name, each in zip(sound, report.seeds, strict=True)}
    answers = {names[each.id]: replace(each, id=names[each.id]) for each in report.seeds}
    warnings = [re.sub(r"^s\d+(?=:)", lambda n: names[n[0]], each) for each in report.warnings]
    seeds = [_watched(name, each, answers.get(name), options) for name, each in asked.items()]
    data = scanner.report([]).data
    about = data, report.settings, overview, warnings
    found = Knowledge(fields, seeds, [], len(good), data.units, *about)
    outcome = merge(job.known, found, list(answers.values()), good, options)
    return replace(outcome, lines=good) if job.sample is not None else outcome


def _table(lines: list[bytes], fields: list[Field]) -> tuple[Table, list[Field], list[bytes]]:
    """The events among the lines, as a table. A field's type widens if its values need that."""
    batch = Reader(fields).read(lines, {each.name for each in fields})
    arrays = {e.name: array_of(e.type, batch.good(batch.columns[e.name])) for e in fields}
    empty = {name for name, (_, array) in arrays.items() if array.null_count == len(array)}
    fields = [
        replace(each, type=arrays[each.name][0], awaited=each.awaited and each.name in empty)
        for each in fields
    ]
    data = pa.table({name: array for name, (_, array) in arrays.items()})
    columns = tuple(Column(each.name, each.type) for each in fields)
    return Table(TABLE, columns, data), fields, batch.good(batch.lines)


def _questions(
    job: Job, scanner: Scanner, options: ScanOptions
) -> tuple[dict[str, Question], Overview | None]:
    """By id: the seeds that are watched, and any new secret that the catalogue now sees."""
    requests = list(dict.fromkeys(each.request for each in job.known.seeds))
    ask, overview = scanner.asker.ask, None
    questions = [each for request in job.requests or requests for each in ask(request)]
    if not job.requests:
        suggested, overview = default_requests(scanner.dataset, options)
        left_out, earlier = list(overview.left_out), list(questions)
        for each in (question for request in suggested for question in ask(request)):
            if not _covered(each, earlier):
                if len(questions) < MOST_SUGGESTED:
                    questions.append(each)
                else:
                    left_out.append(each.request.text or each.request.sql)
        overview = replace(overview, left_out=left_out)
    return {f"s{number}": each for number, each in enumerate(questions, 1)}, overview


def _covered(new: Question, questions: Sequence[Question]) -> bool:
    """Whether seeds of the same category and columns mark all of its units already."""
    kind = new.request.category, new.seed.columns
    alike = [each for each in questions if (each.request.category, each.seed.columns) == kind]
    masks = [each.is_seed for each in alike if each.is_seed is not None]
    if new.is_seed is None or len(masks) < len(alike):
        return len(masks) < len(alike)
    return bool(masks) and not (new.is_seed & (sum(masks) == 0)).any()


def _answerable(name: str, question: Question, scanner: Scanner) -> bool:
    """A seed that tells no units apart is still watched, and searched again later."""
    _check_alone(question, scanner)
    try:
        scanner.checked([question], lenient=False)
    except ParboristError as error:
        advice = "It labels events all the same, and is searched at each later scan."
        scanner.dataset.warnings.append(f"{name} was not searched. {error} {advice}")
        return False
    return True


def _check_alone(question: Question, scanner: Scanner) -> None:
    """Refuse a seed that one unit does not decide by itself."""
    if question.secret is not None:
        return
    units, own, seed = scanner.asker.units(TABLE), question.units, question.seed
    if (set(own.per), own.window) != (set(units.per), units.window):
        raise ParboristError(
            f"The seed ({seed.english()}) groups events by {own.name}. In a stream, give the same "
            "groups with --per and --window; a window is always needed."
        )
    if units.groups:
        alone = all(map(free_columns, seed.select.args["where"].find_all(exp.Select)))
    else:
        alone = bool(seed.condition and not seed.condition.find(exp.Query, exp.AggFunc, exp.Window))
    if not alone:
        raise ParboristError(
            f"In a stream, one {'group' if units.groups else 'event'} must decide a seed, and "
            f"({seed.english()}) needs others. Write it as a condition, with no subquery or LIMIT."
        )


def _condition(question: Question) -> str:
    if question.secret is not None:
        return exp.Not(this=question.secret.expression().is_(exp.null())).sql("duckdb")
    return question.seed.condition.sql("duckdb") if question.seed.condition else ""


def _watched(
    name: str, question: Question, answer: SeedReport | None, options: ScanOptions
) -> Watched:
    answer = answer or Writer(name, question, options).seed(0, Search(0, 0, 0))
    request = replace(question.request, origin=None)
    return Watched(request, replace(answer, findings=[], bypassed=[]), _condition(question))
