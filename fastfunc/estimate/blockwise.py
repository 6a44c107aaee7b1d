"""The path from a caller's data to one number per stream."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import Block, count, count_blocks
from fastfunc.count.streams import Sampling, Streams, check_keywords, read_streams
from fastfunc.errors import UsageError
from fastfunc.estimate.estimation import Estimation, support_for
from fastfunc.estimate.method import Method
from fastfunc.estimate.undersampling import warn_if_undersampled
from fastfunc.runtime.arrays import FloatArray

# (order, method, fingerprints, support, workers) -> a flat array
Quantity = Callable[[float, Method, Fingerprints, FloatArray | None, int], FloatArray]


def as_fingerprints(data: Any, sampling: Sampling, workers: int) -> Fingerprints:
    """`data` itself if it is already counted; otherwise its count as samples."""
    if not isinstance(data, Fingerprints):
        return count(read_streams(data, workers, **sampling), workers)
    check_keywords(sampling)
    idle = {"axis": -1, "missing": "drop"}
    for name, value in sampling.items():
        if value is not None and (name not in idle or value != idle[name]):
            raise UsageError(f"{name}= applies to samples; pass it to from_samples instead")
    return data


def estimate(quantity: Quantity, data: Any, estimation: Estimation, sampling: Sampling) -> Any:
    """`quantity` of each stream: a float for one stream, an array for a batch."""
    method, workers = estimation.method, estimation.workers
    if isinstance(data, Fingerprints):
        fingerprints = as_fingerprints(data, sampling, workers)
    else:
        streams = read_streams(data, workers, **sampling)
        if method.blockwise and estimation.support is None and streams.shape != ():
            return _estimate_blockwise(quantity, streams, estimation)
        fingerprints = count(streams, workers)
    sizes = support_for(estimation.support, fingerprints)
    results = quantity(estimation.alpha, method, fingerprints, sizes, workers)
    warn_if_undersampled(fingerprints)
    return fingerprints.shaped(results)


def _estimate_blockwise(quantity: Quantity, streams: Streams, estimation: Estimation) -> FloatArray:
    """Estimate each block as it is counted, so that the batch's fingerprints are never stored."""
    results = np.empty(len(streams.offsets) - 1)

    def finish(block: Block) -> None:
        values = quantity(estimation.alpha, estimation.method, block.fingerprints, None, 1)
        out = results[slice(*block.span)]
        if block.choices is None:
            out[:] = values
        else:
            values.take(block.choices, out=out, mode="clip")  # the one mode that needs no buffer

    count_blocks(streams, estimation.workers, finish)
    return results.reshape(streams.shape) if streams.order is None else results[streams.order]
