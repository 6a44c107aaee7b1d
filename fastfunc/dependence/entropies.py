"""The entropy of any combination of some named variables, always from the same rows."""

from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.streams import Sampling
from fastfunc.count.variables import Variables, read_variables
from fastfunc.dependence.bounds import Marginal, ceiling_of, normalized, within
from fastfunc.dependence.terms import entropy_term, support_of, support_per_variable
from fastfunc.encode.joint import Bounded, bounded, joint
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.method import Supports
from fastfunc.estimate.undersampling import is_undersampled
from fastfunc.runtime.arrays import FloatArray


class Entropies:
    """Each combination is counted and estimated once."""

    def __init__(
        self, variables: Variables, estimation: Estimation, supports: dict[str, Supports]
    ) -> None:
        self.variables, self.estimation, self.supports = variables, estimation, supports
        self._counted: dict[tuple[str, ...], Fingerprints] = {}
        self._entropies: dict[tuple[str, ...], FloatArray] = {}

    @classmethod
    def read(cls, named: dict[str, Any], estimation: Estimation, sampling: Sampling) -> "Entropies":
        """From a caller's samples, with the support of each checked against them."""
        sizes = support_per_variable(estimation.support, list(named))
        h = cls(read_variables(named, estimation.workers, sampling), estimation, {})
        for name, size in zip(named, sizes, strict=True):
            h.supports[name] = None if size is None else support_of(name, size, h.counted(name))
        return h

    def counted(self, *names: str) -> Fingerprints:
        if names not in self._counted:
            labels = self._joint(names).labels if names[1:] else self.variables.columns[names[0]]
            self._counted[names] = self.variables.count(labels, self.estimation.workers)
        return self._counted[names]

    def _joint(self, names: tuple[str, ...]) -> Bounded:
        last = bounded(self.variables.columns[names[-1]])
        return joint(self._joint(names[:-1]), last, self.estimation.workers) if names[1:] else last

    def __call__(self, *names: str) -> FloatArray:
        if names not in self._entropies:
            supports = map(self.supports.get, names)
            self._entropies[names] = entropy_term(self.estimation, self.counted(*names), *supports)
        return self._entropies[names]

    def marginal(self, name: str) -> Marginal:
        ceiling = ceiling_of(self.estimation, self.supports[name], self.variables.type_sizes[name])
        return Marginal(self(name), ceiling, self.counted(name).observed == 1)

    def conditional_information(
        self, x: str, y: str, given: str, normalize: str | None = None
    ) -> FloatArray:
        """I(X;Y|Z), of which H(X|Z) and H(Y|Z) are the bounds and the scale."""
        # Summed in an order that makes swapping x and y change no bit.
        nats = (self(x, given) + self(y, given)) - (self(x, given, y) + self(given))
        first, second = (
            alone._replace(entropy=np.fmin(alone.entropy, self(name, given) - self(given)))
            for name, alone in zip((x, y), map(self.marginal, (x, y)), strict=True)
        )
        return normalized(within(self.estimation, nats, first, second), normalize, first, second)

    def undersampled(self, *names: str) -> dict[str, Fingerprints]:
        """The undersampled variables, or else the first such joint symbol, keyed for a message.

        A batch gets no warning, so its result is empty.
        """
        if self.variables.streams.shape != ():
            return {}
        if thin := [name for name in names if is_undersampled(self.counted(name))]:
            return {name: self.counted(name) for name in thin}
        joints = [key for key, counted in self._counted.items() if is_undersampled(counted)]
        return {f"the joint symbol ({', '.join(key)})": self.counted(*key) for key in joints[:1]}
