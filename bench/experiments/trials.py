"""Seeded runs of several methods along the points of a set-up."""

import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import entr
from scipy.stats import gmean

import fastfunc as ff
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.progress import progress

SEED = 2015

# The paper keeps four estimators after its first experiment, and drops eight.
KEPT = ("jvhw_paper", "unseen", "bub", "mle")
DROPPED = (
    *("miller_madow", "jackknife", "chao_shen", "grassberger"),
    *("shrinkage", "dirichlet", "bayes", "nsb"),
)
ADDED = ("jvhw", "adaptive", "wu_yang")
# A claim about the paper's own estimator is tested on both of its forms.
OURS = ("jvhw_paper", "jvhw")
SHOWN = (*ADDED, *KEPT)
# The other end of the range that the paper recommends for c1.
LOW_C1 = "jvhw_paper, c1 = 0.05"
EVERY = (*SHOWN, LOW_C1, *DROPPED)
TOLD_SUPPORT = ("wu_yang", "bub", "shrinkage", "dirichlet", "bayes", "nsb")


class Effort(NamedTuple):
    runs: int
    quick: bool

    def of(self, points: Sequence[int]) -> Sequence[int]:
        return points[:2] if self.quick else points


FULL, QUICK = Effort(20, quick=False), Effort(2, quick=True)


class Point(NamedTuple):
    """The runs at one point: each method's estimates, and the truth of each run."""

    support: int | None
    n: int
    truth: FloatArray
    estimates: Mapping[str, FloatArray]


class Setup(NamedTuple):
    title: str
    varied: str  # "S" or "n"
    points: Sequence[int]
    run: Callable[[int, int, np.random.Generator], Point]  # (point, runs, rng)


@dataclass(frozen=True)
class Curves:
    """What a set-up gave. Each array has an entry for each point."""

    title: str
    varied: str
    points: list[Point]

    @property
    def x(self) -> FloatArray:
        return np.array([p.support if self.varied == "S" else p.n for p in self.points])

    @property
    def methods(self) -> list[str]:
        return list(self.points[0].estimates)

    @property
    def truth(self) -> FloatArray:
        return np.array([point.truth.mean() for point in self.points])

    def errors(self, method: str) -> FloatArray:
        """By point and run."""
        return np.array([point.estimates[method] - point.truth for point in self.points])

    def bias(self, method: str) -> FloatArray:
        return self.errors(method).mean(axis=1)

    def rmse(self, method: str) -> FloatArray:
        return np.sqrt(np.square(self.errors(method)).mean(axis=1))

    def typical(self, method: str, part: slice = slice(None)) -> float:
        """The geometric mean of the error over the points."""
        # `shrinkage` can be exact on a uniform source.
        return float(gmean(np.maximum(self.rmse(method)[part], np.finfo(float).eps)))

    def bias_share(self, method: str) -> float:
        """How much of the squared error is squared bias."""
        return float(np.square(self.bias(method)).sum() / np.square(self.rmse(method)).sum())


def spaced(low: float, high: float, points: int) -> list[int]:
    return [round(size) for size in np.geomspace(low, high, points)]


def seeded(title: str, point: int) -> np.random.Generator:
    """A point's samples do not depend on what else is run."""
    return np.random.default_rng([SEED, zlib.crc32(title.encode()), point])


def keywords(method: str, support: int) -> dict[str, Any]:
    """Only a method that cannot do without the alphabet size is told it."""
    return {
        "method": ff.methods.JVHWPaper(c1=0.05) if method == LOW_C1 else method,
        "support": support if method in TOLD_SUPPORT else None,
    }


def entropy_point(
    sources: Iterable[FloatArray],
    support: int,
    n: int,
    rng: np.random.Generator,
    methods: Sequence[str] = EVERY,
) -> Point:
    """One sample of n from each of these probability vectors."""
    truth, counts = [], []
    for p in sources:
        truth.append(entr(p).sum())
        drawn = rng.multinomial(n, p)
        counts.append(drawn[drawn > 0])
    counted = ff.from_counts(counts)
    estimates = {method: ff.entropy(counted, **keywords(method, support)) for method in methods}
    return Point(support, n, np.array(truth), estimates)


def measure(description: str, setups: Sequence[Setup], effort: Effort) -> list[Curves]:
    results = []
    with progress(description, sum(len(effort.of(s.points)) for s in setups)) as advance:
        for setup in setups:
            points = []
            for point in effort.of(setup.points):
                points.append(setup.run(point, effort.runs, seeded(setup.title, point)))
                advance(1)
            results.append(Curves(setup.title, setup.varied, points))
    return results
