import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import cos, exp, floor, log, mp, mpf, nan, pi, sign, sin, sqrt, tan

from fastfunc import best_polynomial
from fastfunc.estimate.approximation import exchange
from tests.support import reference


def assert_best(f, best, interval=(0, 1), digits=38):
    """The alternation theorem: equal, alternating errors at the nodes, and none larger."""

    def error(x):
        return f(x) - sum(g * x**k for k, g in enumerate(best.coefficients))

    with mp.workdps(300):
        low, high = map(mp.convert, interval)
        slack = best.error * mpf(10) ** -digits
        assert len(best.nodes) == len(best.coefficients) + 1
        assert low <= best.nodes[0] and best.nodes[-1] <= high
        assert all(a < b for a, b in pairwise(best.nodes))
        errors = [error(x or mpf("1e-100000")) for x in best.nodes]
        assert all(a * b < 0 for a, b in pairwise(errors))
        assert all(abs(abs(e) - best.error) < slack for e in errors)
        inside = [low + (high - low) * i / 101 for i in range(1, 101)]
        inside += [x + (high - low) * d for x in best.nodes[1:-1] for d in (-1e-16, 1e-16)]
        assert all(abs(error(x)) < best.error + slack for x in inside)


@pytest.mark.parametrize(
    "case", reference("remez")["cases"], ids=lambda case: f"{case['alpha']}-{case['degree']}"
)
def test_matches_sollya_to_30_digits(case):
    f = (lambda x: -x * log(x)) if case["alpha"] is None else (lambda x: x ** mpf(case["alpha"]))
    best = best_polynomial(f, case["degree"])
    with mp.workdps(80):
        expected = map(mpf, [case["minimax_error"], *case["coefficients"]])
        for found, value in zip([best.error, *best.coefficients], expected, strict=True):
            assert abs(found - value) <= abs(value) * 1e-30


HARD = {
    "even kink": (abs, 10, (-1, 1)),
    "even kink, odd degree": (abs, 7, (-1, 1)),
    "kink off centre": (lambda x: abs(x - 0.3), 6, (0, 1)),
    "sharp cusp": (lambda x: abs(x) ** 0.1, 3, (-1, 2)),
    "cusp between binary points": (lambda x: sqrt(abs(x - mpf(1) / 3)), 4, (0, 1)),
    "odd": (sin, 5, (-1, 1)),
    "degree 0": (sin, 0, (-pi, pi)),
    "more swings than the degree": (lambda x: sin(50 * x), 5, (0, 1)),
    "zero at every first node": (lambda x: max(0, 0.02 - abs(x - 0.4)), 4, (0, 1)),
    "complex past the end": (lambda x: sqrt(sin(x)), 4, (0, pi)),
    "tiny error": (exp, 25, (0, 1)),
    "tiny values": (lambda x: 1e-200 * sqrt(x), 3, (0, 1)),
    "short interval": (exp, 3, (0, 1e-20)),
    "distant interval": (log, 5, (10**6, 10**6 + 1)),
    "an end near a pole": (log, 4, (1e-250, 1)),
    "fractions for ends": (exp, 3, (Fraction(1, 3), Fraction(2, 3))),
    "NaN at an end": (lambda x: x * log(x) ** 2, 8, (0, 1)),
    "slow limit": (lambda x: x**0.01 * log(x), 3, (0, 1)),
    "0/0 inside": (lambda x: sin(x) / x, 4, (-1, 1)),
    "nearly a step": (lambda x: x**0.001, 5, (0, 1)),
}


@pytest.mark.parametrize("f, degree, interval", HARD.values(), ids=HARD)
def test_hard_functions_equioscillate(f, degree, interval):
    assert_best(f, best_polynomial(f, degree, interval), interval)


@settings(max_examples=15)
@given(
    st.lists(st.integers(-9, 9), min_size=1, max_size=4, unique=True),
    st.lists(st.sampled_from([-2, -1, 1, 3]), min_size=4, max_size=4),
    st.integers(0, 6),
)
def test_broken_lines_equioscillate(kinks, slopes, degree):
    def f(x):
        return sum(slope * abs(10 * x - kink) for kink, slope in zip(kinks, slopes, strict=False))

    assert_best(f, best_polynomial(f, degree, (-1, 1), digits=20), (-1, 1), digits=20)


