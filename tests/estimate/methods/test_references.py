"""Every method against the values that other people's programs computed."""

import numpy as np
import pytest

import fastfunc as ff
from fastfunc.methods import NSB
from tests.support import reference

REFERENCE = reference("estimators")
CASES = REFERENCE["cases"]
SUPPORTS = np.array([case["support"] for case in CASES], float)
METHODS = sorted(set(REFERENCE["absolute_tolerance"]) - {"jvhw", "mle", "nsb_std"})


@pytest.fixture(scope="module")
def batch():
    return ff.from_fingerprint([dict(case["fingerprint"]) for case in CASES])


def assert_matches(found, name, tolerance):
    expected = np.array([case["values"][name] for case in CASES], float)
    known = ~np.isnan(expected)
    assert known.sum() >= 28
    np.testing.assert_allclose(found[known], expected[known], rtol=0, atol=tolerance)
    if name in ("jackknife", "pml"):  # elsewhere a gap is the other program's failure
        assert np.isnan(found[~known]).all()


@pytest.mark.parametrize("method", METHODS)
def test_matches_other_programs(batch, method):
    found = ff.entropy(batch, method=method, support=None if method == "pml" else SUPPORTS)
    # The stated tolerance of `unseen` allows for a solver that stops early.
    tolerance = 1e-6 if method == "unseen" else REFERENCE["absolute_tolerance"][method]
    assert_matches(found, method, tolerance)


def test_nsb_is_the_full_integral(batch):
    mean, deviation = NSB().posterior(batch, SUPPORTS, 2)
    assert_matches(deviation, "nsb_std", REFERENCE["absolute_tolerance"]["nsb_std"])
    checked = [index for index, case in enumerate(CASES) if case.get("cross_check")]
    assert len(checked) >= 30
    for found, name in ((mean, "nsb_full_integral"), (deviation, "nsb_std_full_integral")):
        expected = [CASES[index]["cross_check"][name] for index in checked]
        np.testing.assert_allclose(found[checked], expected, rtol=0, atol=1e-5)
