"""The mutual information of two variables, from their entropies or their coincidences."""

from dataclasses import replace

import numpy as np

from fastfunc.dependence.bounds import normalized, within
from fastfunc.dependence.cautions import warn_of
from fastfunc.dependence.coincidence import Coincidence, coincidence_information, has_few_repeats
from fastfunc.dependence.entropies import Entropies
from fastfunc.encode.joint import joint, packed
from fastfunc.runtime.arrays import FloatArray


def information_between(h: Entropies, normalize: str | None) -> FloatArray:
    estimation, x, y = h.estimation, h.marginal("x"), h.marginal("y")
    if isinstance(estimation.method, Coincidence):
        first, second = (packed(h.variables.columns[name]) for name in "xy")
        pairs = replace(h.variables.streams, labels=joint(second, first, estimation.workers).labels)
        scales = np.full(len(x.entropy), first.span)
        nats = coincidence_information(pairs, scales, estimation.workers)
        thin = [
            name for name, counted in h.undersampled("x", "y").items() if has_few_repeats(counted)
        ]
    else:
        nats = (x.entropy + y.entropy) - h("x", "y")
        thin = list(h.undersampled("x", "y"))
    warn_of(thin, len(thin), estimation.method)
    return normalized(within(estimation, nats, x, y), normalize, x, y)
