"""Kappa, its intervals and tests, against statsmodels and SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import fisher_exact
from statsmodels.stats.contingency_tables import StratifiedTable
from statsmodels.stats.inter_rater import cohens_kappa

from parborist.stats.chance import fisher_log_p
from parborist.stats.counts import Counts
from parborist.stats.independence import odds_ratio_interval, shown_independent
from parborist.stats.kappa import kappa, large_sample_interval
from parborist.stats.verdict import score

tables = st.builds(Counts, *[st.integers(1, 400)] * 4)


def square(counts):
    return np.reshape(counts.cells, (2, 2))


@given(tables)
def test_kappa_and_its_interval_agree_with_statsmodels(counts):
    theirs = cohens_kappa(square(counts))
    assert kappa(*counts.cells) == pytest.approx(theirs.kappa, abs=1e-12)
    expected = np.clip([theirs.kappa_low, theirs.kappa_upp], -1, 1)
    assert large_sample_interval(counts) == pytest.approx(expected, abs=1e-9)


def test_an_undefined_kappa_is_not_zero():
    assert math.isnan(kappa(0, 0, 0, 10))


@given(tables)
def test_the_chance_test_agrees_with_scipy(counts):
    side = "less" if kappa(*counts.cells) < 0 else "greater"
    expected = fisher_exact(square(counts), alternative=side).pvalue
    assert math.exp(fisher_log_p(counts)) == pytest.approx(expected, rel=1e-6)


@given(tables, tables)
def test_the_odds_ratio_agrees_with_statsmodels(first, second):
    theirs = StratifiedTable([square(first), square(second)]).oddsratio_pooled_confint()
    assert odds_ratio_interval([first, second]) == pytest.approx(theirs, rel=1e-6)


def test_independence_is_not_shown_by_a_perfect_stratifier():
    assert not shown_independent([Counts(500, 500, 0, 0), Counts(0, 0, 500, 500)])
    assert shown_independent([Counts(500, 500, 500, 500)] * 2)


@pytest.mark.parametrize(
    ("units", "shares"),
    [
        (3000, [0.08, 0.02, 0.03, 0.87]),
        (300, [0.06, 0.04, 0.05, 0.85]),
        (200, [0.1, 0.4, 0.4, 0.1]),
    ],
)
def test_intervals_cover_the_true_kappa(units, shares):
    draws = np.random.default_rng(0).multinomial(units, shares, size=1000)
    ends = np.array([score(Counts(*draw.tolist()), 0.5, 1, 1).interval for draw in draws])

    def coverage(truth):
        return np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1]))

    assert 0.925 < coverage(kappa(*shares)) < 0.975
    assert coverage(kappa(*shares) + 0.15) < 0.8


@pytest.mark.parametrize(
    ("cells", "tried", "method", "verdict", "chance"),
    [
        ((900, 100, 100, 8900), 1e6, "population", "confirmed", False),
        ((52, 48, 48, 9852), 1e6, "bootstrap", "possible", False),
        ((30, 0, 0, 970), 1e6, "bootstrap", "confirmed", False),
        ((2, 0, 0, 998), 1e6, "bootstrap", "possible", True),
        ((12, 0, 0, 12), 1e6, "bootstrap", "possible", True),
        ((100, 900, 900, 100), 1e6, "population", "confirmed", False),
        ((200, 800, 800, 8200), 1, "population", None, False),
    ],
)
def test_verdicts(cells, tried, method, verdict, chance):
    found = score(Counts(*cells), 0.5, tried, 8)
    assert (found.method, found.verdict, found.chance) == (method, verdict, chance)
