"""What the slow methods share: they solve each different fingerprint once, up to a length."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.count.pair_table import PairTable
from fastfunc.encode.text import TextDictionary
from fastfunc.errors import DataError
from fastfunc.estimate.method import Supports
from fastfunc.runtime.arrays import Array, FloatArray, IntArray, Strings, frozen, places_of
from fastfunc.runtime.progress import progress

# Entries that an iterative kernel gets through in about a millisecond, and in a tenth of a second.
_GRAIN, _BLOCK = 256, 1 << 15
# The time of a fit grows about as the square of this. It takes 5 billion samples to pass it.
MOST_FITTED_COUNTS = 100_000


def refuse_long_fingerprints(name: str, fingerprints: Fingerprints) -> None:
    lengths = np.diff(fingerprints.offsets)
    if lengths.max(initial=0) > MOST_FITTED_COUNTS:
        where = f"stream {lengths.argmax()}" if fingerprints.shape else "the sample"
        raise DataError(
            f"method {name!r} takes at most {MOST_FITTED_COUNTS:,} different counts in a stream, "
            f"but {where} has {lengths.max():,}; 'jvhw' has no such limit"
        )


def without_repeats(
    fingerprints: Fingerprints, support: Supports
) -> tuple[Fingerprints, FloatArray, IntArray]:
    """The different streams, their supports (0 for none), and each stream's place among them."""
    supports = np.zeros(len(fingerprints)) if support is None else support
    pairs = np.column_stack([fingerprints.counts, fingerprints.multiplicities]).view(np.uint8)
    codes = TextDictionary().encode(Strings(fingerprints.offsets * 16, pairs.reshape(-1)))
    positions = PairTable().number(codes, supports.view(np.int64))
    kept = places_of(positions)
    return fingerprints.take(kept), frozen(supports[kept]), positions


def entry_columns(*dtypes: type) -> Callable[[Entries], tuple[Array, ...]]:
    """Makes scratch: an array of each type, one longer than the longest fingerprint."""

    def make(entries: Entries) -> tuple[Array, ...]:
        room = int(np.diff(entries.offsets).max(initial=0)) + 1
        return tuple(np.empty(room, dtype) for dtype in dtypes)

    return make


def evaluate_once_each(
    name: str,
    kernel: Callable[..., Any],
    fingerprints: Fingerprints,
    support: Supports,
    workers: int,
    **options: Any,
) -> FloatArray:
    """`Fingerprints.evaluate` of `kernel(entries, supports, [scratch,] out)`, showing progress."""
    part, supports, positions = without_repeats(fingerprints, support)
    with progress(name, len(part)) as advance:

        def solve(entries: Entries, supports: FloatArray, *rest: Any) -> None:
            kernel(entries, supports, *rest)
            advance(len(supports))

        options = {"grain": _GRAIN, "block": _BLOCK} | options
        return part.evaluate(solve, workers=workers, per_stream=[supports], **options)[positions]
