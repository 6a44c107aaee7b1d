"""What the slow methods share: they solve each different fingerprint once, up to a length."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import DataError
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import FloatArray, IntArray, frozen
from fastfunc.runtime.hashing import SEED, bits_for, mix
from fastfunc.runtime.jit import kernel, loop, signed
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


class Different(NamedTuple):
    fingerprints: Fingerprints
    supports: FloatArray  # 0 where none was given
    positions: IntArray  # where each stream of the whole batch is among these


def without_repeats(fingerprints: Fingerprints, support: FloatArray | None) -> Different:
    supports = frozen(np.zeros(len(fingerprints)) if support is None else support, np.float64)
    firsts = np.empty(len(fingerprints), np.int64)
    entries = fingerprints.offsets, fingerprints.counts, fingerprints.multiplicities
    first_equals(*entries, supports, SEED, firsts)
    is_first = firsts == np.arange(len(firsts))
    kept = np.flatnonzero(is_first)
    return Different(fingerprints.take(kept), frozen(supports[kept]), is_first.cumsum()[firsts] - 1)


def evaluate_once_each(
    name: str,
    kernel: Callable[..., Any],
    fingerprints: Fingerprints,
    support: FloatArray | None,
    workers: int,
    columns: tuple[int, ...] = (),
) -> FloatArray:
    """Run `kernel(offsets, counts, multiplicities, supports, out)`, showing progress."""
    part, supports, positions = without_repeats(fingerprints, support)
    out = np.empty((len(part), *columns))
    with progress(name, len(part)) as advance:

        def solve(span: scheduler.Span) -> None:
            streams, offsets = slice(*span), part.offsets[span[0] : span[1] + 1]
            kernel(offsets, part.counts, part.multiplicities, supports[streams], out[streams])
            advance(len(offsets) - 1)

        spans = scheduler.split_by_cost(part.offsets, workers, _GRAIN, _BLOCK)
        scheduler.run(solve, spans, workers)
    return out[positions]


@loop
def _equal(offsets: IntArray, counts: IntArray, multiplicities: IntArray, a: int, b: int) -> bool:
    if offsets[a + 1] - offsets[a] != offsets[b + 1] - offsets[b]:
        return False
    for entry in range(offsets[a], offsets[a + 1]):
        twin = entry - offsets[a] + offsets[b]
        if counts[entry] != counts[twin] or multiplicities[entry] != multiplicities[twin]:
            return False
    return True


@kernel
def first_equals(
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    supports: FloatArray,
    seed: np.uint64,
    out: IntArray,
) -> None:
    """For each stream, the first one with the same fingerprint and support."""
    bits = bits_for(2 * len(out))
    table, support_bits = np.zeros(1 << bits, np.int64), supports.view(np.int64)
    for stream in range(len(out)):
        digest = mix(support_bits[stream], seed)
        for entry in range(offsets[stream], offsets[stream + 1]):
            digest = mix(multiplicities[entry], mix(counts[entry], digest))
        slot = signed(digest >> np.uint64(64 - bits))
        while table[slot]:  # one more than a stream's position
            other = table[slot] - 1
            if supports[other] == supports[stream] and _equal(
                offsets, counts, multiplicities, other, stream
            ):
                break
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] == 0:
            table[slot] = stream + 1
        out[stream] = table[slot] - 1
