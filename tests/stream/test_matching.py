"""The quick tests on events, held to DuckDB."""

import numpy as np
import orjson
import pytest

from parborist import Monitor
from parborist.stats.kappa import kappa
from parborist.stats.posterior import credible
from tests.made import mixed_table
from tests.stream.events import matching

SEEDS = [
    "\"order\" IN ('it''s', 'x%') OR flag",
    'NOT ("2nd" BETWEEN -2 AND 1)',
    '"2nd" > 0.5 AND "order" <> \'ü\'',
    'NOT ("2nd" < 0 OR "order" IS NULL)',
    "\"名前\" ILIKE '%GRÜN,%'",
    "\"名前\" NOT LIKE '_ed%(x)'",
    "\"at\" >= TIMESTAMP '2024-02-01 12:00:00'",
    "day = DATE '2024-01-03'",
    'hour("at") < 6 AND NOT flag',
    '"petal length (cm)" * 2 > "2nd"',
]


@pytest.mark.parametrize("number", range(3))
def test_labels_and_counts_are_those_of_the_printed_sql(number):
    rows = mixed_table(np.random.default_rng(number), 900).to_pylist()
    seeds = ["secret = true", *SEEDS[number::3]]
    with Monitor(seeds, warmup=400, depth=2, alpha=0.3) as monitor:
        events = monitor.feed(map(orjson.dumps, rows[:400]), wait=True)
        first = monitor.report()
        events += monitor.feed(map(orjson.dumps, rows[400:]), wait=True)
        last = {each.id: each for seed in monitor.report().seeds for each in seed.findings}
    assert len(events) == len(rows) and first.seeds[0].findings
    for seed in first.seeds:
        secret = matching(seed.sql, rows)
        assert {n for n, event in enumerate(events) if seed.id in event["_privacy"]} == secret
        for finding in seed.findings:
            end = len(rows) if finding.id in last else 400
            matched = matching(finding.sql, rows[:end])
            marked = {n for n in range(end) if finding.id in events[n]["_privacy"]}
            assert marked == (matched if finding.value > 0 else set(range(end)) - matched)
            if finding.id in last:
                assert last[finding.id].counts.both == len(matched & secret)


def test_absence_marks_the_events_that_do_not_match():
    rows = [{"secret": n % 2, "tag": f"w{n}" if n % 2 else "open"} for n in range(300)]
    with Monitor("secret = 1", warmup=200, functions="eq") as monitor:
        events = monitor.feed(rows)
        finding = monitor.report().seeds[0].findings[0]
    assert finding.value == -1
    assert [finding.id in each["_privacy"] for each in events] == [False, True] * 150


@pytest.mark.parametrize("table", [(20, 5, 10, 15), (40, 2, 3, 955), (8, 30, 12, 4000)])
@pytest.mark.parametrize("level", [0.95, 0.7])
def test_the_interval_is_that_of_draws_from_the_posterior(table, level):
    draws = kappa(*np.random.default_rng(0).dirichlet(np.add(table, 0.5), 40_000).T)
    _, low, high = credible([table], level)
    expected = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2])
    assert [low[0], high[0]] == pytest.approx(expected, abs=0.025)
