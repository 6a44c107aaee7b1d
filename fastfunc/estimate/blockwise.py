"""The path from a caller's data to one number per stream."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.parted import PartedFingerprints
from fastfunc.count.strategies import Part, count, count_blocks
from fastfunc.count.streams import Arrangement, Sampling, Streams, read_streams
from fastfunc.errors import UsageError
from fastfunc.estimate.estimation import Estimation, support_for
from fastfunc.estimate.method import Supports
from fastfunc.estimate.orders import renyi_entropies
from fastfunc.estimate.undersampling import warn_if_extrapolated, warn_if_undersampled
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import FloatArray

# A function from `orders`.
Quantity = Callable[[Estimation, Fingerprints, Supports], FloatArray]


def as_fingerprints(data: Any, sampling: Sampling, workers: int) -> Fingerprints:
    """`data` itself if it is already counted; otherwise its count as samples."""
    if not isinstance(data, Fingerprints):
        return count(read_streams(data, Arrangement.of(sampling), workers), workers)
    for name, value in Arrangement.of(sampling)._asdict().items():
        idle = Arrangement._field_defaults[name]
        if value is not idle and (idle is None or value != idle):
            raise UsageError(f"{name}= applies to samples; pass it to from_samples instead")
    return data


def estimate(quantity: Quantity, data: Any, estimation: Estimation, sampling: Sampling) -> Any:
    """`quantity` of each stream: a float for one stream, an array for a batch."""
    method, workers = estimation.method, estimation.workers
    by_blocks = method.blockwise and estimation.support is None
    if isinstance(data, Fingerprints):
        fingerprints = as_fingerprints(data, sampling, workers)
        if by_blocks and isinstance(data, PartedFingerprints) and data.shape != ():
            results, finish = _block_estimator(quantity, len(data), estimation)
            scheduler.run(finish, data.parts, workers)
            return data.shaped(results)
    else:
        streams = read_streams(data, Arrangement.of(sampling), workers)
        if by_blocks and streams.shape != ():
            return _estimate_blockwise(quantity, streams, estimation.within(streams.possible))
        fingerprints = count(streams, workers)
    sizes = support_for(estimation.support, fingerprints)
    estimation = estimation.within(fingerprints.possible)
    results = quantity(estimation, fingerprints, sizes)
    warn_if_undersampled(fingerprints)
    if estimation.alpha < 2:  # from there on, symbols that were not seen count for little
        warn_if_extrapolated(fingerprints, lambda: renyi_entropies(estimation, fingerprints, sizes))
    return fingerprints.shaped(results)


def _estimate_blockwise(quantity: Quantity, streams: Streams, estimation: Estimation) -> FloatArray:
    """Estimate each block as it is counted, so that the batch's fingerprints are never stored."""
    results, finish = _block_estimator(quantity, len(streams.runs) - 1, estimation)
    count_blocks(streams, estimation.workers, finish)
    return results.reshape(streams.shape) if streams.order is None else results[streams.order]


def _block_estimator(
    quantity: Quantity, streams: int, estimation: Estimation
) -> tuple[FloatArray, Callable[[Part], None]]:
    """An array for the results, and a function that fills in those of a block."""
    results, serial = np.empty(streams), estimation.with_workers(1)

    def finish(block: Part) -> None:
        values, out = quantity(serial, block.fingerprints, None), results[slice(*block.span)]
        if block.choices is None:
            out[:] = values
        else:
            values.take(block.choices, out=out, mode="clip")  # the one mode that needs no buffer

    return results, finish
