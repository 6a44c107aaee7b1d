"""The path from a caller's data to one number per stream."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from fastfunc.arguments import checked_support, require_support, warn_if_undersampled
from fastfunc.arrays import FloatArray
from fastfunc.counting import count, count_blocks
from fastfunc.estimators.base import Method
from fastfunc.estimators.registry import resolve_method
from fastfunc.fingerprints import Fingerprints
from fastfunc.samples import Sampling, as_fingerprints, read_streams
from fastfunc.scheduler import resolve_workers

# (method, fingerprints, support, workers) -> a flat array
Quantity = Callable[[Method, Fingerprints, FloatArray | None, int], FloatArray]


def estimate(
    quantity: Quantity,
    data: Any,
    method: str | Method,
    support: Any,
    workers: int | None,
    **sampling: Unpack[Sampling],
) -> Any:
    """`quantity` of each stream: a float for one stream, an array for a batch."""
    estimator, threads = resolve_method(method), resolve_workers(workers)
    require_support(estimator, support)
    if isinstance(data, Fingerprints):
        fingerprints = as_fingerprints(data, threads, **sampling)
    else:
        streams = read_streams(data, threads, **sampling)
        if estimator.blockwise and support is None and streams.shape != ():
            # The whole batch's fingerprints are then never in memory at once.
            blocks = count_blocks(streams, threads, lambda part: quantity(estimator, part, None, 1))
            results = np.concatenate(blocks)
            return (
                results.reshape(streams.shape) if streams.order is None else results[streams.order]
            )
        fingerprints = count(streams, threads)
    sizes = checked_support(support, fingerprints)
    results = quantity(estimator, fingerprints, sizes, threads)
    warn_if_undersampled(fingerprints)
    return fingerprints.shaped(results)
