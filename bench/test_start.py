"""The time from a new process to its first result."""

import compileall
import csv
import io
import math
import shutil
import time
from contextlib import chdir
from functools import partial

import numpy as np
import pytest

from bench.compare import install_wheel
from bench.pages import ROOT
from bench.processes import python
from bench.workloads import addresses, ranks, urls
from tests import naive

SAMPLES = ["a", "b", "a"]
ROUNDS = 21  # these runs are short, and so noisy
# Like a small site's log of a few days: 2.4 MB, with times that are out of order within an hour.
LINES, CLIENTS, PATHS, HOURS, LINE_BYTES = 10_000, 1_750, 1_500, 84, 236


_DUCKDB = """
import duckdb
duckdb.sql("SELECT key, entropy(value) FROM 'small.csv' GROUP BY key").write_csv("peer.csv")
"""
EVERYDAY = (
    "fields {}",
    "entropy {} --value path --by client --window 1h",
    "changes {} --value path --window 1h --all",
    "diversity {} --value path",
    "mi {}",
    "strings {} --value path",
)


@pytest.fixture(scope="module")
def package(full, tmp_path_factory):
    """The folder to import from. At full size it is as pip leaves it."""
    if not full:
        return ROOT
    installed = install_wheel(ROOT, tmp_path_factory.mktemp("installed"))
    compileall.compile_dir(installed, quiet=1)
    return installed


@pytest.fixture
def start(package, tmp_path):
    with chdir(tmp_path):
        yield partial(python, PYTHONPATH=str(package))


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


def test_short_list(start, race, require):
    job = f"import fastfunc; print(fastfunc.entropy({SAMPLES}))"
    calls = {"ours": partial(start, "-c", job), "numpy": partial(start, "-c", "import numpy")}
    laps = race(calls, ROUNDS)
    expected = naive.jvhw_entropy(naive.fingerprint(SAMPLES))
    assert float(laps["ours"].answer) == pytest.approx(expected)
    ratio = laps["ours"].seconds / laps["numpy"].seconds
    require("a list of three: time / `import numpy`", ratio, at_most=2.5)


def test_small_file(start, tmp_path, race, require):
    values = np.random.default_rng(0).integers(50, size=1000)
    rows = (f"k{row % 10},v{value}\n" for row, value in enumerate(values))
    (tmp_path / "small.csv").write_text("key,value\n" + "".join(rows))
    command = "-m fastfunc entropy small.csv --value value --by key --format csv".split()  # noqa: SIM905
    calls = {"ours": partial(start, *command), "duckdb": partial(start, "-c", _DUCKDB)}
    laps = race(calls, ROUNDS)
    plugin = csv.DictReader(io.StringIO(start(*command, "--method", "mle")))
    _, *peer = csv.reader((tmp_path / "peer.csv").read_text().splitlines())
    assert {row["key"]: float(row["entropy"]) for row in plugin} == pytest.approx(
        {key: float(bits) * math.log(2) for key, bits in peer}
    )
    ratio = laps["ours"].seconds / laps["duckdb"].seconds
    require("1,000 rows of CSV: time / DuckDB's whole process", ratio, at_most=1.5)


def test_first_use(package, start, tmp_path, full, race, require):
    write_small_log(log := tmp_path / "access.log", LINES if full else LINES // 50)

    def everyday(**variables):
        return [
            start("-m", "fastfunc", *line.format(log).split(), **variables) for line in EVERYDAY
        ]

    # A first use has an installation that has never run, and an empty home.
    fresh = [shutil.copytree(package, tmp_path / f"new{lap}") for lap in range(6 * full)]

    def first():
        folder = str(fresh.pop() if full else package)
        home = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), f"{folder}/home") if full else {}
        return everyday(PYTHONPATH=folder, **home)

    laps = race({"first": first, "later": everyday})
    assert laps["first"].answer == laps["later"].answer
    assert laps["first"].answer[1].count("\n") > HOURS
    ratio = laps["first"].seconds / laps["later"].seconds
    require("six commands, the first time: time / a later time", ratio, at_most=1.2)
