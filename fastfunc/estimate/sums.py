"""Sums over a fingerprint, from which the estimators' kernels are built.

Short streams ask for the same few weights over and over, so a memo holds them by (n, key, j).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Entries
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import loop

_FIELD_BITS = 21
_MOST_SLOTS = 1 << 14
_MOST_ERAS = 1 << 20
_UNKEPT = -1
# Tags, and the weight under each.
Memo = tuple[IntArray, FloatArray]
Weight = Callable[..., float]


@loop
def entries_of(entries: Entries, stream: int) -> range:
    return range(np.uint64(entries.offsets[stream]), np.uint64(entries.offsets[stream + 1]))


@loop
def sample_size(entries: Entries, stream: int) -> int:
    n = 0
    for entry in entries_of(entries, stream):
        n += entries.counts[entry] * entries.multiplicities[entry]
    return n


@loop
def symbols_seen(entries: Entries, stream: int) -> int:
    seen = 0
    for entry in entries_of(entries, stream):
        seen += entries.multiplicities[entry]
    return seen


@loop
def singleton_count(entries: Entries, stream: int) -> int:
    first = np.uint64(entries.offsets[stream])
    if entries.offsets[stream] == entries.offsets[stream + 1]:
        return 0
    return entries.multiplicities[first] * (entries.counts[first] == 1)


@loop
def largest_count(entries: Entries, stream: int) -> int:
    """Of a stream that is not empty."""
    return entries.counts[entries.offsets[stream + 1] - 1]


def new_memo(entries: Entries) -> Memo:
    size = min(entries.offsets.item(-1) - entries.offsets.item(0), _MOST_SLOTS)
    slots = 1 << max(size - 1, 0).bit_length()
    # Unlike `np.zeros`, this does not give up the GIL.
    return np.frombuffer(bytearray(8 * slots), np.int64), np.empty(slots)


@loop
def surprisal(j: int, n: int) -> float:
    """−ln(j/n), which keeps its digits as j nears n and is +0.0 there."""
    return math.log(n / j) if j < n // 2 else math.log1p((n - j) / j)


@loop
def recall(tags: IntArray, n: int, key: int, j: int) -> tuple[np.uint64, bool]:
    """The memo's slot for (n, key, j), and whether it holds the weight. If not, store it there."""
    slot = np.uint64(n * 6421 + key * 277 + j) & np.uint64(len(tags) - 1)
    if n >= 1 << _FIELD_BITS:
        tags[slot] = _UNKEPT
        return slot, False
    tag = (n << _FIELD_BITS | key) << _FIELD_BITS | j
    if tags[slot] == tag:
        return slot, True
    tags[slot] = tag
    return slot, False


@loop
def support_era(tags: IntArray, supports: FloatArray, stream: int, era: int) -> int:
    """A small number that stands for the support in a memo's key. It changes with the support."""
    if stream == 0 or supports[stream] == supports[stream - 1]:
        return era
    if era < _MOST_ERAS:
        return era + 1
    for slot in range(len(tags)):
        tags[slot] = 0
    return 0


@loop
def weighted_sum(
    weight: Weight, entries: Entries, stream: int, n: int, memo: Memo, key: int, extra: Any
) -> float:
    """Σ f_j weight(j, n, *extra) of one stream, or NaN if it is empty.

    Weights are remembered, so the small number `key` must change whenever `extra` does.
    """
    tags, weights = memo
    total = 0.0 if n else np.nan
    for entry in entries_of(entries, stream):
        slot, known = recall(tags, n, key, entries.counts[entry])
        if not known:
            weights[slot] = weight(entries.counts[entry], n, *extra)
        total += entries.multiplicities[entry] * weights[slot]
    return total


@loop
def weighted_sums(weight: Weight, entries: Entries, memo: Memo, out: FloatArray) -> None:
    """Σ f_j weight(j, n) of every stream: the whole kernel of the simplest estimators."""
    for stream in range(len(out)):
        n = sample_size(entries, stream)
        out[stream] = weighted_sum(weight, entries, stream, n, memo, 0, ())
