"""Multi-class kappa, tau-b and ICC against SciPy, statsmodels and published examples."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.inter_rater import cohens_kappa

from parborist.stats.halving import chance_log_p
from parborist.stats.icc import icc
from parborist.stats.paired import Paired
from parborist.stats.tau import tau_b


def of_table(measure, table):
    first, second = np.indices(np.shape(table)).reshape(2, -1)
    return Paired.of(measure, *(np.repeat(side, np.ravel(table)) for side in (first, second)))


def drawn(measure, generator, units, kept=0.6):
    """Two sides that are equal in about the share `kept` of the units."""
    shape = (2, units)
    skewed = (
        generator.exponential(size=shape) if measure == "icc" else generator.binomial(4, 0.3, shape)
    )
    first, other = skewed
    return Paired.of(measure, first, np.where(generator.random(units) < kept, first, other))


def test_tau_and_its_interval_match_the_example_of_the_sas_manual():
    """Pain by dose, from PROC FREQ's trend example; the digits are those of R's DescTools."""
    paired = of_table("tau", [[26, 26, 23, 18, 9], [6, 7, 9, 14, 23]])
    assert paired.value == pytest.approx(0.3372567, abs=1e-7)
    assert paired.large_sample_interval() == pytest.approx((0.2114009, 0.4631126), abs=1e-5)


def test_icc_matches_the_example_of_shrout_and_fleiss():
    """Their Table 2 (1979) has six targets and four judges, and gives ICC(2,1) = .29."""
    targets = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    assert icc(np.transpose(targets), np.ones(6)) == pytest.approx(0.29, abs=0.005)


@pytest.mark.parametrize(("units", "levels"), [(5, 3), (60, 2), (300, 7), (3000, 10**6)])
def test_tau_is_scipys(units, levels):
    generator = np.random.default_rng(units)
    first = generator.integers(levels, size=units)
    second = generator.integers(levels, size=units) - first // 2 + levels
    expected = stats.kendalltau(first, second).statistic
    assert Paired.of("tau", first, second).value == pytest.approx(expected, abs=1e-10)


def test_tau_takes_more_units_than_comparing_every_two_could():
    first, noise = np.random.default_rng(0).normal(size=(2, 200_000))
    expected = stats.kendalltau(first, first + noise).statistic
    assert tau_b(first, first + noise, np.ones(len(first))) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("offset", [0, 3, 1e9])
def test_icc_follows_from_the_mean_squares_of_statsmodels(offset):
    generator, n = np.random.default_rng(1), 30
    first = generator.normal(size=n)
    second = 0.8 * first + generator.normal(0.4, 0.5, size=n)
    rows = pd.DataFrame(
        {"y": [*first, *second], "unit": [*range(n)] * 2, "side": [0] * n + [1] * n}
    )
    units, sides, rest = anova_lm(ols("y ~ C(unit) + C(side)", rows).fit())["mean_sq"]
    expected = (units - rest) / (units + rest + 2 * (sides - rest) / n)
    assert Paired.of("icc", first + offset, second + offset).value == pytest.approx(expected, 1e-5)


def test_icc_is_scipys_correlation_only_where_the_scales_agree():
    first, noise = np.random.default_rng(2).normal(size=(2, 5000))
    first, second = stats.zscore(first), stats.zscore(first + noise)
    expected = stats.pearsonr(first, second).statistic
    assert Paired.of("icc", first, second).value == pytest.approx(expected, abs=1e-3)
    assert Paired.of("icc", first, second + 3).value < expected / 2


@pytest.mark.parametrize("classes", [2, 3, 9])
def test_kappa_and_its_error_are_those_of_statsmodels(classes):
    table = np.random.default_rng(classes).integers(20, size=(classes, classes))
    table += 40 * np.eye(classes, dtype=int)
    paired, expected = of_table("kappa", table), cohens_kappa(table)
    assert (paired.value, paired.standard_error) == pytest.approx(
        (expected.kappa, expected.std_kappa)
    )


@pytest.mark.parametrize("measure", ["kappa", "tau", "icc"])
def test_an_undefined_value_is_not_zero(measure):
    assert np.isnan(Paired.of(measure, np.zeros(9, int), np.zeros(9, int)).value)


@pytest.mark.parametrize("measure", ["kappa", "tau", "icc"])
def test_intervals_cover_the_truth_and_miss_what_is_far_from_it(measure):
    generator = np.random.default_rng(3)
    truth = drawn(measure, generator, 300_000).value
    samples = [drawn(measure, generator, 400) for _ in range(100)]
    for interval in (Paired.large_sample_interval, Paired.bootstrap_interval):
        low, high = np.transpose([interval(each) for each in samples])
        assert np.mean((low <= truth) & (truth <= high)) >= 0.87
        assert np.mean(low <= truth - 0.25) <= 0.2


@pytest.mark.parametrize("measure", ["kappa", "tau", "icc"])
def test_a_small_perfect_match_is_not_certain(measure):
    values = np.arange(8) % 4
    paired = Paired.of(measure, values, values)
    assert paired.value == 1 and not paired.sufficient(0.5)
    assert paired.bootstrap_interval()[0] < 0.8


@pytest.mark.parametrize("measure", ["kappa", "tau", "icc"])
def test_unrelated_sides_seldom_beat_chance_and_related_ones_do(measure):
    generator = np.random.default_rng(4)

    def share(kept):
        logs = [chance_log_p(drawn(measure, generator, 80, kept)) for _ in range(200)]
        return np.mean(np.exp(logs) <= 0.05)

    assert share(0) <= 0.07 and share(0.7) >= 0.95
