"""Finds the streams of a batch that have equal fingerprints."""

import numpy as np

from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.hashing import bits_for, mix
from fastfunc.runtime.jit import kernel, loop, signed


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
