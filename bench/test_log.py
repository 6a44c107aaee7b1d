"""Layouts, filters and growth, on the access log of the `log` workload."""

import subprocess
from functools import partial
from itertools import pairwise

import polars as pl
import pytest

from bench.files import FILES, write_log
from bench.processes import peak_bytes, python
from bench.workloads import SMALL

LAYOUTS = {
    "nginx": '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent '
    '"$http_referer" "$http_user_agent"',
    "Apache": '%h %l %u %t "%r" %>s %b "%{Referer}i" "%{User-Agent}i"',
}


@pytest.fixture(scope="module")
def log(folder, full):
    path = FILES["log"].file(folder, 1 if full else SMALL)
    with path.open("rb") as file:
        return path, sum(part.count(b"\n") for part in iter(partial(file.read, 1 << 20), b""))


def command(log, output):
    return ["-m", "fastfunc", *FILES["log"].arguments(log, output)]


def test_a_users_layout(log, folder, race, require):
    (path, _), outputs = log, [folder / f"{name}.csv" for name in ("built-in", *LAYOUTS)]
    flags = [[], *(["--log-format", layout] for layout in LAYOUTS.values())]
    calls = {
        output.stem: partial(python, *command(path, output), *own)
        for output, own in zip(outputs, flags, strict=True)
    }
    laps = race(calls, rounds=3)
    assert len({output.read_bytes() for output in outputs}) == 1
    for name in LAYOUTS:
        ratio = laps["built-in"].seconds / laps[name].seconds
        require(f"`log`: speed with {name}'s `--log-format` / built-in", ratio, at_least=0.7)


def test_a_comparison(log, folder, race, require):
    (path, lines), output = log, folder / "ours.csv"
    tests = {"most": "status<400", "few": "status>=400", "half": "bytes>=100000"}
    calls = {
        name: partial(python, *command(path, folder / f"{name}.csv"), "--where", test)
        for name, test in tests.items()
    }
    laps = race({"all": partial(python, *command(path, output))} | calls, rounds=9)
    kept = {name: pl.read_csv(folder / f"{name}.csv")["n"].sum() for name in tests}
    assert kept["most"] + kept["few"] == lines and 0 < min(kept.values()) <= kept["half"] < lines
    for name, test in tests.items():
        ratio = laps[name].seconds / laps["all"].seconds
        require(f"`log`: time with `--where '{test}'` / without", ratio, at_most=1.15)


def test_longer_logs(log, folder, full, race, require):
    (path, lines), output = log, folder / "ours.csv"
    tenth = folder / "tenth.log"
    write_log(tenth, (1 if full else SMALL) / 10)
    calls = {log.name: partial(python, *command(log, output)) for log in (path, tenth)}
    long, short = race(calls, rounds=3).values()
    require("`log`: time of all / a tenth", long.seconds / short.seconds, at_most=13)
    peaks = {}
    for times in (1, 2, 4, 8):
        with subprocess.Popen(["cat", *[path] * times], stdout=subprocess.PIPE) as lines_again:
            peaks[times] = peak_bytes(*command("-", output), stdin=lines_again.stdout)
        assert pl.read_csv(output)["n"].sum() == times * lines
    require(
        "`log`: most memory with every line up to 8 times, GB", max(peaks.values()) / 1e9, at_most=1
    )
    # Peak memory varies by a few per cent from run to run, with the timing of the threads.
    for fewer, more in pairwise(peaks):
        what = f"`log`: peak memory with every line {more} times / {fewer}"
        require(what, peaks[more] / peaks[fewer], at_most=1.05)


def test_a_state(log, folder, race, require):
    (path, _), state = log, folder / "log.state"

    def from_nothing():
        state.unlink(missing_ok=True)
        python(*command(path, folder / "kept.csv"), "--state", state)

    calls = {"state": from_nothing, "plain": partial(python, *command(path, folder / "ours.csv"))}
    kept, plain = race(calls, rounds=3).values()
    assert (folder / "kept.csv").read_bytes() == (folder / "ours.csv").read_bytes()
    require("`log`: time with a new `--state` / without", kept.seconds / plain.seconds)
