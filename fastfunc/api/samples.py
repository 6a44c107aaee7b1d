"""`from_samples`: counting once, to estimate many times."""

from typing import Any

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import count
from fastfunc.count.streams import read_streams
from fastfunc.runtime.released import public
from fastfunc.runtime.scheduler import resolve_workers


@public
def from_samples(
    values: Any,
    *,
    by: Any = None,
    offsets: Any = None,
    axis: int = -1,
    weights: Any = None,
    missing: str = "drop",
    workers: int | None = None,
) -> Fingerprints:
    """Count samples once, to estimate from them many times.

    Args:
        values: A vector or column (one stream), a matrix (a stream per row), or ragged lists.
        by: A key for each value. Each key is a stream; keys are sorted, the missing key last.
        offsets: The m + 1 boundaries of m streams, from 0 to `len(values)`.
        axis: The axis of a matrix along which a stream's samples lie.
        weights: For each value, the whole number of times that it was seen.
        missing: What None, NaN, NaT, null and masked values do: "drop", "symbol" or "raise".
        workers: The number of threads. The default is every CPU that the process may use.

    >>> s = from_samples(["a", "b", "c", "c"], by=[7, 7, 3, 3])
    >>> s.keys, s.distinct
    (array([3, 7]), array([1, 2]))
    """
    workers = resolve_workers(workers)
    streams = read_streams(
        values, workers, by=by, offsets=offsets, axis=axis, weights=weights, missing=missing
    )
    return count(streams, workers)
