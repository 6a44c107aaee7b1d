import mpmath
import pytest

from fastfunc.kernels import special

POINTS = [1e-30, 1e-3, 0.5, 1.0, 1.4616, 2.0, 9.99, 10.0, 37.5, 1e6, 1e18, 1e200]


@pytest.mark.parametrize("x", POINTS)
def test_polygammas_match_mpmath(x):
    assert special.digamma(x) == pytest.approx(float(mpmath.psi(0, x)), rel=2e-15, abs=2e-15)
    assert special.trigamma(x) == pytest.approx(float(mpmath.psi(1, x)), rel=2e-15, abs=0)
