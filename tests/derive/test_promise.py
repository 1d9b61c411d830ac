"""The listing promise and the counts, against brute force and DuckDB."""

from itertools import combinations, product

import numpy as np
import pyarrow as pa
import pytest

import parborist
from parborist.derive import counter, native
from parborist.stats.counts import Counts
from parborist.stats.verdict import score
from tests.made import everything, mixed_table, names, rows_of


def small_table(generator):
    """Columns of a few values, -1 for missing, and a secret that some of them half decide."""
    rows = int(generator.choice([25, 120, 600]))
    columns = {name: generator.integers(-1, generator.integers(2, 5), rows) for name in "abcde"}
    a, b, c = (columns[name] for name in "abc")
    secret = [
        (a == 0) & (b != 1),
        (a == 1) & (b >= 0) & (c <= 0),
        ~((a >= 0) & (b >= 0)),
        (a == 0) | (a == 1) & (c == 0),
        np.arange(rows) < 3,
    ][generator.integers(5)] ^ (generator.random(rows) < generator.choice([0, 0.03, 0.1]))
    secret[:2] = True, False
    return columns, secret


def brute_force(columns, secret, depth):
    """The table of every AND of one pair for each of up to `depth` columns."""
    pairs = {}
    for name, values in columns.items():
        given, each = values >= 0, np.unique(values[values >= 0])
        pairs[name] = [given, ~given, *(values == value for value in each)]
        pairs[name] += [given & (values != v) for v in each if np.mean(values == v) >= 0.02]
        if name in "ab":
            pairs[name] += [given & (values <= v) for v in each] + [values >= v for v in each]
    for size in range(1, depth + 1):
        for chosen in combinations(columns, size):
            masks = np.array([np.all(m, axis=0) for m in product(*(pairs[c] for c in chosen))])
            sums = set(zip(masks.sum(axis=1), (masks & secret).sum(axis=1), strict=True))
            for matched, both in sums:
                yield set(chosen), Counts.of(len(secret), secret.sum(), matched, both)


def as_arrow(columns, secret):
    arrays = {
        name: pa.array(
            values if name in "ab" else np.char.add("v", values.astype(str)), mask=values < 0
        )
        for name, values in columns.items()
    }
    return pa.table({"secret": secret, **arrays})


def value_of(counts):
    n, s, q, t = counts.units, counts.seed, counts.query, counts.both
    return 2 * (n * t - s * q) / (s * (n - q) + q * (n - s))


@pytest.mark.parametrize("case", range(40))
def test_every_revealing_query_is_covered(case):
    generator = np.random.default_rng(case)
    columns, secret = small_table(generator)
    alpha, gain = generator.choice([0.3, 0.5, 0.7]), generator.choice([0, 0.05, 0.2])
    options = {"alpha": float(alpha), "min_gain": float(gain), "depth": 3, "exhaustive": True}
    if case % 2:
        options["functions"] = "eq,ne,null,within"
    (seed,) = parborist.scan(as_arrow(columns, secret), ["secret = true"], **options).seeds
    assert seed.search.exhaustive_depth == 3
    held = [*seed.findings, *seed.bypassed]
    negative_side = value_of(Counts(0, secret.sum(), (~secret).sum(), 0)) < -alpha
    strongest = 0
    for used, counts in brute_force(columns, secret, 3):
        value = value_of(counts)
        if abs(value) < alpha - 0.15 or (value < 0 and not negative_side):
            continue
        if abs(value) > alpha or (case % 8 == 0 and score(counts, alpha, 1, 3).verdict):
            strongest = max(strongest, abs(value))
            cover = max((abs(f.value) for f in held if names(f) <= used), default=-1)
            assert cover >= abs(value) - gain - 1e-9, (used, counts)
    assert max((abs(each.value) for each in held), default=0) >= strongest - 0.01


def test_all_adds_every_other_revealing_query_and_changes_no_finding():
    generator = np.random.default_rng(1)
    columns = {name: generator.integers(0, 3, 3000) for name in "cde"}
    secret = (columns["c"] == 0) ^ (generator.random(3000) < 0.02)
    table, options = as_arrow(columns, secret), {"depth": 2, "functions": "eq,ne"}
    (plain,) = parborist.scan(table, ["secret = true"], **options).seeds
    (full,) = parborist.scan(table, ["secret = true"], all=True, **options).seeds
    assert full.findings == plain.findings
    assert plain.bypassed == []
    expected = {
        counts for _, counts in brute_force(columns, secret, 2) if abs(value_of(counts)) > 0.5
    }
    assert len(expected) > 10
    assert expected <= {each.counts for each in everything(full)}
    assert {each.reason for each in full.bypassed} == {"redundant"}
    assert {each.by for each in full.bypassed} <= {each.id for each in full.findings}


@pytest.mark.parametrize("case", range(12))
def test_printed_sql_returns_the_counted_rows(case, monkeypatch):
    if case % 3 == 0:
        monkeypatch.setattr(counter, "SAMPLE_UNITS", 150)
    generator = np.random.default_rng(case)
    table = mixed_table(generator, int(generator.choice([60, 700])))
    report = parborist.scan({"order": table}, ["secret = true"], alpha=0.25, depth=3)
    (seed,) = report.seeds
    assert rows_of(seed.sql, order=table) == seed.matches
    assert everything(seed)
    secrets = table.filter(table["secret"])
    for finding in everything(seed)[:25]:
        assert rows_of(finding.sql, order=table) == finding.counts.query, finding.sql
        assert rows_of(finding.sql, order=secrets) == finding.counts.both, finding.sql
        if finding.method != "held-out":
            assert finding.value == pytest.approx(value_of(finding.counts))


@pytest.mark.parametrize("sample", [2000, 100_000])
def test_threads_and_row_order_change_nothing(monkeypatch, sample):
    monkeypatch.setattr(counter, "SAMPLE_UNITS", sample)
    generator = np.random.default_rng(5)
    table = mixed_table(generator, 8000)
    table = pa.concat_tables([table, table[:500]])
    reports = []
    for threads in (1, 3):
        monkeypatch.setattr(native.numba.config, "NUMBA_NUM_THREADS", threads)
        reports.append(parborist.scan(table, ["secret = true"], depth=3).to_dict())
        table = table.take(generator.permutation(len(table)))
    assert reports[0]["seeds"][0]["findings"]
    assert reports[0] == reports[1]
