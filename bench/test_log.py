"""The whole command on an access log, against DuckDB and Polars as whole processes."""

import shutil
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from bench import peers
from bench.processes import peak_bytes, python
from bench.report import Speed
from bench.workloads import SMALL, log_arguments, write_log

REQUIRED, GOAL = 1.25, 2
FINALISTS = 2
LAYOUTS = {
    "nginx": '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent '
    '"$http_referer" "$http_user_agent"',
    "Apache": '%h %l %u %t "%r" %>s %b "%{Referer}i" "%{User-Agent}i"',
}


@pytest.fixture(scope="module")
def folder():
    """Not `tmp_path`, which would keep gigabytes after the run."""
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


@pytest.fixture(scope="module")
def log(folder, full):
    return folder / "access.log", write_log(folder / "access.log", 1 if full else SMALL)


def command(log, output):
    return ["-m", "fastfunc", *log_arguments(log, output)]


def read_through(path):
    buffer = bytearray(1 << 20)
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass


def test_log(log, folder, full, race, report, require):
    (path, lines), ours, theirs = log, folder / "ours.csv", folder / "theirs.csv"
    python(*command(path, ours), "--method", "mle")
    plugin, heats = pl.read_csv(ours), {}
    programs = {
        label: partial(python, "-c", program, path, theirs)
        for label, program in peers.LOG_PROGRAMS.items()
    }
    for label, run in programs.items():
        began = time.perf_counter()
        run()
        heats[label] = time.perf_counter() - began
        answer = peers.in_key_order(pl.read_csv(theirs))
        np.testing.assert_allclose(answer, plugin["entropy"], atol=1e-7, err_msg=label)
    print({label: round(seconds, 3) for label, seconds in heats.items()})
    finalists = {label: programs[label] for label in sorted(heats, key=heats.get)[:FINALISTS]}
    calls = {
        "fastfunc": partial(python, *command(path, ours)),
        "reading": partial(read_through, path),
    }
    laps = race(calls | finalists, rounds=3)
    assert pl.read_csv(ours)["n"].sum() == lines
    best, peak = (
        min(finalists, key=lambda label: laps[label].seconds),
        peak_bytes(*command(path, ours)),
    )
    speed = Speed(
        "log",
        lines,
        laps["fastfunc"].seconds,
        best.split()[0],
        laps[best].seconds,
        REQUIRED,
        GOAL,
        laps["reading"].seconds,
        peak,
    )
    report.speeds.append(speed)
    require("`log`: peak memory, GB", peak / 1e9, at_most=1)
    assert speed.ratio >= REQUIRED or not full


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
    laps = race({"all": partial(python, *command(path, output))} | calls, rounds=5)
    kept = {name: pl.read_csv(folder / f"{name}.csv")["n"].sum() for name in tests}
    assert kept["most"] + kept["few"] == lines and 0 < min(kept.values()) <= kept["half"] < lines
    for name, test in tests.items():
        ratio = laps[name].seconds / laps["all"].seconds
        require(f"`log`: time with `--where '{test}'` / without", ratio, at_most=1.15)


def test_longer_logs(log, folder, full, race, require):
    (path, lines), output = log, folder / "ours.csv"
    tenth, double = folder / "tenth.log", folder / "double.log"
    write_log(tenth, (1 if full else SMALL) / 10)
    calls = {log.name: partial(python, *command(log, output)) for log in (path, tenth)}
    long, short = race(calls, rounds=3).values()
    with double.open("wb") as file:
        for _ in range(2):
            with path.open("rb") as source:
                shutil.copyfileobj(source, file)
    once, twice = (peak_bytes(*command(log, output)) for log in (path, double))
    assert pl.read_csv(output)["n"].sum() == 2 * lines
    require("`log`: time of all / a tenth", long.seconds / short.seconds, at_most=13)
    # Peak memory varies by a few per cent from run to run, with the timing of the threads.
    require("`log`: peak memory with every line twice / once", twice / once, at_most=1.05)
