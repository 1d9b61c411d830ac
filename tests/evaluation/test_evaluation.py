"""The evaluation's own instruments: its brute force, and its scoring."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pyarrow as pa
import pytest
from sklearn.metrics import cohen_kappa_score

import parborist
from benchmarks.evaluation.rows import TABLE, holds, load, measured
from benchmarks.evaluation.scoring import Claim, claims_of, precision, recall
from benchmarks.evaluation.truth import BruteForce, Seed
from benchmarks.evaluation.vocabulary import conditions

SECRET = Seed("secret", ("secret",))


@pytest.fixture(scope="module")
def table():
    """`room` leaks by presence and by absence, and `note` with `floor` apart from it."""
    random = np.random.default_rng(0)
    secret = random.random(300) < 0.4
    told = [secret ^ (random.random(300) < noise) for noise in (0.05, 0.25, 0.25)]
    note = np.where(told[1], random.choice(["Red, big", "red"], 300), "blue")
    return pa.table(
        {
            "secret": secret,
            "room": np.where(told[0], "o'ward", "hall"),
            "note": pa.array(note, mask=random.random(300) < 0.03),
            "floor": np.where(told[2], 2, random.integers(2, size=300)),
        }
    )


@pytest.mark.parametrize("seed", [SECRET, Seed("secret AND floor = 2", ("secret", "floor"))])
def test_the_brute_force_agrees_with_duckdb(table, seed):
    rows, expected = load(table), {}
    pairs = {
        column: {holds(rows, each).tobytes(): each for each in conditions(rows, column, seed.where)}
        for column in table.column_names
    }
    for columns in (each for size in (1, 2, 3) for each in combinations(pairs, size)):
        useful = [[sql for met, sql in pairs[each].items() if not all(met)] for each in columns]
        for chosen in product(*useful) if not set(columns) >= set(seed.columns) else ():
            select = f"FROM {TABLE} WHERE {' AND '.join(chosen)}"
            if (strength := abs(measured(rows, seed.where, select))) > 0.5:
                expected.setdefault(frozenset(columns), []).append(strength)
    found = BruteForce(rows).truth(seed, 3).strengths
    assert set(map(len, expected)) == {1, 2, 3}
    assert found.keys() == expected.keys()
    for columns, strengths in expected.items():
        assert found[columns].tolist() == pytest.approx(sorted(strengths))


def test_kappa_agrees_with_scikit_learn(table):
    rows = load(table)
    expected = cohen_kappa_score(table["secret"], holds(rows, "room = 'hall'"))
    assert measured(rows, "secret", f"FROM {TABLE} WHERE room = 'hall'") == pytest.approx(expected)


def test_the_scoring_notices_dropped_invented_and_weakened_findings(table):
    rows = load(table)
    truth = BruteForce(rows).truth(SECRET, 3)
    (answer,) = parborist.scan({TABLE: table}, ["secret = true"], depth=3).seeds
    top, *others = answer.findings

    def claims(*findings) -> list[Claim]:
        return claims_of(replace(answer, findings=list(findings), bypassed=[]), SECRET, rows)

    found, true = recall(truth, claims_of(answer, SECRET, rows))
    assert found == true > 0
    assert recall(truth, claims(*others))[0] < true

    assert precision(claims(top)) == (1, 1)
    invented = replace(top, sql=f"SELECT * FROM {TABLE} WHERE floor = 1")
    assert precision(claims(top, invented)) == (1, 2)
    assert precision(claims(replace(top, value=-top.value))) == (0, 1)
    assert recall(truth, claims(invented, *others))[0] < true
