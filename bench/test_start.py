"""The time from a new process to its first result."""

import tempfile
import time
from functools import partial

import numpy as np
import pytest

from bench.processes import python
from bench.workloads import addresses, ranks, urls
from tests import naive

SAMPLES = ["a", "b", "a"]
FIRST_RESULT = ["-c", f"import fastfunc; print(fastfunc.entropy({SAMPLES}))"]
IMPORT_NUMBA = partial(python, "-c", "import numba")
# Like a small site's log of a few days: 2.4 MB, with times that are out of order within an hour.
LINES, CLIENTS, PATHS, HOURS, LINE_BYTES = 10_000, 1_750, 1_500, 84, 236


def cold(*arguments):
    with tempfile.TemporaryDirectory() as empty:
        return python(*arguments, NUMBA_CACHE_DIR=empty, FASTFUNC_ALWAYS_COMPILE="")


def write_small_log(path, lines):
    rng = np.random.default_rng(2015)
    clients = addresses(rng, CLIENTS).take(ranks(rng, CLIENTS, lines)).to_pylist()
    paths = urls(rng, PATHS).take(ranks(rng, PATHS, lines)).to_pylist()
    seconds = 1_750_000_000 + np.arange(lines) * HOURS // lines * 3600 + rng.integers(0, 60, lines)
    with path.open("w") as file:
        for client, url, second in zip(clients, paths, seconds, strict=True):
            stamp = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(second))
            start = f'{client} - - [{stamp}] "GET {url} HTTP/1.1" 200 512 "https://example.com/" "'
            file.write(start.ljust(LINE_BYTES - 2, "x") + '"\n')


def test_start(race, require):
    calls = {
        "warm": partial(python, *FIRST_RESULT),
        "cold": partial(cold, *FIRST_RESULT),
        "numba": IMPORT_NUMBA,
    }
    laps = race(calls)
    assert laps["cold"].answer == laps["warm"].answer
    assert float(laps["warm"].answer) == pytest.approx(
        naive.jvhw_entropy(naive.fingerprint(SAMPLES))
    )
    for cache in ("warm", "cold"):
        ratio = laps[cache].seconds / laps["numba"].seconds
        require(f"first result with a {cache} cache: time / `import numba`", ratio, at_most=4)


def test_first_log(tmp_path, full, race, require):
    write_small_log(log := tmp_path / "access.log", LINES if full else LINES // 50)
    command = ["-m", "fastfunc", "entropy", log, "--value", "path", "--by", "client"]
    command += ["--window", "1h", "--format", "csv"]
    laps = race({"cold": partial(cold, *command), "numba": IMPORT_NUMBA}, rounds=3)
    assert laps["cold"].answer == python(*command)
    assert laps["cold"].answer.count("\n") > HOURS
    ratio = laps["cold"].seconds / laps["numba"].seconds
    require("a log of 10,000 lines with a cold cache: time / `import numba`", ratio, at_most=20)
