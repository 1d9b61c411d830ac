"""The paper's scenarios: what parborist is given, always at its default settings."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from unittest import mock

import numpy as np
import pyarrow as pa

import parborist
from benchmarks.evaluation.rows import TABLE, holds, load
from benchmarks.evaluation.scoring import Claim, claims_of
from benchmarks.evaluation.studies import Size, Study
from benchmarks.evaluation.truth import Seed, Truth
from parborist.report.model import SeedReport

SAMPLE = 0.15
WARMUP = 0.2
SUFFICIENT = "all rows"
SAMPLED = "15% sample"
PLAIN = "15%, no bootstrap"
STREAM = "stream"
RUNNING = "stream, before its last scan"
SCENARIOS = (SUFFICIENT, SAMPLED, PLAIN, STREAM, RUNNING)
Answers = dict[Seed, SeedReport]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one run reported for one seed. `number` counts the study's seeds from 1."""

    study: str
    scenario: str
    number: int
    truth: Truth
    planted: Truth
    claims: list[Claim]


def outcomes(study: Study, size: Size) -> Iterator[Outcome]:
    for scenario, answers in _reports(study, size):
        for place, seed in enumerate(study.seeds):
            claims = claims_of(answers[seed], seed, study.judge) if seed in answers else []
            planted = study.planted[place] if study.planted else Truth({})
            yield Outcome(study.name, scenario, place + 1, study.truths[place], planted, claims)


def cpu_seconds(study: Study, size: Size) -> dict[int, float]:
    """By `--depth`: the CPU time of a scan of all rows for all seeds, once kernels are loaded."""
    spent = {}
    for depth in size.timed_depths:
        started = time.process_time()
        _scan(study, study.table, depth=depth)
        spent[depth] = time.process_time() - started
    return spent


def _reports(study: Study, size: Size) -> Iterator[tuple[str, Answers]]:
    yield SUFFICIENT, _scan(study, study.table)
    for draw in range(size.samples):
        sample = _shuffled(study.table, draw)[: round(SAMPLE * len(study.table))]
        yield SAMPLED, _scan(study, sample)
        yield PLAIN, _without_bootstrap(study, sample)
    events = _shuffled(study.table, size.samples)
    seeds, warmup = [each.where for each in study.seeds], round(WARMUP * len(events))
    with parborist.Monitor(seeds, warmup=warmup, exclude=study.exclude) as monitor:
        for batch in events.to_batches(1000):
            monitor.feed(batch.to_pylist(), wait=True)
        yield RUNNING, dict(zip(study.seeds, monitor.report().seeds, strict=True))
        monitor.flush()
        yield STREAM, dict(zip(study.seeds, monitor.report().seeds, strict=True))


def _scan(study: Study, table: pa.Table, depth: int | None = None) -> Answers:
    """A seed that holds for no row of a sample can't be scanned, so all its leaks are missed."""
    with load(table) as rows:
        seeds = [each for each in study.seeds if holds(rows, each.where).any()]
    wheres = [each.where for each in seeds]
    report = parborist.scan({TABLE: table}, wheres, exclude=study.exclude, depth=depth)
    return dict(zip(seeds, report.seeds, strict=True))


def _without_bootstrap(study: Study, table: pa.Table) -> Answers:
    """Take all data for sufficient, so that every interval is the large-sample one."""
    with mock.patch("parborist.stats.verdict.sufficient", lambda counts, alpha: True):
        answers = _scan(study, table)
    if any(each.method == "bootstrap" for seed in answers.values() for each in seed.findings):
        raise SystemExit("The bootstrap was still used: mend _without_bootstrap.")
    return answers


def _shuffled(table: pa.Table, draw: int) -> pa.Table:
    return table.take(np.random.default_rng([15, draw]).permutation(len(table)))
