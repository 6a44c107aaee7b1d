"""The simulated sources of Jiao, Venkat, Han and Weissman (2015), with their true values in nats.

Each function draws a new random source from `rng`, and then a sample from that source.
"""

import math

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.int64]
Probabilities = NDArray[np.float64]

PAIR_SUPPORTS = [round(size) for size in np.geomspace(100, 200, 8)]
PAIR_SAMPLES = 2500
CHAIN_SUPPORTS = range(7, 15)
CHAIN_MEMORY = 4
STAR_VARIABLES, STAR_SUPPORT = 7, 200


def _beta_law(rng: np.random.Generator, a: float, b: float, *shape: int) -> Probabilities:
    masses = rng.beta(a, b, shape)
    return masses / masses.sum(axis=-1, keepdims=True)


def _entropy(p: Probabilities) -> float:
    return float(-np.sum(p[p > 0] * np.log(p[p > 0])))


def noisy_pair(
    rng: np.random.Generator, support: int, n: int = PAIR_SAMPLES
) -> tuple[Samples, Samples, float]:
    """X, Y = (X + Z) mod S, and I(X;Y) = H(Y) − H(Z)."""
    p_x, p_z = _beta_law(rng, 0.6, 0.5, 2, support)
    p_y = sum(mass * np.roll(p_z, shift) for shift, mass in enumerate(p_x))
    x, z = rng.choice(support, n, p=p_x), rng.choice(support, n, p=p_z)
    return x, (x + z) % support, _entropy(p_y) - _entropy(p_z)


def markov_chain(
    rng: np.random.Generator, support: int, memory: int = CHAIN_MEMORY, n: int | None = None
) -> tuple[Samples, float]:
    """A sequence in which each symbol is Z plus the `memory` before it, mod S; and its rate, H(Z).

    By default n = 1.5 B/ln B, where B = S^(memory + 1) is the number of possible blocks.
    """
    if n is None:
        possible = support ** (memory + 1)
        n = round(1.5 * possible / math.log(possible))
    p_z = _beta_law(rng, 0.6, 0.5, support)
    x = rng.choice(support, n, p=p_z).tolist()
    recent = sum(x[:memory])
    for k in range(memory, n):
        x[k] = (x[k] + recent) % support
        recent += x[k] - x[k - memory]
    return np.array(x), _entropy(p_z)


def star_table(
    rng: np.random.Generator, n: int, variables: int = STAR_VARIABLES, support: int = STAR_SUPPORT
) -> tuple[Samples, set[tuple[int, int]]]:
    """n rows whose columns are independent given column 0, and the edges of that star."""
    columns = [rng.choice(support, n, p=_beta_law(rng, 0.5, 0.5, support))]
    for _ in range(1, variables):
        # Row h of the channel, once accumulated, covers [h, h + 1]: one search serves all rows.
        ladder = _beta_law(rng, 0.5, 0.5, support, support).cumsum()
        cells = np.searchsorted(ladder, columns[0] + rng.random(n))
        columns.append(np.clip(cells - columns[0] * support, 0, support - 1))
    return np.column_stack(columns), {(0, leaf) for leaf in range(1, variables)}


def wrong_edge_ratio(edges: list[tuple[int, int]], star: set[tuple[int, int]]) -> float:
    """0 for the star itself, and 1 for a tree with only the one edge that none can avoid."""
    return len(set(edges) - star) / (len(star) - 1)
