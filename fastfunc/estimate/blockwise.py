"""The path from a caller's data to one number per stream."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from fastfunc.api.samples import Sampling, as_fingerprints, read_streams
from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import Block, count, count_blocks
from fastfunc.count.streams import Streams
from fastfunc.estimate.estimation import checked_support, require_support, warn_if_undersampled
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods import resolve_method
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.scheduler import resolve_workers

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
            return _estimate_blockwise(quantity, estimator, streams, threads)
        fingerprints = count(streams, threads)
    sizes = checked_support(support, fingerprints)
    results = quantity(estimator, fingerprints, sizes, threads)
    warn_if_undersampled(fingerprints)
    return fingerprints.shaped(results)


def _estimate_blockwise(
    quantity: Quantity, method: Method, streams: Streams, workers: int
) -> FloatArray:
    """Estimate each block as it is counted, so that the batch's fingerprints are never stored."""
    results = np.empty(len(streams.offsets) - 1)

    def finish(block: Block) -> None:
        values, out = quantity(method, block.fingerprints, None, 1), results[slice(*block.span)]
        if block.choices is None:
            out[:] = values
        else:
            values.take(block.choices, out=out, mode="clip")  # the one mode that needs no buffer

    count_blocks(streams, workers, finish)
    return results.reshape(streams.shape) if streams.order is None else results[streams.order]
