"""Fingerprints from samples or from counts, to estimate from many times."""

from itertools import chain
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.parted import PartedFingerprints
from fastfunc.count.strategies import count, tally_parts
from fastfunc.count.streams import Arrangement, read_streams
from fastfunc.encode import whole
from fastfunc.encode.containers import Axis
from fastfunc.encode.counts import (
    as_mappings,
    as_numbers,
    mapping_rows,
    read_counts,
    unchecked_counts,
)
from fastfunc.runtime.arrays import run_sums
from fastfunc.runtime.released import public
from fastfunc.runtime.scheduler import resolve_workers


@public
def from_counts(counts: Any, *, axis: Axis = -1, workers: int | None = None) -> Fingerprints:
    """Fingerprints from how often each symbol was seen.

    Args:
        counts: Whole numbers: a vector, a matrix, ragged lists, a SciPy sparse matrix, a mapping
            from symbol to count, or a list of mappings.
        axis: The axis of a matrix along which a stream's symbols lie: a number, a tuple of
            them, or None for all. Each cell is a symbol of its own.
        workers: The number of threads.

    Returns:
        A stream for each row or mapping.

    >>> from_counts([[2, 2], [0, 0], [4, 0]]).n
    array([4, 0, 4])
    """
    workers = resolve_workers(workers)
    unchecked = unchecked_counts(counts, axis)
    rows = unchecked or read_counts(counts, axis, workers)
    parts = tally_parts(rows.cells, rows.offsets, workers)
    # A pass to check an array takes as long as its tally, which shows any cell that may be wrong.
    largest = max(int(part.fingerprints.counts.view(np.uint64).max(initial=0)) for part in parts)
    if unchecked and largest * len(rows.cells) >= whole.LIMIT:
        read_counts(counts, axis, workers)
    if len(parts) == 1:
        return parts[0].fingerprints.labelled(rows.shape)
    return PartedFingerprints(parts, rows.shape)


@public
def from_fingerprint(fingerprint: Any) -> Fingerprints:
    """Fingerprints from how many symbols were seen each number of times.

    Args:
        fingerprint: A mapping from each count j to f_j, the number of symbols with that count; or
            a list of mappings. An entry for the count 0 is ignored.

    Returns:
        A stream for each mapping.

    >>> from_fingerprint({1: 20, 2: 5})
    <Fingerprints of one stream: n=30, distinct=25>
    """
    single = not isinstance(fingerprint, list | tuple)
    mappings = as_mappings(fingerprint) if single or len(fingerprint) else []
    if mappings is None:
        raise TypeError(
            "fingerprint must map each count to a number of symbols, such as {1: 20, 2: 5}, "
            "or be a list of such mappings"
        )
    multiplicities, _, offsets, shape, _ = mapping_rows(mappings, "fingerprint", single)
    keys = np.fromiter(chain.from_iterable(mappings), object, offsets[-1])
    counts = whole.whole_numbers(as_numbers(keys), lambda at: "a count in fingerprint")[0]
    counts, multiplicities = counts.astype(np.int64), multiplicities.astype(np.int64)
    too_large = run_sums(multiplicities > (whole.LIMIT - 1) // np.maximum(counts, 1), offsets)
    if too_large.any():
        raise whole.total_too_large("counts", int(too_large.argmax()))
    masses = counts * multiplicities
    whole.check_totals(masses, int(masses.max(initial=0)), offsets, "counts")
    owners = np.repeat(np.arange(len(mappings)), np.diff(offsets))
    return Fingerprints.from_entries(len(mappings), owners, counts, multiplicities).labelled(shape)


@public
def from_samples(
    values: Any,
    *,
    by: Any = None,
    offsets: Any = None,
    axis: Axis = -1,
    weights: Any = None,
    missing: str = "drop",
    workers: int | None = None,
) -> Fingerprints:
    """Count samples once, to estimate from them many times.

    Args:
        values: A vector or column (one stream), a matrix (a stream per row), or ragged lists.
        by: A key for each value. Each key is a stream; keys are sorted, the missing key last.
        offsets: The m + 1 boundaries of m streams, from 0 to `len(values)`.
        axis: The axis of a matrix along which a stream's samples lie: a number, a tuple of
            them, or None for all.
        weights: For each value, the whole number of times that it was seen.
        missing: What None, NaN, NaT, null and masked values do: "drop", "symbol" or "raise".
        workers: The number of threads. The default is every CPU that the process may use.

    Returns:
        The fingerprints of one stream or of a batch, for any estimating function.

    >>> s = from_samples(["a", "b", "c", "c"], by=[7, 7, 3, 3])
    >>> s.keys, s.distinct
    (array([3, 7]), array([1, 2]))
    """
    workers = resolve_workers(workers)
    how = Arrangement(by, offsets, weights, axis, missing)
    return count(read_streams(values, how, workers), workers)
