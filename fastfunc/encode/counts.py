"""Data that is already counted, in any container, as checked rows of counts."""

from collections.abc import Mapping
from itertools import chain, islice
from math import prod
from typing import Any, NamedTuple

import numpy as np

from fastfunc.encode import containers, whole
from fastfunc.encode.containers import Axis
from fastfunc.errors import UsageError
from fastfunc.runtime.arrays import Array, IntArray, frozen, offsets_of


class Counts(NamedTuple):
    """Stream s has the counts cells[offsets[s]:offsets[s + 1]]."""

    cells: Array
    bound: int  # at least the largest cell
    offsets: IntArray
    shape: tuple[int, ...]  # of a result
    columns: Array | None = None  # where each cell of a sparse matrix stands in its row


def read_counts(counts: Any, axis: Axis, workers: int) -> Counts:
    if isinstance(counts, tuple):
        counts = list(counts)
    if containers.is_sparse(counts):
        rows = _sparse_rows(counts, axis, workers)
    elif (mappings := as_mappings(counts)) is not None:
        rows = mapping_rows(mappings, "counts", not isinstance(counts, list))
        if rows.shape and len(containers.axes_of(axis, 2, "counts")) > 1:
            raise UsageError(f"axis={axis} cannot join mappings; add them up first, as Counters")
    elif isinstance(counts, list) and containers.is_ragged(counts, "counts") and axis in (-1, None):
        rows = _ragged_rows(counts, axis, workers)
    else:
        rows = _dense_rows(counts, axis, workers)
    whole.check_totals(rows.cells, rows.bound, rows.offsets, "counts")
    return rows


def unchecked_counts(counts: Any, axis: Axis) -> Counts | None:
    """The rows of a plain array of integers, with no look at its cells; otherwise None."""
    if type(counts) is not np.ndarray or counts.dtype.kind not in "iu" or not counts.size:
        return None
    rows = containers.along_axis(counts, "counts", axis)
    cells = frozen(rows, rows.dtype.newbyteorder("=")).reshape(-1)
    return Counts(
        cells, whole.LIMIT, containers.written_out(containers.row_runs(rows)), rows.shape[:-1]
    )


def as_mappings(data: Any) -> list[Mapping[Any, Any]] | None:
    """One mapping or a sequence of them, as a list; None for anything else."""
    items = data if isinstance(data, list | tuple) else [data]
    kinds = set(map(type, items))
    if (
        kinds
        and all(issubclass(kind, Mapping) for kind in kinds)
        and not containers.is_sparse(items[0])
    ):
        return list(items)
    return None


def as_numbers(objects: Array) -> Array:
    """A numeric array where the objects allow it, so that checking them needs no Python loop."""
    plain = all(issubclass(kind, int | float | np.number) for kind in set(map(type, objects)))
    return whole.numeric(objects.tolist(), "counts") if plain else objects


def _locate(offsets: IntArray, at: int) -> tuple[int, int]:
    row = int(np.searchsorted(offsets, at, side="right")) - 1
    return row, at - int(offsets[row])


def mapping_rows(mappings: list[Mapping[Any, Any]], name: str, single: bool) -> Counts:
    offsets = offsets_of(np.fromiter(map(len, mappings), np.int64, len(mappings)))
    values = np.fromiter(chain.from_iterable(m.values() for m in mappings), object, offsets[-1])

    def place(at: int) -> str:
        row, position = _locate(offsets, at)
        key = next(islice(mappings[row], position, None))
        return f"{name}[{key!r}]" if single else f"{name}[{row}][{key!r}]"

    checked = whole.whole_numbers(as_numbers(values), place)
    return Counts(*checked, offsets, () if single else (len(mappings),))


def _ragged_rows(rows: list[Any], axis: Axis, workers: int) -> Counts:
    items, offsets = containers.join_streams(rows)
    cells = whole.numeric(items, "counts")
    if cells.ndim != 1:
        return _dense_rows(rows, axis, workers)
    checked = whole.whole_numbers(cells, lambda at: f"counts{[*_locate(offsets, at)]}", workers)
    if axis is None:
        return Counts(*checked, offsets[[0, -1]], ())
    return Counts(*checked, offsets, (len(rows),))


def _dense_rows(counts: Any, axis: Axis, workers: int) -> Counts:
    array = whole.numeric(counts, "counts")
    cells, bound = whole.whole_numbers(array, whole.indexed("counts", array.shape), workers)
    rows = containers.along_axis(cells.reshape(array.shape), "counts", axis)
    return Counts(
        rows.reshape(-1), bound, containers.written_out(containers.row_runs(rows)), rows.shape[:-1]
    )


def _sparse_rows(matrix: Any, axis: Axis, workers: int) -> Counts:
    """The time taken depends on the stored entries, never on the number of columns."""
    from scipy.sparse import csr_array

    if matrix.ndim > 2:
        raise ValueError(f"sparse counts must have one or two dimensions, not {matrix.ndim}")
    axes = containers.axes_of(axis, matrix.ndim, "counts")
    stored = matrix.tocoo()
    cells, bound = whole.whole_numbers(
        stored.data, lambda at: f"counts{[int(index[at]) for index in stored.coords]}", workers
    )
    shape = (int(matrix.shape[1 - axes[0]]),) if len(axes) < matrix.ndim else ()
    owners = stored.coords[1 - axes[0]] if shape else np.zeros(len(cells), np.int64)
    streams = prod(shape)
    if bound * len(cells) >= whole.LIMIT:  # summing duplicates could wrap around unnoticed
        bounds = offsets_of(np.bincount(owners, minlength=streams))
        whole.check_totals(cells[np.argsort(owners)], bound, bounds, "counts")
    lengths = [int(matrix.shape[dimension]) for dimension in axes]
    places = stored.coords[axes[-1]]
    if len(axes) > 1:
        places = stored.coords[0].astype(np.int64) * lengths[1] + places
    # As int64, since duplicates are summed in the matrix's own type.
    rows = csr_array((cells.astype(np.int64), (owners, places)), shape=(streams, prod(lengths)))
    rows.sum_duplicates()  # SciPy 1.13.0 does not do it unasked
    return Counts(rows.data, bound, rows.indptr, shape, rows.indices)
