"""What `adaptive` and `entropy_interval` cost beside `jvhw`, from samples."""

import numpy as np
import pytest

import fastfunc as ff

# name: (streams, samples in each, alphabet, the most that `adaptive` may take over `jvhw`)
WORKLOADS = {"short": (200_000, 100, 10**4, 3.0), "medium": (2000, 10_000, 10**5, 1.5)}


@pytest.mark.parametrize("name", WORKLOADS)
def test_adaptive_costs_little_more_than_jvhw(name, full, race, require):
    streams, n, alphabet, limit = WORKLOADS[name]
    rng = np.random.default_rng(0)
    p = 1 / np.arange(1, alphabet + 1)
    p /= p.sum()
    labels = rng.integers(-(2**63), 2**63, alphabet)
    samples = rng.choice(labels, (streams if full else streams // 100, n), p=p)
    laps = race(
        {
            "adaptive": lambda: ff.entropy(samples, method="adaptive"),
            "jvhw": lambda: ff.entropy(samples),
            "interval": lambda: ff.entropy_interval(samples, method="adaptive").estimate,
        },
        rounds=15,
    )
    assert np.array_equal(laps["interval"].answer, laps["adaptive"].answer)
    errors = {method: np.linalg.norm(lap.answer + p @ np.log(p)) for method, lap in laps.items()}
    assert errors["adaptive"] < errors["jvhw"]
    ratios = {method: lap.seconds / laps["jvhw"].seconds for method, lap in laps.items()}
    require(f"`adaptive` time over `jvhw` time, `{name}`", ratios["adaptive"], at_most=limit)
    require(f"`entropy_interval` time over `jvhw` time, `{name}`", ratios["interval"])
