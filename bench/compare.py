"""The regression gate: `python -m bench.compare BASE` fails if the working tree is slower.

It builds both sides as wheels and times them in alternation, in several fresh pairs of processes,
since much of the noise is fixed when a process starts. Each pair gives one ratio per workload. A
workload fails when the whole confidence interval of those ratios lies above `MARGIN`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import zipfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from scipy import stats

from bench.files import FILES
from bench.pages import ROOT, markdown_table
from bench.workloads import WORKLOADS

PAIRS, SCALE = 8, 0.25
# A pair of processes spends at least this on each workload.
ROUNDS, SECONDS = 8, 1.5
# Two-sided, and strict because many workloads each get a chance to raise a false alarm.
CONFIDENCE = 0.998
# Two builds of one source differ by about this much, through where their code lands in memory.
MARGIN = 1.03


def interval(ratios: np.ndarray) -> tuple[float, float, float]:
    """The geometric mean of the ratios, and Student's interval around it."""
    logs = np.log(ratios)
    spread = stats.t.ppf((1 + CONFIDENCE) / 2, len(logs) - 1) * stats.sem(logs)
    return tuple(np.exp(logs.mean() + np.array([0, -spread, spread])))


def verdict(ratios: np.ndarray) -> str:
    _, low, high = interval(ratios)
    return "SLOWER" if low > MARGIN else "faster" if high < 1 / MARGIN else "no change seen"


def install_wheel(source: Path, target: Path) -> Path:
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(target)]
    subprocess.run(build, cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(target.glob("*.whl"))) as wheel:
        wheel.extractall(target)
    return target


def _export(revision: str, target: Path) -> Path:
    archive = target.with_suffix(".zip")
    if subprocess.run(["git", "archive", f"--output={archive}", revision], cwd=ROOT).returncode:
        sys.exit(f"cannot export {revision!r}: BASE must name a commit")
    with zipfile.ZipFile(archive) as files:
        files.extractall(target)
    return target


def _start(install: Path, folder: Path, scale: float) -> subprocess.Popen[str]:
    """A timer that imports fastfunc from `install`, and the workloads from this tree."""
    return subprocess.Popen(
        [sys.executable, "-m", "bench.timer", str(folder), str(scale)],
        cwd=install,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _time(timer: subprocess.Popen[str], workload: str) -> tuple[float, str]:
    print(workload, file=timer.stdin, flush=True)
    if not (reply := timer.stdout.readline()):
        sys.exit(f"the workload {workload!r} failed")
    seconds, digest = reply.split()
    return float(seconds), digest


def _measure_pair(timers: list[subprocess.Popen[str]], workload: str) -> tuple[float, bool]:
    """The tree's time over the base's, and whether their answers are equal to the last bit."""
    digests = {_time(timer, workload)[1] for timer in timers}
    seconds: tuple[list[float], list[float]] = [], []
    while (lap := len(seconds[0])) < ROUNDS or sum(map(sum, seconds)) < SECONDS:
        for side in (lap % 2, 1 - lap % 2):
            seconds[side].append(_time(timers[side], workload)[0])
    # Noise only adds time, so the quickest rounds say most about the code.
    base, tree = (np.mean(sorted(times)[: len(times) // 4]) for times in seconds)
    return float(tree / base), len(digests) == 1


def main() -> None:
    names = [*WORKLOADS, *FILES]
    parser = argparse.ArgumentParser(prog="python -m bench.compare", description=__doc__)
    parser.add_argument("base", help="a git revision")
    parser.add_argument("--workloads", nargs="+", choices=names, default=names)
    parser.add_argument("--scale", type=float, default=SCALE, help="a share of the real sizes")
    options = parser.parse_args()
    results: dict[str, list[tuple[float, bool]]] = {name: [] for name in options.workloads}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        base = _export(options.base, folder / "source")
        installs = [install_wheel(base, folder / "base"), install_wheel(ROOT, folder / "tree")]
        for workload in FILES.keys() & results.keys():
            FILES[workload].file(folder, options.scale / 2)
        for pair in range(PAIRS):
            print(f"pair {pair + 1} of {PAIRS}", file=sys.stderr)
            with ExitStack() as stack:
                timers = [
                    stack.enter_context(_start(side, folder, options.scale)) for side in installs
                ]
                for workload, found in results.items():
                    found.append(_measure_pair(timers, workload))
    rows = []
    for workload, found in results.items():
        ratios, same = np.array(found).T
        shown = "{:.3f} ({:.3f} to {:.3f})".format(*interval(ratios))
        rows.append([workload, shown, verdict(ratios), "equal" if same.all() else "DIFFERENT"])
    print(markdown_table(["Workload", "Time of tree / base", "Verdict", "Answers"], rows))
    sys.exit(any("SLOWER" in row for row in rows))


if __name__ == "__main__":
    main()
