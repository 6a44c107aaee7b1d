"""The error of `coincidence` on real populations: `python -m bench.coincidence`.

X is drawn from a population. Each of its symbols has its own distribution of Y, so the true
information is a finite sum. The tables go to docs/dependence.md.
"""

import argparse
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import entr

import fastfunc as ff
from bench.accuracy.populations import Population, read_populations
from bench.pages import ROOT, markdown_table, replace_block
from fastfunc.runtime.arrays import FloatArray

POPULATIONS = ROOT.parent / "shared" / "data" / "populations"
METHODS = ("coincidence", "jvhw", "mle")
CLASSES, SIZES, DRAWS = (2, 4), (200, 2000), 50

# From the probabilities of X and a number of classes, P(y | x) with a row for each symbol.
Dependence = Callable[[FloatArray, int, np.random.Generator], FloatArray]


def _dirichlet(concentration: float) -> Dependence:
    return lambda p, k, rng: rng.dirichlet(np.full(k, concentration / k), len(p))


def _function(noise: float) -> Dependence:
    return lambda p, k, rng: (1 - noise) * np.eye(k)[rng.integers(k, size=len(p))] + noise / k


def _common_only(p: FloatArray, k: int, rng: np.random.Generator) -> FloatArray:
    """What repeats say of the common symbols is untrue of the rest, as the method's prior is."""
    order = np.argsort(-p, kind="stable")
    rare = order[np.cumsum(p[order]) > 0.5]
    chances = _function(0)(p, k, rng)
    chances[rare] = 1 / k
    return chances


DEPENDENCES: dict[str, Dependence] = {
    "Independent of X": lambda p, k, rng: np.full((len(p), k), 1 / k),
    "Weak: Dirichlet, β = 10": _dirichlet(10),
    "Strong: Dirichlet, β = 1": _dirichlet(1),
    "A function of X, redrawn 30% of the time": _function(0.3),
    "A function of the commonest X, half of the mass": _common_only,
    "A function of X": _function(0),
}


class Case(NamedTuple):
    population: str
    dependence: str
    classes: int
    n: int
    errors: FloatArray  # the mean absolute error of each of `METHODS`, in nats


def measure(populations: dict[str, Population], draws: int) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for name, population in populations.items():
        p = np.repeat(population.probabilities, population.members)
        for (dependence, make), classes in product(DEPENDENCES.items(), CLASSES):
            chances = make(p, classes, rng)
            truth = entr(p @ chances).sum() - p @ entr(chances).sum(axis=1)
            for n in SIZES:
                x = rng.choice(len(p), (draws, n), p=p)
                y = (rng.random((draws, n, 1)) > chances[x].cumsum(axis=2)[..., :-1]).sum(axis=2)
                found = np.array([ff.mutual_information(x, y, method=m) for m in METHODS])
                yield Case(name, dependence, classes, n, np.abs(found - truth).mean(axis=1))


def mean_errors(cases: list[Case], **chosen: object) -> FloatArray:
    kept = [case for case in cases if all(getattr(case, k) == v for k, v in chosen.items())]
    return np.mean([case.errors for case in kept], axis=0)


def tables(cases: list[Case]) -> str:
    overall = {
        f"{classes} classes, n = {n:,}": mean_errors(cases, classes=classes, n=n)
        for classes, n in product(CLASSES, SIZES)
    } | {"All": mean_errors(cases)}
    rows = [
        [name, *(f"{error:.3f}" for error in errors), f"{errors[0] / errors[1]:.2f}"]
        for name, errors in overall.items()
    ]
    parts = [markdown_table(["Mean error", *(f"`{m}`" for m in METHODS), "Against `jvhw`"], rows)]
    columns = [f"n = {n:,}: `{method}`" for n in SIZES for method in METHODS[:2]]
    for field, title in {"dependence": "Y", "population": "X"}.items():
        rows = []
        for name in dict.fromkeys(getattr(case, field) for case in cases):
            pairs = [mean_errors(cases, n=n, **{field: name})[:2] for n in SIZES]
            rows.append([name, *(f"{error:.3f}" for error in np.ravel(pairs))])
        parts.append(markdown_table([title, *columns], rows))
    return "\n\n".join(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--populations", type=Path, default=POPULATIONS, metavar="FOLDER")
    folder = parser.parse_args().populations
    if not (populations := read_populations(folder)):
        parser.error(f"{folder} holds no population")
    text = tables(list(measure(populations, DRAWS)))
    print(text)
    replace_block("docs/dependence.md", "coincidence", text)


if __name__ == "__main__":
    main()
