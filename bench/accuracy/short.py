"""Which method to use on short streams and small alphabets."""

from collections.abc import Sequence

import numpy as np

import fastfunc as ff
from bench.accuracy.populations import Population
from bench.accuracy.yardstick import geometric_mean, root_mean_square
from bench.pages import markdown_table

# Each method, and whether it is told the alphabet's size.
COLUMNS = (
    ("mle", False),
    ("miller_madow", False),
    ("jvhw", False),
    ("adaptive", False),
    ("chao_wang_jost", False),
    ("jvhw", True),
    ("shrinkage", True),
    ("nsb", True),
)
# Each alphabet's size, with the lengths of its streams.
LENGTHS = {2: (10, 100), 6: (7, 20, 100), 26: (7, 20, 100), 256: (7, 20, 100)}
# From even to steep: the powers of Zipf's law.
POWERS = (0, 0.5, 1, 1.5, 2)


def errors_of(size: int, n: int, draws: int, rng: np.random.Generator) -> list[float]:
    """For each column, the root-mean-square error in bits, over all the powers."""
    populations = [Population.of(np.arange(1.0, size + 1) ** -p, np.ones(size)) for p in POWERS]
    samples = ff.Fingerprints.concatenate([own.draw_exactly(n, draws, rng) for own in populations])
    truths = np.repeat([own.entropy for own in populations], draws) / np.log(2)
    return [
        root_mean_square(
            ff.entropy(samples, method=method, support=size if told else None, base=2) - truths
        )
        for method, told in COLUMNS
    ]


def _cells(errors: Sequence[float]) -> list[str]:
    """The least error of a method that is not told the size is in bold."""
    shown = [f"{error:.2f}" for error in errors]
    best = min((own for own, (_, told) in zip(shown, COLUMNS, strict=True) if not told), key=float)
    return [
        f"**{own}**" if own == best and not told else own
        for own, (_, told) in zip(shown, COLUMNS, strict=True)
    ]


def short_table(draws: int, seed: int) -> str:
    rng = np.random.default_rng(seed)
    errors = {(size, n): errors_of(size, n, draws, rng) for size in LENGTHS for n in LENGTHS[size]}
    rows = [[*case, *_cells(own)] for case, own in errors.items()]
    means = [geometric_mean(column) for column in np.transpose([*errors.values()])]
    names = [f"`{method}`" + ", told S" * told for method, told in COLUMNS]
    return markdown_table(["S", "n", *names], [*rows, ["Geometric mean", "", *_cells(means)]])
