import math

import numpy as np
import pytest
from scipy import stats

import fastfunc as ff
from fastfunc.methods import JVHWPaper
from tests.estimate.methods import twins
from tests.estimate.methods.compiled import binomial


def estimate(f, method, alpha=None):
    data = ff.from_fingerprint(f)
    return ff.power_sum(data, alpha, method=method) if alpha else ff.entropy(data, method=method)


@pytest.mark.parametrize("c1", [0.2, 2, 12])
@pytest.mark.parametrize(
    ("alpha", "degree"),
    [(None, 1), (None, 22), (None, 40), (None, 60), (0.5, 3), (0.5, 60), (1.25, 9), (2.5, 20)],
)
@pytest.mark.parametrize("common", [500, 10**17])
def test_each_weight_matches_mpmath(c1, alpha, degree, common):
    for j in (1, 2, 7, 25, 59, 61, 140, 900):
        f, c2 = {j: 1, common: 1}, degree / math.log(j + common)
        expected = float(twins.jvhw_paper(f, None, alpha, c1, c2))
        found = estimate(f, JVHWPaper(c1, c2), alpha)
        assert found == pytest.approx(expected, rel=1e-10, abs=1e-14), j


@pytest.mark.parametrize("alpha", [2, 3.5, 2000])
def test_smooth_orders_use_the_unbiased_sum(alpha):
    data = ff.from_counts([5000, 4000, 3, 1])
    assert ff.renyi(data, alpha, method="jvhw_paper") == ff.renyi(data, alpha)
    assert ff.power_sum(data, alpha, method="jvhw_paper") == ff.power_sum(data, alpha)


@pytest.mark.parametrize(
    ("f", "alpha", "c1", "c2"),
    [
        ({1: 30, 2: 9, 3: 4, 8: 3, 40: 1}, None, 0.2, 0.7),
        ({1: 30, 2: 9, 3: 4, 8: 3, 12: 1}, 0.5, 0.5, 1.0),
        ({1: 10**9, 3: 10**8, 120: 10**6}, None, 1.0, 0.7),
        ({9: 3, 10: 2}, 0.5, 0.3, 2.5),  # the cap at 1 matters
        ({12: 10**9}, None, 0.2, 0.7),  # and here the interpolation
    ],
)
def test_split_has_the_moments_of_fair_coins(f, alpha, c1, c2):
    mean, variance = twins.split_paper_moments(f, alpha, c1, c2)
    draws = [estimate(f, JVHWPaper(c1, c2, split=True, seed=seed), alpha) for seed in range(500)]
    assert abs(np.mean(draws) - mean) < 4 * math.sqrt(variance / len(draws))
    assert 0.6 < np.var(draws) / variance < 1.5


def test_split_at_the_extremes():
    found = estimate([{1: 1}, {2: 1}, {10**12: 2}, {10**6: 10**12}], JVHWPaper(split=True))
    np.testing.assert_allclose(found, [np.nan, np.nan, math.log(2), math.log(1e12)], atol=1e-5)


@pytest.mark.parametrize(
    ("trials", "chance"), [(10, 0.3), (100, 0.5), (5000, 0.97), (10**12, 0.5), (10**18, 1e-17)]
)
def test_binomial_draws(trials, chance):
    state = np.array([1], np.uint64)
    draws = np.array([binomial(state, trials, chance) for _ in range(20_000)])
    mean = trials * chance
    marks = np.floor(mean + math.sqrt(mean * (1 - chance)) * np.arange(-2, 3))
    law = stats.poisson(mean) if chance < 1e-9 else stats.binom(trials, chance)
    np.testing.assert_allclose((draws[:, None] <= marks).mean(axis=0), law.cdf(marks), atol=0.012)
