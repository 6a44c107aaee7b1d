"""Counts, weights and offsets: whole numbers, checked before any kernel sees them."""

import math
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from fastfunc.encode.containers import native
from fastfunc.errors import DataError
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, IntArray, frozen, run_sums

LIMIT = 1 << 63
_EXACT_IN_A_FLOAT = 1 << 53
_CELLS_PER_TASK = 1 << 19
Place = Callable[[int], str]


def numeric(values: Any, name: str) -> Array:
    """`values` as an array, with no digit lost and None for what is missing."""
    values = native(values, name)
    if isinstance(values, np.ma.MaskedArray):
        return np.array(values.tolist(), object) if np.ma.is_masked(values) else values.data
    if isinstance(values, np.ndarray):
        return values
    if not isinstance(values, list):
        return np.array(values.to_pylist(), object) if values.null_count else values.to_numpy()
    try:
        array = np.array(values)
    except ValueError:
        raise ValueError(f"{name} must be a list of numbers, or of equally long lists") from None
    rounded = array.dtype.kind == "f" and (np.abs(array) >= _EXACT_IN_A_FLOAT).any()
    return np.array(values, object) if rounded or array.dtype.kind in "SU" else array


def indexed(name: str, shape: tuple[int, ...]) -> Place:
    """Names the entries of an array by their flat position."""
    return lambda at: f"{name}[{', '.join(map(str, np.unravel_index(at, shape)))}]"


def whole_numbers(array: Array, place: Place, workers: int = 1) -> tuple[Array, int]:
    """The entries, flat and of an integer type, each from 0 to 2^63 − 1; and a bound on them."""
    cells = array.reshape(-1)
    if cells.dtype.kind == "b" or not len(cells):
        cells = cells.astype(np.int64)
    elif cells.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            whole = cells.astype(np.int64)
        _refuse((whole != cells) | (cells.astype(np.float64, copy=False) >= LIMIT), cells, place)
        cells = whole
    elif cells.dtype.kind not in "iu":
        _refuse(np.array([_fault(cell) is not None for cell in cells]), cells, place)
        cells = cells.astype(np.int64)
    cells = frozen(cells, cells.dtype.newbyteorder("="))
    # One pass gives both answers: the OR of all entries is negative if any is, and bounds them.
    spans = scheduler.split_evenly(len(cells), workers, _CELLS_PER_TASK)
    ors = scheduler.run(lambda span: np.bitwise_or.reduce(cells[slice(*span)]), spans, workers)
    bound = int(np.bitwise_or.reduce(ors))
    if not 0 <= bound < LIMIT:
        _refuse(cells.astype(np.int64) < 0, cells, place)
    return cells, bound


def _fault(cell: Any) -> str | None:
    if cell is None:
        return "it must not be missing"
    if isinstance(cell, np.timedelta64) or not isinstance(cell, Real | Decimal):
        return "it must be a number"
    number: Any = cell.item() if isinstance(cell, np.generic) else cell
    if number != number or abs(number) == math.inf:
        return "it must be a finite whole number"
    if number < 0:
        return "it must not be negative"
    if number >= LIMIT:
        return "it must be below 2^63"
    if number != int(number):
        return (
            "it must be a whole number. Fractions look like probabilities or normalised data, "
            "but the bias that an estimate corrects depends on the sample size, which they have "
            "lost. Give the counts themselves; for the plain entropy of fractional abundances, "
            "use scipy.stats.entropy"
        )
    return None


def _refuse(wrong: Array, cells: Array, place: Place) -> None:
    if wrong.any():
        at = int(wrong.argmax())
        shown = repr(str(cells[at])) if isinstance(cells[at], str) else cells[at]
        raise DataError(f"{place(at)} is {shown}: {_fault(cells[at])}")


def check_totals(
    cells: Array, bound: int, offsets: IntArray, name: str, order: IntArray | None = None
) -> None:
    """Refuse a stream whose total would overflow. `bound` is at least the largest cell."""
    if bound * len(cells) < LIMIT:
        return
    cells = cells.astype(np.int64)
    high, low = run_sums(cells >> 31, offsets), run_sums(cells & ((1 << 31) - 1), offsets)
    too_large = high + (low >> 31) >= 1 << 32
    if too_large.any():
        in_order = too_large if order is None else too_large[order]
        raise total_too_large(name, int(in_order.argmax()))


def total_too_large(name: str, stream: int) -> DataError:
    return DataError(f"the {name} of stream {stream} add up to 2^63 or more; the limit is 2^63 − 1")


def checked_offsets(offsets: Any, length: int) -> IntArray:
    array = numeric(offsets, "offsets")
    if array.ndim != 1 or not len(array):
        raise ValueError("offsets must be one list of m + 1 boundaries for m streams")
    bounds = frozen(whole_numbers(array, indexed("offsets", array.shape))[0], np.int64)
    falls = bounds[1:] < bounds[:-1]
    if falls.any():
        at = int(falls.argmax()) + 1
        raise ValueError(
            f"offsets must not decrease, but offsets[{at}] is {bounds[at]} after {bounds[at - 1]}"
        )
    if bounds[0] != 0 or bounds[-1] != length:
        raise ValueError(
            f"offsets must run from 0 to the number of values, {length}, "
            f"but run from {bounds[0]} to {bounds[-1]}"
        )
    return bounds


def exact_sum(counts: Array) -> int:
    """The sum of whole numbers below 2^63, which may itself pass that."""
    if int(counts.max(initial=0)) * len(counts) < 1 << 63:
        return int(counts.sum())
    return (int((counts >> 32).sum()) << 32) + int((counts & 0xFFFFFFFF).sum(dtype=np.uint64))


def check_total(samples: int) -> None:
    if samples >= LIMIT:
        raise DataError("the weights add up to 2^63 or more; the limit is 2^63 − 1")
