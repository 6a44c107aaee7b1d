"""The paper's three applications, each over 20 seeded runs."""

import numpy as np
import pytest

import fastfunc as ff
from bench import sources

RUNS = 20


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


@pytest.mark.parametrize("support", sources.PAIR_SUPPORTS)
def test_mutual_information(support):
    rng = np.random.default_rng(support)
    x, y, truth = zip(*(sources.noisy_pair(rng, support) for _ in range(RUNS)), strict=True)
    assert rms(ff.mutual_information(x, y) - truth) < 0.25
    assert 1.1 < rms(ff.mutual_information(x, y, method="mle") - truth) < 2.4


@pytest.mark.parametrize("support", sources.CHAIN_SUPPORTS)
def test_entropy_rate(support):
    rng = np.random.default_rng(support)
    x, truth = zip(*(sources.markov_chain(rng, support) for _ in range(RUNS)), strict=True)
    assert rms(ff.entropy_rate(x, sources.CHAIN_MEMORY) - truth) < 0.2
    assert 1.2 < rms(ff.entropy_rate(x, sources.CHAIN_MEMORY, method="mle") - truth) < 1.9


def wrong_edges(n, method):
    rng = np.random.default_rng(n)
    runs = (sources.star_table(rng, n) for _ in range(RUNS))
    return [sources.wrong_edge_ratio(ff.chow_liu(t, method=method).edges, star) for t, star in runs]


def test_star_tree():
    assert wrong_edges(6000, "jvhw").count(0) >= 19
    assert wrong_edges(10_000, "mle") == [1] * RUNS


def test_the_true_values_are_what_large_samples_give():
    rng = np.random.default_rng(0)
    x, y, information = sources.noisy_pair(rng, 6, 200_000)
    assert ff.mutual_information(x, y, method="mle") == pytest.approx(information, abs=0.01)
    x, rate = sources.markov_chain(rng, 4, 2, 100_000)
    assert ff.entropy_rate(x, 2, method="mle") == pytest.approx(rate, abs=0.01)
