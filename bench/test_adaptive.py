"""What `adaptive` and `entropy_interval` cost beside `jvhw`, from samples."""

import numpy as np
import pytest

import fastfunc as ff
from bench import workloads


@pytest.mark.parametrize(
    ("name", "alphabet", "limit"), [("short", 10**4, 3), ("medium", 10**5, 1.5)]
)
def test_adaptive_costs_little_more_than_jvhw(name, alphabet, limit, full, race, require):
    samples = workloads.make(name, 1 if full else 0.01).values
    p = workloads.zipf(alphabet)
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
