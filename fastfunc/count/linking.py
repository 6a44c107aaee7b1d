"""The fingerprint of a stream so short that most of its samples are new. Only repeats are visited.

The hash table is never cleared. A stream's `base` is the number of samples before it, and the
stream writes only base + 1 + position. So an entry up to `base` is stale, and reads as empty.
"""

import numpy as np

from fastfunc.count.tally import Written
from fastfunc.runtime.arrays import Array, IntArray
from fastfunc.runtime.jit import loop, signed
from fastfunc.runtime.machine import bits_above, prefetch, trailing_zeros

# One table may count no more samples than a cell can hold.
MOST_SAMPLES = (1 << 32) - 2
_ZERO, _ONE, _WORD, _AHEAD = np.uint64(0), np.uint64(1), np.uint64(64), np.uint64(256)


@loop
def _link(links: Array, n: np.uint64, table: Array, base: np.uint64) -> None:
    """Replace each sample's slot by the last earlier sample in it, as base + 1 + its position."""
    for sample in range(n):
        slot = links[sample]
        links[sample] = table[slot]
        table[slot] = base + _ONE + sample


@loop
def _rank_repeats(
    labels: Array, n: np.uint64, links: Array, base: np.uint64, ranks: Array, beyond: Array
) -> int:
    """Follow links to find the samples that repeat an earlier one, and return how many do.

    A sample's rank is how often its symbol came before. beyond[r] counts the samples of rank r,
    which is the number of symbols seen more than r times.
    """
    for sample in range(n):
        ranks[sample] = 0
    repeats, first = 0, base + _ONE
    for block in range(_ZERO, n, _WORD):
        for line in range(8):
            prefetch(labels, block + max(n, _AHEAD) + np.uint64(8 * line))
        linked = bits_above(links, block, base)
        if n - block < _WORD:
            linked &= (_ONE << (n - block)) - _ONE
        while linked:
            sample = block + trailing_zeros(linked)
            linked &= linked - _ONE
            label, link = labels[sample], np.uint64(links[sample])
            while link >= first and labels[link - first] != label:
                link = np.uint64(links[link - first])
            if link >= first:
                rank = ranks[link - first] + _ONE
                ranks[sample] = rank
                beyond[rank] += 1
                repeats += 1
    return repeats


@loop
def _append_differences(
    distinct: int, beyond: Array, counts: IntArray, multiplicities: IntArray, written: int
) -> int:
    """f_j is the symbols seen at least j times, less those seen more. Clears `beyond`."""
    end, j, at_least = np.uint64(written), _ONE, distinct
    while at_least:
        more = signed(beyond[j])
        counts[end], multiplicities[end] = j, at_least - more
        end += np.uint64(at_least != more)
        beyond[j], at_least, j = 0, more, j + _ONE
    return signed(end)


@loop
def append_linked(
    labels: Array, base: np.uint64, scratch: tuple[Array, ...], out: Written, stream: int
) -> None:
    """Append the stream's fingerprint to `out`. `links` starts as each sample's slot."""
    (links, table, ranks, beyond), (ends, counts, multiplicities) = scratch, out
    n = np.uint64(len(labels))
    _link(links, n, table, base)
    distinct = len(labels) - _rank_repeats(labels, n, links, base, ranks, beyond)
    ends[stream + 1] = _append_differences(distinct, beyond, counts, multiplicities, ends[stream])
