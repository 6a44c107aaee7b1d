import mpmath
import pytest

from tests.estimate.methods import compiled as special

POINTS = [1e-30, 1e-3, 0.5, 1.0, 1.4616, 2.0, 9.99, 10.0, 37.5, 1e6, 1e18, 1e200]


@pytest.mark.parametrize("x", POINTS)
def test_polygammas_match_mpmath(x):
    assert special.digamma(x) == pytest.approx(float(mpmath.psi(0, x)), rel=2e-15, abs=2e-15)
    assert special.trigamma(x) == pytest.approx(float(mpmath.psi(1, x)), rel=2e-15, abs=0)


@pytest.mark.parametrize("x", POINTS[:-1])
@pytest.mark.parametrize("steps", [1.0, 7.0, 1e12])
def test_log_rising(x, steps):
    expected = mpmath.loggamma(mpmath.mpf(x) + steps) - mpmath.loggamma(x)
    assert special.log_rising(x, steps) == pytest.approx(float(expected), rel=1e-14, abs=2e-14)


@pytest.mark.parametrize("excess", [-0.999, -0.1, -1e-9, 0.0, 0.09, 0.11, 1e9])
def test_log_gap(excess):
    expected = float(excess - mpmath.log1p(excess))
    assert special.log_gap(1 + excess, excess) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("x", [1e-30, 0.5, 2.99, 3.0, 11.0, 91.0, 1e18])
def test_scaled_exponential_integral(x):
    expected = float(mpmath.exp(x) * mpmath.e1(x))
    assert special.scaled_exponential_integral(x) == pytest.approx(expected, rel=1e-12, abs=0)
