"""`from_samples`, and the one path by which every function reads samples."""

from typing import Any, TypedDict, Unpack

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import count
from fastfunc.count.streams import Streams, arrange, check_missing
from fastfunc.encode.containers import flatten
from fastfunc.errors import UsageError
from fastfunc.runtime.scheduler import resolve_workers


class Sampling(TypedDict, total=False):
    """The keywords of `from_samples` that every estimating function passes on."""

    by: Any
    offsets: Any
    axis: int
    weights: Any
    missing: str


def check_keywords(sampling: Sampling) -> None:
    """`**sampling` would otherwise swallow a misspelt keyword."""
    if unknown := sampling.keys() - Sampling.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")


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


def read_streams(values: Any, workers: int, **sampling: Unpack[Sampling]) -> Streams:
    check_keywords(sampling)
    axis, missing = sampling.get("axis", -1), sampling.get("missing", "drop")
    flat = flatten(values, "values", axis, workers)
    check_missing(missing, flat, "values")
    by, offsets, weights = sampling.get("by"), sampling.get("offsets"), sampling.get("weights")
    streams = arrange(flat, by, offsets, weights, axis, workers)
    if missing == "drop" and flat.symbols.missing is not None:
        return streams.keep(streams.labels != flat.symbols.missing)
    return streams


def as_fingerprints(data: Any, workers: int, **sampling: Unpack[Sampling]) -> Fingerprints:
    """`data` itself if it is already counted; otherwise its count as samples."""
    if not isinstance(data, Fingerprints):
        return count(read_streams(data, workers, **sampling), workers)
    idle = {"axis": -1, "missing": "drop"}
    for name, value in sampling.items():
        if name not in Sampling.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if value is not None and (name not in idle or value != idle[name]):
            raise UsageError(f"{name}= applies to samples; pass it to from_samples instead")
    return data
