"""The fitted networks of `adaptive`, and how their outputs become an estimate and an interval."""

import math

import numpy as np

from fastfunc.estimate.methods.adaptive_evidence import (
    BLIND,
    DOUBT,
    FACTS,
    FEATURES,
    JVHW,
    MOVABLE,
    NOISE,
    SEEN,
    SHARE,
    SPREAD,
    TAIL,
    gather_evidence,
    new_evidence_memo,
)
from fastfunc.runtime.arrays import Array, FloatArray, IntArray
from fastfunc.runtime.jit import helper, kernel, loop

# Each feature's least and greatest value, then three layers: a row per unit, with its bias last.
Network = tuple[Array, Array, Array, Array]

# The estimate is never further from JVHW than this many times SPREAD.
LEASH = 10.0
# The move away from JVHW is a guess, so this share of it is the least standard error.
_DISTRUST = 0.2
# Streams go through a network side by side: that vectorises, and reorders no stream's sums.
_TILE = 128


@loop
def _layer(weights: Array, inputs: Array, outputs: Array, width: int, floor: np.float32) -> None:
    bias = weights.shape[1] - 1
    for unit in range(np.uint64(len(weights))):
        for stream in range(np.uint64(width)):
            outputs[unit, stream] = weights[unit, bias]
        for source in range(np.uint64(bias)):
            weight = weights[unit, source]
            for stream in range(np.uint64(width)):
                outputs[unit, stream] += weight * inputs[source, stream]
        for stream in range(np.uint64(width)):
            outputs[unit, stream] = max(outputs[unit, stream], floor)


@helper
def _forward(network: Network, features: Array, width: int) -> Array:
    """A row for each output. Features are held to the range that the fit saw."""
    bounds = network[0]
    values = np.empty_like(features)
    for row in range(FEATURES):
        least, most = bounds[row, 0], bounds[row, 1]
        for stream in range(np.uint64(width)):
            values[row, stream] = min(max(features[row, stream], least), most)
    for depth in range(1, 4):
        outputs = np.empty((len(network[depth]), features.shape[1]), np.float32)
        _layer(network[depth], values, outputs, width, np.float32(0 if depth < 3 else -np.inf))
        values = outputs
    return values


@loop
def _squash(x: float) -> float:
    """A sigmoid from 0 to 1 that needs no exponential."""
    return 0.5 + 0.5 * x / math.sqrt(1 + x * x)


@loop
def _estimate(facts: FloatArray, outputs: Array, stream: int) -> float:
    """JVHW, moved towards Z + g·TAIL by less than the leash that the network allows."""
    jvhw = facts[JVHW, stream]
    if facts[MOVABLE, stream] != 1:
        return jvhw
    pull = facts[SEEN, stream] + outputs[0, stream] * facts[TAIL, stream] - jvhw
    leash = LEASH * _squash(np.float64(outputs[1, stream])) * facts[SPREAD, stream]
    return max(jvhw + pull * leash / math.sqrt(pull * pull + leash * leash + 1e-300), 0.0)


@loop
def _margin(facts: FloatArray, outputs: Array, row: int, stream: int, z: float) -> float:
    """z classical standard errors, widened by a fitted term whose tail is heavier than normal."""
    growth = _squash(np.float64(outputs[row + 1, stream]))
    doubt = facts[DOUBT, stream] * math.exp(outputs[row, stream] + growth * z)
    return z * max(math.hypot(facts[NOISE, stream], doubt), 0.5 * facts[SHARE, stream])


@loop
def _margin_above(facts: FloatArray, outputs: Array, stream: int, z: float) -> float:
    if facts[BLIND, stream] == 1:
        return np.inf
    margin = _margin(facts, outputs, 2, stream, z)
    if facts[SEEN, stream] != 0:
        return margin
    # A constant sample: leave room for the commonest second symbol that it could have missed.
    missed = -math.expm1(math.log(0.5 * math.erfc(z / math.sqrt(2))) * facts[SHARE, stream])
    missed = min(missed, 0.5)
    return max(margin, -missed * math.log(missed) - (1 - missed) * math.log1p(-missed))


@kernel
def adaptive_entropies(
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    table: FloatArray,
    estimator: Network,
    margins: Network,
    z: float,
    out: FloatArray,
) -> None:
    """A row per stream: the estimate, then if there are three columns the margins below and above.

    `z` is the normal quantile of the interval's upper end.
    """
    memo = new_evidence_memo(offsets[-1] - offsets[0])
    tile = min(_TILE, len(out))
    facts, features = np.empty((FACTS, tile)), np.empty((FEATURES, tile), np.float32)
    for first in range(0, len(out), _TILE):
        width = min(_TILE, len(out) - first)
        own = offsets[first : first + width + 1]
        gather_evidence(own, counts, multiplicities, table, memo, facts, features)
        outputs = _forward(estimator, features, width)
        for stream in range(width):
            out[first + stream, 0] = _estimate(facts, outputs, stream)
        if out.shape[1] > 1:
            outputs = _forward(margins, features, width)
            for stream in range(width):
                least = z * _DISTRUST * abs(out[first + stream, 0] - facts[JVHW, stream])
                out[first + stream, 1] = max(_margin(facts, outputs, 0, stream, z), least)
                out[first + stream, 2] = max(_margin_above(facts, outputs, stream, z), least)
