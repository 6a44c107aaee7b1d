"""Rerun the paper's experiments, and write their figures, their numbers and docs/paper.md."""

import argparse
import csv
import shutil
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import fastfunc as ff
from bench.experiments import bias, convergence, dependence, power_sums, regimes, times, tree
from bench.experiments.reports import Report
from bench.experiments.trials import FULL, QUICK, Effort
from bench.pages import ROOT, replace_block

DOCS, SCRATCH, PAGE = ROOT / "docs", ROOT / "build" / "experiments", "paper.md"
QUICK_NOTE = "**A quick run, with too few points and runs for these numbers to mean anything.**\n\n"

EXPERIMENTS: dict[str, Callable[[Effort], Report]] = {
    "bias": bias.run,
    "convergence": convergence.run,
    "rich": regimes.rich,
    "sparse": regimes.sparse,
    "others": regimes.others,
    "information": dependence.information,
    "rate": dependence.rate,
    "tree": tree.run,
    "power-sums": power_sums.run,
    "times": times.run,
}


def publish(name: str, effort: Effort, folder: Path) -> str:
    """Run an experiment and write its figure, its CSV and its part of the page."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ff.UndersampledWarning)  # that is what is being studied
        report = EXPERIMENTS[name](effort)
    report.draw(folder / "figures" / f"{name}.png")
    with open(folder / "figures" / f"{name}.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(report.numbers)
    text = (QUICK_NOTE if effort.quick else "") + report.text
    replace_block(str(folder / PAGE), name, text)
    return text


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.experiments", description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=EXPERIMENTS, metavar="NAME", help="any of: %(choices)s"
    )
    parser.add_argument("--quick", action="store_true", help="a few runs at a few small points")
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FOLDER",
        help=f"where {PAGE} and figures/ go: by default docs, or build/experiments with --quick",
    )
    options = parser.parse_args(arguments)
    folder = (options.output or (SCRATCH if options.quick else DOCS)).resolve()
    try:
        (folder / "figures").mkdir(parents=True, exist_ok=True)
        if not (folder / PAGE).exists():
            _start_page(folder / PAGE)
    except OSError as error:
        parser.error(f"cannot write in {folder}: {error.strerror}")
    for name in options.only or EXPERIMENTS:
        began = time.perf_counter()
        text = publish(name, QUICK if options.quick else FULL, folder)
        print(f"## {name}\n\n{text}\n", flush=True)
        print(f"{name} took {time.perf_counter() - began:.0f} s", file=sys.stderr)
    print(f"Wrote {folder / PAGE} and {folder / 'figures'}", file=sys.stderr)


def _start_page(path: Path) -> None:
    """A copy of the manual's page, without its results."""
    shutil.copyfile(DOCS / PAGE, path)
    for name in EXPERIMENTS:
        replace_block(str(path), name, "Not run.")


if __name__ == "__main__":
    main()
