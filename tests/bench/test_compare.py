"""The regression gate's rule, on simulated timings."""

import numpy as np
import pytest

from bench.compare import PAIRS, verdict


@pytest.mark.parametrize(
    ("change", "expected"), [(1.3, "SLOWER"), (1, "no change seen"), (0.7, "faster")]
)
def test_verdicts_under_five_per_cent_of_noise(change, expected):
    trials = change * np.random.default_rng(0).lognormal(0, 0.05, (100, PAIRS))
    assert {verdict(ratios) for ratios in trials} == {expected}
