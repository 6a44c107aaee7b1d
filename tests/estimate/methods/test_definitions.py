"""Each method against its slow twin, on ordinary fingerprints and at the extremes."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from mpmath import mp

import fastfunc as ff
from fastfunc.estimate import programmes
from fastfunc.estimate.methods import unseen
from fastfunc.methods import BUB, NSB, Bayes, Dirichlet, Unseen, WuYang
from tests.estimate.methods import twins
from tests.estimate.methods.compiled import decaying_harmonic_tail
from tests.estimate.methods.samples import (
    EXTREMES,
    TERA,
    VAST,
    estimate,
    fingerprints,
    spare_symbols,
)

EXACT = [
    *("miller_madow", "jackknife", "chao_shen", "chao_wang_jost", "grassberger", "shrinkage"),
    *("dirichlet", "bayes", "wu_yang", "jvhw_paper", "pml"),
]


def close_to(value, tolerance=1e-11):
    return pytest.approx(float(value), rel=tolerance, abs=tolerance, nan_ok=True)


@pytest.mark.parametrize("method", EXACT)
@given(f=fingerprints, spare=spare_symbols)
@settings(max_examples=25)
def test_ordinary_fingerprints(method, f, spare):
    support = sum(f.values()) + spare
    assert estimate(f, method, support) == close_to(getattr(twins, method)(f, support))


@pytest.mark.parametrize("method", EXACT)
def test_extremes(method):
    for f, support in EXTREMES:
        assert estimate(f, method, support) == close_to(getattr(twins, method)(f, support)), f


@pytest.mark.parametrize("m", [1, 23, 24, 200])
@pytest.mark.parametrize("odds", [1e-18, 1e-4, 0.0149, 0.02, 0.13, 0.64, 0.66, 50.0])
def test_harmonic_tail_on_both_sides_of_each_switch(m, odds):
    expected = twins.harmonic_tail(1 / (1 + mp.mpf(odds)), m)
    assert decaying_harmonic_tail(odds, float(m)) == pytest.approx(float(expected), rel=1e-11)


@pytest.mark.parametrize("a", [1e-200, 0.5, 3, 1e30])
def test_pseudocounts(a):
    f = {1: 20, 2: 5, 9: 1}
    assert estimate(f, Dirichlet(a), 60) == close_to(twins.dirichlet(f, 60, a))
    assert estimate(f, Bayes(a=a), 60) == close_to(twins.bayes(f, 60, a))


@pytest.mark.parametrize(
    "parameters", [(0, 3, 2.0), (5, 40, None), (None, 0, 0.3), (60, 100, 200.0), (200, 400, 900.0)]
)
def test_wu_yang_parameters(parameters):
    f = {1: 900, 2: 80, 5: 9, 33: 2, 99: 1, 390: 1, 10**5: 1}
    with mp.workdps(250):
        expected = twins.wu_yang(f, 2000, *parameters)
    assert expected > 0
    assert estimate(f, WuYang(*parameters), 2000) == close_to(expected)


@pytest.mark.parametrize(
    ("f", "support", "grid"),
    [
        ({1: 7, 2: 3, 6: 1}, 15, (-6, 20, 0.4)),
        ({1: 50, 2: 10, 30: 2, 100: 1}, VAST, (-67.5, -64, 0.1)),
        ({TERA: 2}, 2, (-12, 46, 0.4)),
        ({TERA: 2}, 3, (-12, 1, 0.4)),
        ({1: 10**9, 2: 3}, VAST, (-32, -22, 0.3)),
        ({10**6: 10**6}, 10**6, (23, 45, 0.4)),
    ],
)
def test_nsb_integral(f, support, grid):
    mean, deviation = NSB().posterior(ff.from_fingerprint(f), np.array([float(support)]), 1)
    with mp.workdps(45):
        expected = twins.nsb(f, support, np.arange(*grid))
    assert mean[0] == pytest.approx(expected[0], abs=1e-6)
    assert deviation[0] == pytest.approx(expected[1], rel=1e-5, abs=1e-14)


@pytest.mark.parametrize("support", [1, 2, 1000, 1e30, 1e250])
def test_one_sample_leaves_the_nsb_prior_flat(support):
    assert estimate({1: 1}, "nsb", support) == pytest.approx(math.log(support) / 2, abs=1e-7)


@given(f=fingerprints)
@settings(max_examples=25)
def test_pml_fits_the_support(f):
    assert estimate(f, "pml") == close_to(twins.pml(f, None))


def test_pml_prunes_no_winning_cut():
    rng = np.random.default_rng(0)
    counts = rng.multinomial(100_000, rng.dirichlet(np.full(400, 0.3)))
    j, f = np.unique(counts[counts > 0], return_counts=True)
    t, mass = np.append(0, np.cumsum(f)), np.append(0, np.cumsum(j * f))
    best = [(0.0, 0.0)]
    for stop in range(1, len(t)):
        blocks = zip(t[stop] - t[:stop], (mass[stop] - mass[:stop]) / mass[-1], best, strict=True)
        best.append(
            max(
                (
                    score + math.lgamma(many + 1) + mass[-1] * share * math.log(share / many),
                    entropy - share * math.log(share / many),
                )
                for many, share, (score, entropy) in blocks
            )
        )
    found = ff.entropy(ff.from_counts(counts), method="pml", support=t[-1])
    assert found == close_to(best[-1][1])


@pytest.mark.parametrize("support", [9, 40, 1000, 10**6])
@pytest.mark.parametrize(("largest", "k_max"), [(6, 11), (30, 1), (150, 4), (900, 11)])
def test_bub(support, largest, k_max):
    f = {1: 4, 2: 2, 5: 2, largest: 1}
    assert estimate(f, BUB(k_max), support) == close_to(twins.bub(f, support, k_max), 1e-8)


@given(f=fingerprints)
@settings(max_examples=20)
def test_unseen(f):
    assert estimate(f, "unseen") == close_to(twins.unseen(f), 1e-5)


def test_unseen_parameters_and_both_solvers(monkeypatch):
    f = {1: 200, 2: 50, 3: 20, 4: 9, 6: 3, 80: 1}
    expected = close_to(twins.unseen(f, 1.3, 2.0), 1e-6)
    assert estimate(f, Unseen(grid_ratio=1.3, slack=2)) == expected
    monkeypatch.setattr(unseen, "solver", lambda: programmes.solve_with_linprog)
    assert estimate(f, Unseen(grid_ratio=1.3, slack=2)) == expected


def test_linprog_serves_if_the_binding_changes(monkeypatch):
    monkeypatch.setattr(programmes, "solve_directly", lambda: None)
    assert programmes.solver.__wrapped__() is programmes.solve_with_linprog


@pytest.mark.parametrize("method", ["nsb", "bub", "unseen"])
def test_iterative_methods_at_the_extremes(method):
    for f, support in EXTREMES:
        found = estimate(f, method, support)
        assert 0 <= found < math.inf, f
        if method == "nsb":
            assert found <= math.log(support) + 1e-12, f
        if min(f) >= 10**6 and support < VAST:  # nothing is left to correct
            assert found == pytest.approx(math.log(sum(f.values())), abs=0.02), f


def test_unseen_gives_up_where_the_solver_cannot_be_trusted():
    # Three collisions among n samples point to about n²/6 symbols.
    assert estimate({1: TERA, 2: 3}, "unseen") == pytest.approx(math.log(TERA**2 / 6), abs=0.5)
    assert math.isnan(estimate({1: 10**16, 2: 3}, "unseen"))


@pytest.mark.parametrize("solve", [programmes.solve_directly, programmes.solve_with_linprog])
def test_unseen_does_not_rest_on_rounding_up_to_its_limit(solve, monkeypatch):
    monkeypatch.setattr(unseen, "solver", lambda: solve)
    # The same programmes, solved by a simplex method in 60 digits.
    for f, expected in [
        ({1: TERA}, 54.56978989911814),
        ({1: TERA, 2: 3}, 53.1832857633572),
        ({1: 3 * 10**11, 2: 10**5}, 40.64678936510708),
        ({1: 10 * TERA}, 59.17495941625436),
    ]:
        assert estimate(f, "unseen") == pytest.approx(expected, abs=1e-5), f
    # With no collision, the slack allows an alphabet of about n²/2.
    for n in np.geomspace(1e7, 1e13, 61).astype(np.int64).tolist():
        assert estimate({1: n}, "unseen") == pytest.approx(math.log(n * n / 2), abs=0.01), n


def test_the_simplex_has_a_limit_of_steps(monkeypatch):
    monkeypatch.setattr(programmes.Programmes, "most_steps", 1)
    problem = unseen._programmes(
        np.arange(1.0, 5), np.array([200.0, 50, 20, 9]), np.geomspace(0.01, 5, 50), 0.5
    )
    assert programmes.solver()(problem) is None
