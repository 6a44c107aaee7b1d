"""The accumulator: memory follows the distinct pairs, and time follows the chunk."""

import tracemalloc

import numpy as np
import pytest

import fastfunc as ff
from bench.memory import extra_peak_bytes
from fastfunc.count.pair_table import PairTable

CHUNK = 20_000
BYTES_A_PAIR = 48
# Odd, so that multiplying by it gives labels as scattered as random ones, and all distinct.
SCATTER = np.uint64(0x9E3779B97F4A7C15)


def chunk(first, stop, keys):
    """Distinct pairs of 64-bit integers."""
    rows = np.arange(first, stop, dtype=np.uint64)
    return (rows * SCATTER).view(np.int64), (rows % np.uint64(keys) * SCATTER).view(np.int64)


def filled(pairs, keys, passes=1):
    accumulator = ff.Accumulator()
    for first in [*range(0, pairs, CHUNK)] * passes:
        accumulator.update(*chunk(first, min(first + CHUNK, pairs), keys))
    return accumulator


def worst_size(least):
    """The first number of pairs, from `least` on, at which the table has only just grown."""
    table = PairTable()
    table.add(np.zeros(least, int), np.arange(least))
    return len(table._counts) + 1


@pytest.mark.parametrize("keys", ["1,000 keys", "a key for each pair"])
def test_memory(keys, full, require):
    pairs = worst_size(8_000_000 if full else 30_000)
    distinct_keys = 1000 if keys == "1,000 keys" else pairs
    filled(CHUNK, distinct_keys)
    held = []
    resident = extra_peak_bytes(lambda: held.append(filled(pairs, distinct_keys, passes=2)))
    counted = held.pop().fingerprints()
    assert (counted.n.sum(), counted.distinct.sum()) == (2 * pairs, pairs)
    # Allocated bytes take in the room to grow, which is not resident until it is written.
    tracemalloc.start()
    filled(pairs, distinct_keys)
    allocated = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    for kind, peak in (("resident", resident), ("allocated", allocated)):
        what = f"`Accumulator`: peak {kind} bytes a pair while growing, {keys}"
        require(what, peak / pairs, at_most=BYTES_A_PAIR)


def test_cost_follows_the_chunk(full, race, require):
    short = 2_000_000 if full else CHUNK
    histories = {"long": filled(10 * short, 1000), "short": filled(short, 1000)}
    chunks = [chunk(first, first + CHUNK, 1000) for first in range(0, short, CHUNK)]

    def update(name):
        return lambda: [histories[name].update(*part) for part in chunks]

    laps = race({name: update(name) for name in histories})
    assert histories["short"].fingerprints().distinct.sum() == short
    ratio = laps["long"].seconds / laps["short"].seconds
    require("`Accumulator`: time of a chunk after 10 times the history", ratio, at_most=3)
