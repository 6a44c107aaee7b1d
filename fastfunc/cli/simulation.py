"""The demo's seeded streams."""

from itertools import product

import numpy as np

from fastfunc.runtime.arrays import Array, FloatArray

SAMPLES = 100
SUPPORTS, EXPONENTS = (50, 100, 200, 400), (0.0, 0.5, 1.0)
# A source is an urn of this many tickets, so that a draw is one look-up and the truth is exact.
_TICKETS = 1 << 16


def simulate(streams: int) -> tuple[Array, FloatArray]:
    """A matrix with a stream in each row, and the entropy of each row's source."""
    rng = np.random.default_rng(2015)
    samples, truth = np.empty((streams, SAMPLES), np.int16), np.empty(streams)
    sources = list(product(SUPPORTS, EXPONENTS))
    for first, (support, exponent) in enumerate(sources):
        cumulative = np.cumsum(np.arange(1, support + 1) ** -exponent)
        urn = np.searchsorted(cumulative, (np.arange(_TICKETS) + 0.5) / _TICKETS * cumulative[-1])
        probabilities = np.bincount(urn) / _TICKETS
        rows = slice(first, None, len(sources))
        tickets = rng.integers(0, _TICKETS, samples[rows].shape, np.uint16)
        samples[rows] = urn.astype(np.int16)[tickets]
        truth[rows] = -probabilities @ np.log(probabilities)
    return samples, truth
