"""Measure every method's error and the intervals' coverage, and write the tables in docs/."""

import argparse
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.accuracy import experiments, safety, short, yardstick
from bench.accuracy.families import AWKWARD, FITTED, Maker, hardest, log_uniform
from bench.accuracy.held_out import HELD_OUT
from bench.accuracy.populations import Population, read_populations
from bench.pages import ROOT, replace_block
from fastfunc.errors import UndersampledWarning
from fastfunc.estimate.methods import CLASS_NAMES

POPULATIONS = ROOT.parent / "shared" / "data" / "populations"
ACCURACY, ERROR_BARS, METHODS = "docs/accuracy.md", "docs/error-bars.md", "docs/methods.md"
# Not among the fit's seeds.
SEED = 7


class Effort(NamedTuple):
    methods: Sequence[str]
    draws: int
    populations_per_family: int
    alphabets: tuple[int, int]
    cases_per_family: int
    textbook_sizes: Sequence[int]
    textbook_steps: int
    confirming_draws: int
    experiment_points: int | None


FULL = Effort(
    methods=list(CLASS_NAMES),
    draws=200,
    populations_per_family=2,
    alphabets=(1000, 100_000),
    cases_per_family=400,
    textbook_sizes=[2, 3, 5, 10, 30, *(10**power for power in range(2, 8))],
    textbook_steps=24,
    confirming_draws=safety.CONFIRMING_DRAWS,
    experiment_points=None,
)
QUICK = Effort(["jvhw", "adaptive", "mle"], 10, 1, (200, 400), 1, [100], 2, 10, 1)


def _name(maker: Maker) -> str:
    return maker.__name__.replace("_", " ")


def simulated(makers: Iterable[Maker], effort: Effort) -> dict[str, Population]:
    rng = np.random.default_rng(SEED)
    return {
        f"{_name(maker)} {index}": maker(int(log_uniform(*effort.alphabets, rng)), rng)
        for maker in makers
        for index in range(effort.populations_per_family)
    }


def yardstick_tables(real: dict[str, Population], effort: Effort) -> Iterator[tuple[str, str, str]]:
    sources = {
        "real": real,
        "fitted families": simulated(FITTED, effort),
        "held-out families": simulated(HELD_OUT, effort),
    }
    groups = {
        name: yardstick.measure(populations, effort.methods, effort.draws, SEED)
        for name, populations in sources.items()
        if populations
    }
    yield ACCURACY, "methods", yardstick.methods_table(groups)
    if real:
        yield ACCURACY, "populations", yardstick.populations_table(groups["real"])
    yield ERROR_BARS, "coverage", yardstick.coverage_table(groups)


def safety_tables(effort: Effort) -> Iterator[tuple[str, str, str]]:
    rng = np.random.default_rng(SEED)
    cases = {
        f"{name}, on a grid": safety.textbook_cases(
            name, effort.textbook_sizes, effort.textbook_steps
        )
        for name in safety.TEXTBOOK
    }
    for maker in dict.fromkeys([*FITTED, *AWKWARD, hardest, *HELD_OUT]):
        name = _name(maker) + (", held out" if maker in HELD_OUT else "")
        cases[name] = safety.random_cases(maker, effort.cases_per_family, rng)
    searches = {
        name: safety.search(own, effort.confirming_draws, rng) for name, own in cases.items()
    }
    yield ACCURACY, "safety", safety.safety_table(searches)
    points = effort.experiment_points
    yield ACCURACY, "experiments", experiments.experiments_table(effort.draws, points, rng)
    yield ACCURACY, "star", experiments.star_table(effort.draws // 2, points, rng)


def short_tables(effort: Effort) -> Iterator[tuple[str, str, str]]:
    yield METHODS, "short", short.short_table(10 * effort.draws, SEED)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.accuracy", description=__doc__)
    parser.add_argument(
        "--populations",
        type=Path,
        metavar="FOLDER",
        help="measure on these JSON files instead, and leave docs/ as it is",
    )
    parser.add_argument("--only", choices=["yardstick", "safety", "short"], help="run one part")
    parser.add_argument("--quick", action="store_true", help="a rough run that writes nothing")
    options = parser.parse_args(arguments)
    effort, folder = QUICK if options.quick else FULL, options.populations or POPULATIONS
    is_usual = folder.resolve() == POPULATIONS.resolve()
    try:
        real = read_populations(folder)
    except ValueError as error:
        parser.error(str(error))
    if not real:
        absent = f"there are no populations (*.json) in {folder}"
        if not is_usual:
            parser.error(absent)
        print(
            f"{absent}: measuring simulated ones only, and leaving docs/ as it is. "
            "Name a folder with --populations.",
            file=sys.stderr,
        )
    parts = {
        "yardstick": yardstick_tables(real, effort),
        "safety": safety_tables(effort),
        "short": short_tables(effort),
    }
    for part in [options.only] if options.only else parts:
        for page, block, table in parts[part]:
            print(f"{block.capitalize()}\n\n{table}\n", flush=True)
            if real and is_usual and not options.quick:
                replace_block(page, block, table)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UndersampledWarning)
    main()
