"""A network with two hidden layers of rectifiers, trained on any loss over cells.

The optimiser is Adam, run for each layer in the principal axes of its gradients. On networks this
small that costs little, and gets much further than plain Adam.
"""

from itertools import pairwise

import numpy as np

from fastfunc.estimate.methods.adaptive import Network
from fastfunc.runtime.arrays import Array, IntArray

CELLS_PER_STEP, RATE, DECAY, WARM_UP, STEPS_PER_ROTATION = 96, 8e-3, 1e-2, 200, 40
LONGEST_SLOPE = 2.0


def forward(network: Network, features: Array) -> Array:
    """The outputs for features along the last axis."""
    bounds, *layers = network
    values = np.clip(features, bounds[:, 0], bounds[:, 1]).reshape(-1, len(bounds))
    return _activations(layers, values)[-1].reshape(*features.shape[:-1], -1)


def _activations(layers: list[Array], inputs: Array) -> list[Array]:
    values = [inputs]
    for layer in layers:
        sums = values[-1] @ layer[:, :-1].T
        sums += layer[:, -1]
        values.append(sums if layer is layers[-1] else np.maximum(sums, 0, out=sums))
    return values


class _Optimiser:
    def __init__(self, layer: Array) -> None:
        self.momentum, self.power = np.zeros_like(layer), np.zeros_like(layer)
        self.moments = [np.zeros((side, side)) for side in layer.shape]
        self.axes = [np.eye(side, dtype=np.float32) for side in layer.shape]

    def direction(self, slope: Array, step: int) -> Array:
        # The offset keeps a dead unit's averages from decaying into slow subnormal numbers.
        self.momentum += 0.05 * (slope + 1e-15 - self.momentum)
        for moment, side in zip(self.moments, (slope, slope.T), strict=True):
            moment += 0.005 * (side @ side.T - moment)
        if step % STEPS_PER_ROTATION == 1:
            self.axes = [np.linalg.eigh(moment)[1].astype(np.float32) for moment in self.moments]
        left, right = self.axes
        self.power += 0.01 * ((left.T @ slope @ right) ** 2 + 1e-14 - self.power)
        turned = left.T @ self.momentum @ right / np.sqrt(self.power / (1 - 0.99**step))
        return left @ np.clip(turned, -1, 1) @ right.T


class Training:
    """Fits features by cell, draw and kind, beginning from the constant outputs `start`."""

    def __init__(
        self, features: Array, start: list[float], units: int, steps: int, rng: np.random.Generator
    ) -> None:
        flat = features.reshape(-1, features.shape[-1])
        self.features, self.steps, self.step = features, steps, 0
        self.bounds = np.stack([flat.min(axis=0), flat.max(axis=0)], axis=1)
        self.mean = flat.mean(axis=0, dtype=float).astype(np.float32)
        self.scale = flat.std(axis=0, dtype=float).astype(np.float32)
        self.layers = [
            rng.normal(0, (2 / inputs) ** 0.5, (outputs, inputs + 1)).astype(np.float32)
            for inputs, outputs in pairwise([flat.shape[1], units, units, len(start)])
        ]
        self.layers[-1] *= 0.05
        self.layers[-1][:, -1] = start
        self.optimisers = [_Optimiser(layer) for layer in self.layers]

    def outputs(self, cells: IntArray) -> Array:
        inputs = (self.features[cells] - self.mean) / self.scale
        self.values = _activations(self.layers, inputs.reshape(-1, len(self.mean)))
        return self.values[-1].reshape(*inputs.shape[:2], -1)

    def descend(self, by_output: Array) -> None:
        """Take a step, given the loss's derivative by each of the last `outputs`."""
        slope = by_output.reshape(self.values[-1].shape).astype(np.float32) / len(self.values[-1])
        ones, slopes = np.ones(len(slope), np.float32), []
        for layer, inputs in zip(self.layers[::-1], self.values[-2::-1], strict=True):
            slopes.insert(0, np.column_stack([slope.T @ inputs, ones @ slope]))
            if layer is not self.layers[0]:
                slope = (slope @ layer[:, :-1]) * (inputs > 0)
        self.step += 1
        rate = RATE * min(self.step / WARM_UP, 1 - self.step / self.steps)
        length = float(sum(np.vdot(slope, slope) for slope in slopes)) ** 0.5
        shrink = LONGEST_SLOPE / max(LONGEST_SLOPE, length)
        for layer, slope, optimiser in zip(self.layers, slopes, self.optimisers, strict=True):
            layer -= rate * (optimiser.direction(shrink * slope, self.step) + DECAY * layer)

    def network(self) -> Network:
        """The layers so far, with the scaling of the features folded into the first."""
        first, second, last = (layer.copy() for layer in self.layers)
        first[:, :-1] /= self.scale
        first[:, -1] -= first[:, :-1] @ self.mean
        return self.bounds, first, second, last
