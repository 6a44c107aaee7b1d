"""The time from a new process to its first result."""

import tempfile
from functools import partial

import pytest

from bench.processes import python
from tests import naive

SAMPLES = [1, 1, 2, 3, 5, 8, 13, 21]
FIRST_RESULT = f"import fastfunc, numpy; print(fastfunc.entropy(numpy.array({SAMPLES})))"


def cold_start():
    with tempfile.TemporaryDirectory() as empty:
        return python("-c", FIRST_RESULT, NUMBA_CACHE_DIR=empty)


def test_start(race, require):
    calls = {
        "warm": partial(python, "-c", FIRST_RESULT),
        "cold": cold_start,
        "numba": partial(python, "-c", "import numba"),
    }
    laps = race(calls, rounds=3)
    for cache, limit in (("warm", 5), ("cold", 50)):
        assert float(laps[cache].answer) == pytest.approx(
            naive.jvhw_entropy(naive.fingerprint(SAMPLES))
        )
        ratio = laps[cache].seconds / laps["numba"].seconds
        require(f"first result with a {cache} cache: time / `import numba`", ratio, at_most=limit)
