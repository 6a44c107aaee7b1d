"""`from_counts` and `from_fingerprint`: data that is already counted."""

from collections.abc import Mapping
from itertools import chain, islice
from math import prod
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import tally
from fastfunc.encode import whole
from fastfunc.encode.containers import along_axis, is_ragged, is_sparse, join_streams, row_offsets
from fastfunc.runtime.arrays import Array, IntArray, offsets_of, run_sums
from fastfunc.runtime.scheduler import resolve_workers

# Checked cells, a bound on them, the offsets of their streams, and the shape of a result.
_Rows = tuple[Array, int, IntArray, tuple[int, ...]]


def from_counts(counts: Any, *, axis: int = -1, workers: int | None = None) -> Fingerprints:
    """Fingerprints from how often each symbol was seen.

    Args:
        counts: Whole numbers: a vector, a matrix, ragged lists, a SciPy sparse matrix, a mapping
            from symbol to count, or a list of mappings.
        axis: The axis of a matrix along which a stream's symbols lie.
        workers: The number of threads.

    >>> from_counts([[2, 2], [0, 0], [4, 0]]).n
    array([4, 0, 4])
    """
    workers = resolve_workers(workers)
    if isinstance(counts, tuple):
        counts = list(counts)
    if is_sparse(counts):
        cells, bound, offsets, shape = _sparse_rows(counts, axis, workers)
    elif (mappings := _mappings(counts)) is not None:
        cells, bound, offsets, shape = _mapping_rows(mappings, "counts", counts is not mappings)
    elif isinstance(counts, list) and is_ragged(counts, "counts") and axis == -1:
        cells, bound, offsets, shape = _ragged_rows(counts, workers)
    else:
        cells, bound, offsets, shape = _dense_rows(counts, axis, workers)
    whole.check_totals(cells, bound, offsets, "counts")
    return tally(cells, offsets, workers).labelled(shape)


def from_fingerprint(fingerprint: Any) -> Fingerprints:
    """Fingerprints from a mapping of each count j to f_j, the number of symbols with that count.

    A list of mappings is a batch. An entry for the count 0 is ignored.

    >>> from_fingerprint({1: 20, 2: 5})
    <Fingerprints of one stream: n=30, distinct=25>
    """
    batch = list(fingerprint) if isinstance(fingerprint, list | tuple) else None
    mappings = [] if batch == [] else _mappings(fingerprint if batch is None else batch)
    if mappings is None:
        raise TypeError(
            "fingerprint must map each count to a number of symbols, such as {1: 20, 2: 5}, "
            "or be a list of such mappings"
        )
    multiplicities, _, offsets, shape = _mapping_rows(mappings, "fingerprint", batch is None)
    keys = np.fromiter(chain.from_iterable(mappings), object, offsets[-1])
    counts = whole.whole_numbers(_numbers(keys), lambda at: "a count in fingerprint")[0]
    counts, multiplicities = counts.astype(np.int64), multiplicities.astype(np.int64)
    too_large = run_sums(multiplicities > (whole.LIMIT - 1) // np.maximum(counts, 1), offsets)
    if too_large.any():
        raise whole.total_too_large("counts", int(too_large.argmax()))
    masses = counts * multiplicities
    whole.check_totals(masses, int(masses.max(initial=0)), offsets, "counts")
    owners = np.repeat(np.arange(len(mappings)), np.diff(offsets))
    return Fingerprints.from_entries(len(mappings), owners, counts, multiplicities).labelled(shape)


def _mappings(data: Any) -> list[Mapping[Any, Any]] | None:
    if isinstance(data, Mapping):
        return [data]
    kinds = set(map(type, data)) if isinstance(data, list) else set()
    return data if kinds and all(issubclass(kind, Mapping) for kind in kinds) else None


def _numbers(objects: Array) -> Array:
    """A numeric array where the objects allow it, so that checking them needs no Python loop."""
    plain = all(issubclass(kind, int | float | np.number) for kind in set(map(type, objects)))
    return whole.numeric(objects.tolist(), "counts") if plain else objects


def _locate(offsets: IntArray, at: int) -> tuple[int, int]:
    row = int(np.searchsorted(offsets, at, side="right")) - 1
    return row, at - int(offsets[row])


def _mapping_rows(mappings: list[Mapping[Any, Any]], name: str, single: bool) -> _Rows:
    offsets = offsets_of(np.fromiter(map(len, mappings), np.int64, len(mappings)))
    values = np.fromiter(chain.from_iterable(m.values() for m in mappings), object, offsets[-1])

    def place(at: int) -> str:
        row, position = _locate(offsets, at)
        key = next(islice(mappings[row], position, None))
        return f"{name}[{key!r}]" if single else f"{name}[{row}][{key!r}]"

    return (
        *whole.whole_numbers(_numbers(values), place),
        offsets,
        () if single else (len(mappings),),
    )


def _ragged_rows(rows: list[Any], workers: int) -> _Rows:
    items, offsets = join_streams(rows)
    cells = whole.numeric(items, "counts")
    if cells.ndim != 1:
        return _dense_rows(rows, -1, workers)
    checked = whole.whole_numbers(cells, lambda at: f"counts{[*_locate(offsets, at)]}", workers)
    return *checked, offsets, (len(rows),)


def _dense_rows(counts: Any, axis: int, workers: int) -> _Rows:
    array = whole.numeric(counts, "counts")
    cells, bound = whole.whole_numbers(array, whole.indexed("counts", array.shape), workers)
    rows = along_axis(cells.reshape(array.shape), "counts", axis)
    return rows.reshape(-1), bound, row_offsets(rows), rows.shape[:-1]


def _sparse_rows(matrix: Any, axis: int, workers: int) -> _Rows:
    """Work follows the stored entries, never the number of columns."""
    from scipy.sparse import csr_array

    if matrix.ndim > 2:
        raise ValueError(f"sparse counts must have one or two dimensions, not {matrix.ndim}")
    axis = normalize_axis_index(axis, matrix.ndim, "counts")
    stored = matrix.tocoo()
    cells, bound = whole.whole_numbers(
        stored.data, lambda at: f"counts{[int(index[at]) for index in stored.coords]}", workers
    )
    shape = (int(matrix.shape[1 - axis]),) if matrix.ndim == 2 else ()
    owners = stored.coords[1 - axis] if shape else np.zeros(len(cells), np.int64)
    streams = prod(shape)
    if bound * len(cells) >= whole.LIMIT:  # summing duplicates could wrap around unnoticed
        bounds = offsets_of(np.bincount(owners, minlength=streams))
        whole.check_totals(cells[np.argsort(owners)], bound, bounds, "counts")
    # As int64, since duplicates are summed in the matrix's own type.
    entries = cells.astype(np.int64), (owners, stored.coords[axis])
    rows = csr_array(entries, shape=(streams, matrix.shape[axis]))
    rows.sum_duplicates()  # SciPy 1.13.0 does not do it unasked
    return rows.data, bound, rows.indptr, shape
