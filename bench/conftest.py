"""The fixtures of every benchmark.

By default each benchmark runs once at a small size, for its answer. `--full` runs it at its real
size and holds it to its limits.
"""

import os
import statistics
import tempfile
import time
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pytest

from bench import chart
from bench.pages import ROOT
from bench.report import Limit, Report

os.environ["PYTHONPATH"] = str(ROOT)
_REPORT = pytest.StashKey[Report]()


class Lap(NamedTuple):
    seconds: float  # the median of the rounds
    answer: Any


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--full", action="store_true", help="real sizes, with limits enforced")
    parser.addoption("--write-docs", action="store_true", help="rewrite docs/benchmarks.md")


def pytest_configure(config: pytest.Config) -> None:
    config.stash[_REPORT] = Report()


def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    if config.getoption("--full"):
        terminalreporter.write_line(str(config.stash[_REPORT]))
        if config.getoption("--write-docs"):
            config.stash[_REPORT].write(
                partial=config.args != ["bench"] or bool(config.option.keyword)
            )
            chart.draw()


@pytest.fixture(scope="session")
def full(pytestconfig: pytest.Config) -> bool:
    """Whether to run at the real size."""
    return pytestconfig.getoption("--full")


@pytest.fixture(scope="session")
def folder() -> Iterator[Path]:
    """For the workloads' files. Not `tmp_path`, which would keep gigabytes after the run."""
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


@pytest.fixture
def report(pytestconfig: pytest.Config) -> Report:
    return pytestconfig.stash[_REPORT]


@pytest.fixture
def race(benchmark: Any, full: bool) -> Callable[..., dict[str, Lap]]:
    """Time named calls in alternating rounds, after one to warm up. Use it once in a test.

    The first call is the one that pytest-benchmark follows.
    """

    def run(calls: dict[str, Callable[[], Any]], rounds: int = 5) -> dict[str, Lap]:
        times: dict[str, list[float]] = {name: [] for name in calls}
        answers: dict[str, Any] = {}

        def lap(*names: str) -> None:
            for name in names:
                answers[name] = None  # freeing the last answer is not part of the job
                began = time.perf_counter()
                answers[name] = calls[name]()
                times[name].append(time.perf_counter() - began)

        first, *others = calls
        benchmark.pedantic(
            lambda: lap(first),
            setup=lambda: lap(*others),
            rounds=rounds if full else 1,
            warmup_rounds=int(full),
        )
        return {
            name: Lap(statistics.median(times[name][-rounds:]), answers[name]) for name in calls
        }

    return run


@pytest.fixture
def require(report: Report) -> Callable[..., None]:
    """Record a figure for the manual. At full size, a miss fails the test once that has ended."""

    def record(
        what: str, value: float, *, at_least: float | None = None, at_most: float | None = None
    ) -> None:
        report.limits.append(Limit(what, value, at_least, at_most))

    return record


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    limits = item.config.stash[_REPORT].limits
    before = len(limits)
    yield
    if item.config.getoption("--full") and (missed := [o for o in limits[before:] if not o.holds]):
        pytest.fail("\n".join(map(str, missed)), pytrace=False)