@pytest.mark.parametrize(
    "f, degree, interval, coefficients, error",
    [
        (abs, 3, (-1, 1), [1 / 8, 0, 1, 0], 1 / 8),
        (lambda x: x**5, 4, (-1, 1), [0, -5 / 16, 0, 5 / 4, 0], 1 / 16),
        (lambda x: x**3 - 2 * x + 1, 4, (2, 5), [1, -2, 0, 1, 0], 0),
        (lambda x: 0, 1, (0, 1), [0, 0], 0),
        (
            lambda x: -x * log(x) - (1 - x) * log(1 - x),
            0,
            (0, 1),
            [math.log(2) / 2],
            math.log(2) / 2,
        ),
        (lambda x: (1 - cos(x)) / x**2, 0, (0, 2 * Fraction(22, 7)), [0.25], 0.25),
    ],
)
def test_closed_forms(f, degree, interval, coefficients, error):
    best = best_polynomial(f, degree, interval)
    assert [float(g) for g in best.coefficients] == coefficients
    assert float(best.error) == error


@pytest.mark.parametrize(
    "f, words",
    [
        (lambda x: 1 / x, r"f\(0.0\) raises ZeroDivisionError"),
        (log, r"f\(0.0\) is infinite"),
        (lambda x: exp(1 / x), "no finite real limit"),
        (lambda x: sin(1 / x), "no finite real limit"),
        (lambda x: sqrt(x - 0.5), "is complex"),
        (lambda x: nan, "is undefined"),
        (lambda x: log(abs(x - 0.3)), r"f\(0.3\) is infinite"),
        (lambda x: tan(3 * x), "pole .* at 0.5235987"),
        (lambda x: sign(x - 0.25), "jumps.* at 0.25"),
        (lambda x: floor(3 * x), "jumps"),
        (math.exp, "rounds like a float"),
        (lambda x: x * math.log(x), "rounds like a float"),
    ],
)
def test_bad_functions_are_refused(f, words):
    with pytest.raises(ValueError, match=words):
        best_polynomial(f, 2)


@pytest.mark.parametrize(
    "change, error, words",
    [
        ({"f": 3}, TypeError, "f must be a function"),
        ({"f": lambda x: None}, TypeError, "must return a number"),
        ({"f": np.log1p}, TypeError, "mpmath number"),
        ({"degree": -1}, ValueError, "degree"),
        ({"degree": 10**6}, ValueError, "degree"),
        ({"degree": 2.5}, TypeError, "degree"),
        ({"digits": 0}, ValueError, "digits"),
        *(
            ({"interval": ends}, ValueError, "interval")
            for ends in [(1, 0), (1, 1), (0, math.inf), (0, math.nan), (0, 1, 2), 1, (0, 1j)]
        ),
    ],
)
def test_bad_arguments_are_named(change, error, words):
    with pytest.raises(error, match=words):
        best_polynomial(**{"f": exp, "degree": 2} | change)


def test_a_float_function_gives_the_digits_that_it_has():
    found = best_polynomial(math.exp, 3, digits=8)
    assert float(found.error) == pytest.approx(float(best_polynomial(exp, 3).error), rel=1e-8)


def test_more_digits():
    assert_best(exp, best_polynomial(exp, 3, digits=120), digits=120)


def test_failure_to_converge_raises(monkeypatch):
    monkeypatch.setattr(exchange, "MAX_EXCHANGES", 2)
    with pytest.raises(ArithmeticError, match="did not converge"):
        best_polynomial(sqrt, 5)


def test_threads_agree_and_leave_the_precision_alone():
    def solve(digits):
        return best_polynomial(sqrt, 4, digits=digits)

    with mp.workdps(7):
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(solve, [10, 60, 20, 40]))
        with pytest.raises(ValueError):
            best_polynomial(log, 2)
        assert mp.dps == 7
    assert together == list(map(solve, [10, 60, 20, 40]))
