"""A network with two hidden layers of rectifiers, trained by Adam on any loss over cells."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fastfunc.arrays import Array, IntArray
from fastfunc.kernels.adaptive import Network

# (cells, outputs by cell, draw and unit) -> the derivative of the loss by each output
Gradient = Callable[[IntArray, Array], Array]

CELLS_PER_STEP, RATE, DECAY, WARM_UP = 96, 5e-3, 1e-3, 200


def forward(network: Network, features: Array) -> Array:
    """The outputs for features along the last axis."""
    bounds, *layers = network
    values = np.clip(features, bounds[:, 0], bounds[:, 1]).reshape(-1, len(bounds))
    for layer in layers:
        values = values @ layer[:, :-1].T + layer[:, -1]
        values = values if layer is layers[-1] else np.maximum(values, 0)
    return values.reshape(*features.shape[:-1], -1)


def train(
    features: Array,
    gradient: Gradient,
    pick: Callable[[int, Callable[[], Network]], IntArray],
    start: list[float],
    units: int,
    steps: int,
    rng: np.random.Generator,
) -> Network:
    """Fit to features by cell, draw and kind, beginning from the constant outputs `start`.

    `pick(step, network_so_far)` chooses each step's cells.
    """
    flat = features.reshape(-1, features.shape[-1])
    mean, scale = flat.mean(axis=0, dtype=float), flat.std(axis=0, dtype=float)
    bounds = np.stack([flat.min(axis=0), flat.max(axis=0)], axis=1)
    standard = (features - mean.astype(np.float32)) / scale.astype(np.float32)
    weights = [
        rng.normal(0, (2 / inputs) ** 0.5, (inputs, outputs)).astype(np.float32)
        for inputs, outputs in pairwise([len(mean), units, units, len(start)])
    ]
    weights[-1] *= 0.05
    biases = [np.zeros(units, np.float32), np.zeros(units, np.float32), np.array(start, np.float32)]

    def network() -> Network:
        layers = [np.column_stack([w.T, b]) for w, b in zip(weights, biases, strict=True)]
        layers[0][:, :-1] /= scale
        layers[0][:, -1] -= layers[0][:, :-1] @ mean
        return bounds, layers[0], layers[1], layers[2]

    parameters = weights + biases
    momenta, powers = ([np.zeros_like(p) for p in parameters] for _ in range(2))
    for step in range(1, steps + 1):
        cells = pick(step, network)
        values = [standard[cells].reshape(-1, len(mean))]
        for weight, bias in zip(weights[:-1], biases[:-1], strict=True):
            values.append(np.maximum(values[-1] @ weight + bias, 0))
        outputs = (values[-1] @ weights[-1] + biases[-1]).reshape(len(cells), -1, len(start))
        slopes = _backward(weights, values, gradient(cells, outputs).reshape(-1, len(start)))
        shrink = 2 / max(2, float(sum(np.vdot(slope, slope) for slope in slopes)) ** 0.5)
        rate = RATE * min(step / WARM_UP, 1 - step / steps)
        for value, slope, momentum, power in zip(parameters, slopes, momenta, powers, strict=True):
            momentum += 0.1 * (shrink * slope - momentum)
            power += 0.005 * ((shrink * slope) ** 2 - power)
            value -= rate * (momentum / (np.sqrt(power / (1 - 0.995**step)) + 1e-8) + DECAY * value)
            # A dead unit's averages would decay into subnormal numbers, which are very slow.
            momentum[np.abs(momentum) < 1e-20] = 0
            np.maximum(power, 1e-30, out=power)
    return network()


def _backward(weights: list[Array], values: list[Array], slope: Array) -> list[Array]:
    """The mean derivative by each weight matrix, and then by each bias."""
    slope = (slope / len(slope)).astype(np.float32)
    ones = np.ones(len(slope), np.float32)
    by_weight, by_bias = [], []
    for depth in reversed(range(len(weights))):
        by_weight.append(values[depth].T @ slope)
        by_bias.append(ones @ slope)
        if depth:
            slope = (slope @ weights[depth].T) * (values[depth] > 0)
    return by_weight[::-1] + by_bias[::-1]
