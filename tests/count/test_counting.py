"""Every counting path against `Counter`."""

import mmap
from collections import defaultdict
from itertools import pairwise

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfunc as ff
from fastfunc.count import strategies
from fastfunc.count.grouping import group_rows
from fastfunc.encode.arrow import arrow_column, arrow_symbols
from fastfunc.encode.containers import column_symbols
from fastfunc.encode.text import TextDictionary
from fastfunc.runtime import buffers
from fastfunc.runtime.arrays import Strings
from fastfunc.runtime.hashing import SEED
from tests import naive

LABELS = st.integers(-3, 3) | st.integers(-(2**63), 2**63 - 1) | st.sampled_from([2**63 - 1, 0])
STREAMS = st.lists(st.lists(LABELS, max_size=90), max_size=6)


def flat(streams):
    values = np.array([label for stream in streams for label in stream], np.int64)
    return values, np.cumsum([0, *map(len, streams)])


def by_numpy(values, weights=None):
    inverse = np.unique(values, return_inverse=True)[1]
    return naive.fingerprint_of_counts(np.bincount(inverse, weights).tolist())


def draws(size, symbols, seed=0):
    """Random 63-bit labels with a heavy tail."""
    rng = np.random.default_rng(seed)
    return rng.integers(0, 2**63, symbols)[(symbols ** rng.random(size)).astype(int) - 1]


@given(STREAMS)
def test_short_streams(streams):
    values, offsets = flat(streams)
    found = ff.from_samples(values, offsets=offsets)
    assert naive.unpacked(found) == [naive.fingerprint(stream) for stream in streams]


@given(STREAMS, st.randoms(use_true_random=False))
def test_weights(streams, random):
    weights = [[random.choice([0, 1, 2, 10**12]) for _ in stream] for stream in streams]
    values, offsets = flat(streams)
    found = ff.from_samples(values, offsets=offsets, weights=flat(weights)[0])
    assert naive.unpacked(found) == list(map(naive.fingerprint, streams, weights))


@given(st.lists(st.lists(st.integers(0, 5) | st.integers(0, 10**15), max_size=150), min_size=1))
def test_rows_of_counts(rows):
    assert naive.unpacked(ff.from_counts(rows)) == list(map(naive.fingerprint_of_counts, rows))


@given(st.lists(st.tuples(LABELS, st.integers(0, 4), st.integers(0, 3))))
def test_keys(rows):
    keys, values, weights = np.array(rows, np.int64).reshape(-1, 3).T
    groups = defaultdict(list)
    for key, value, weight in rows:
        groups[key] += [value] * weight
    found = ff.from_samples(values, by=keys, weights=weights)
    assert found.keys.tolist() == sorted(groups)
    assert naive.unpacked(found) == [naive.fingerprint(groups[key]) for key in sorted(groups)]


@pytest.mark.parametrize("length", [*range(1, 19), 63, 64, 65, 128, 511, 512, 1000])
@pytest.mark.parametrize("dtype", [np.int8, np.int32, np.int64])
def test_every_length_and_width(length, dtype):
    rng, limits = np.random.default_rng(length), np.iinfo(dtype)
    alphabet = np.array([limits.min, -1, 0, 1, limits.max, *range(2, 20)], dtype)
    rows = np.array(
        [rng.choice(alphabet[low : low + 1 + row], length) for row in range(20) for low in (0, 5)]
    )
    assert naive.unpacked(ff.from_samples(rows)) == list(map(naive.fingerprint, rows.tolist()))


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("symbols", [1, 50, 30_000, 2_000_000])
def test_long_streams_among_short_ones(symbols, weighted, workers):
    lengths = [5, 0, 4 * strategies.LONG, strategies.LONG + 1, 70, strategies.LONG, 0]
    offsets = np.cumsum([0, *lengths])
    values = draws(offsets[-1], symbols)
    weights = np.random.default_rng(1).integers(0, 4, len(values)) if weighted else None
    found = ff.from_samples(values, offsets=offsets, weights=weights, workers=workers)
    parts = [slice(a, b) for a, b in pairwise(offsets)]
    expected = [by_numpy(values[part], weights[part] if weighted else None) for part in parts]
    assert naive.unpacked(found) == expected


def test_long_stream_with_no_repeat():
    assert naive.unpacked(ff.from_samples(np.arange(1 << 20) << 20)) == [{1: 1 << 20}]


@pytest.mark.parametrize("length", [2**16, 2**16 + 1, strategies.LONG])
def test_samples_that_cannot_be_elected_are_counted(length):
    rows = draws(3 * length, 10**6).reshape(3, -1)
    assert naive.unpacked(ff.from_samples(rows, workers=1)) == list(map(by_numpy, rows))


@given(STREAMS, st.sampled_from([1, 20]))
def test_labels_with_one_hash_stay_apart(streams, times):
    # The hash ignores a label's high half when its low half equals the seed's.
    values, offsets = flat([stream * times for stream in streams])
    values = values << 32 | int(SEED) & 0xFFFFFFFF
    expected = [naive.fingerprint(values[a:b].tolist()) for a, b in pairwise(offsets)]
    assert naive.unpacked(ff.from_samples(values, offsets=offsets)) == expected
    ones = np.ones(len(values), int)
    assert naive.unpacked(ff.from_samples(values, offsets=offsets, weights=ones)) == expected


@pytest.mark.parametrize("length", [3, 64, 200, strategies.BLOCK + 7])
@pytest.mark.parametrize("cell", [np.int8(-1), np.int64(-(2**63)), np.uint64(2**63)])
def test_a_bad_count_is_found_wherever_it_stands(length, cell):
    for position in (0, length - 1):
        cells = np.ones((2, length), cell.dtype)
        cells[1, position] = cell
        with pytest.raises(ValueError, match=rf"counts\[1, {position}\] is {cell}"):
            ff.from_counts(cells)


def test_streams_too_long_for_a_cell_take_the_wide_path(monkeypatch):
    monkeypatch.setattr(strategies, "MOST_SAMPLES", 10)
    values = draws(500, 100)
    assert naive.unpacked(ff.from_samples(values)) == [by_numpy(values)]


@given(
    st.lists(st.tuples(st.integers(0, 1500), st.integers(1, 3000), st.sampled_from([0, 40]))),
    st.integers(0, 2**32),
)
def test_ways_of_counting_share_their_tables(shapes, seed):
    rng = np.random.default_rng(seed)
    streams = [(rng.integers(0, symbols, n) << shift).tolist() for n, symbols, shift in shapes]
    values, offsets = flat(streams)
    found = ff.from_samples(values, offsets=offsets)
    assert naive.unpacked(found) == list(map(naive.fingerprint, streams))


def test_many_tiny_streams():
    rng = np.random.default_rng(0)
    for lengths in (rng.integers(0, 16, 5000), rng.integers(0, 17, 5000), [15] * 700, [0] * 300):
        streams = [rng.integers(0, rng.integers(1, 20), n) << 40 for n in lengths]
        found = ff.from_samples(streams)
        assert naive.unpacked(found) == [naive.fingerprint(stream) for stream in streams]
        assert np.array_equal(ff.entropy(streams), ff.entropy(found), equal_nan=True)


@pytest.mark.parametrize("width", range(2, 16))
def test_tiny_rows_in_whole_and_partial_batches(width):
    rows = np.random.default_rng(width).integers(0, width, (391, width)) << 40
    for some in (rows, rows[:384]):
        assert naive.unpacked(ff.from_samples(some)) == list(map(naive.fingerprint, some.tolist()))


def test_a_few_common_symbols_among_many_rare_ones():
    values = np.append(np.arange(1 << 20) << 20, np.tile([3, 5], 2 * strategies.LONG))
    assert naive.unpacked(ff.from_samples(values)) == [{1: 1 << 20, 2 * strategies.LONG: 2}]


def test_long_rows_of_counts_are_cut_and_added():
    cells = np.random.default_rng(0).integers(0, 200_000, (2, strategies.BLOCK + 7))
    expected = [naive.fingerprint_of_counts(row.tolist()) for row in cells]
    assert naive.unpacked(ff.from_counts(cells, workers=2)) == expected


@pytest.mark.parametrize("distinct_keys", [1, 3, 5_000, 10**7])
def test_grouping_keeps_the_order_of_rows(distinct_keys):
    keys = draws(300_000, distinct_keys)
    groups = group_rows(keys, [np.arange(len(keys))], workers=3)
    (rows,) = groups.columns
    owners = np.repeat(groups.labels, np.diff(groups.offsets))
    assert len(np.unique(groups.labels)) == len(groups.labels)
    assert np.array_equal(keys[rows], owners)
    assert np.array_equal(rows[np.argsort(owners, kind="stable")], np.argsort(keys, kind="stable"))


@pytest.mark.parametrize("dtype", ["i8", "u8", "f8", "M8[s]"])
def test_many_keys_are_sorted_in_parallel(dtype):
    keys = (draws(200_000, 10**7) - 2**62).astype(dtype)
    distinct, sizes = np.unique(keys, return_counts=True)
    found = ff.from_samples(np.zeros(len(keys), int), by=keys, workers=3)
    assert np.array_equal(found.keys, distinct)
    assert np.array_equal(found.n, sizes)


@given(st.lists(st.sampled_from([b"", b"prefix", b"a long prefix"]).flatmap(
    lambda start: st.binary(max_size=3).map(start.__add__)
)))  # fmt: skip
def test_text_keys_are_sorted_by_their_bytes(keys):
    found = ff.from_samples(np.zeros(len(keys), int), by=pa.array(keys, pa.binary()))
    assert found.keys.tolist() == sorted(set(keys))


def test_rows_of_counts_in_several_parts():
    cells = np.random.default_rng(0).integers(0, 500, (3, 3000, 70))
    found = ff.from_counts(cells, workers=2)
    assert np.array_equal(found.n, cells.sum(axis=-1))
    assert np.array_equal(ff.entropy(found)[2], ff.entropy(ff.from_counts(cells[2])))
    assert naive.unpacked(found)[-1] == naive.fingerprint_of_counts(cells[-1, -1].tolist())


@pytest.mark.skipif(not hasattr(mmap, "MADV_FREE"), reason="no block is kept here")
def test_a_working_array_is_reused_only_after_its_last_view(monkeypatch):
    monkeypatch.setattr(buffers, "SMALLEST", 1)
    buffers.drop_spares()
    view = strategies.frozen(buffers.working_array(5000, np.float64))[10:]
    address = view.ctypes.data - 80
    other = buffers.working_array(5000, np.float64)
    assert not np.shares_memory(view, other)
    del view
    assert buffers.working_array(5000, np.float64).ctypes.data == address
    for seed in range(3):
        values = draws(4 * strategies.LONG, 10**6, seed)
        assert naive.unpacked(ff.from_samples(values)) == [by_numpy(values)]


def strings(items):
    return Strings(np.cumsum([0, *map(len, items)]), np.frombuffer(b"".join(items), np.uint8))


def first_appearance(items):
    codes = {}
    return [codes.setdefault(item, len(codes)) for item in items], list(codes)


NEARLY_EQUAL = st.builds(
    lambda before, middle, after: b"\0" * before + middle + b"\0" * after,
    st.integers(0, 20),
    st.binary(max_size=1),
    st.integers(0, 20),
)


@given(st.lists(st.lists(NEARLY_EQUAL | st.binary(max_size=70), max_size=40), max_size=4))
def test_text_dictionary(chunks):
    dictionary = TextDictionary()
    found = [code for chunk in chunks for code in dictionary.encode(strings(chunk)).tolist()]
    codes, entries = first_appearance([item for chunk in chunks for item in chunk])
    assert found == codes
    assert dictionary.entries.data.tobytes() == b"".join(entries)


def test_strings_with_equal_hashes_stay_apart():
    # The hash of a long string ignores a block's second word when its first equals the seed.
    items = [SEED.tobytes() + bytes([byte]) * 8 for byte in (1, 2, 1)]
    assert TextDictionary().encode(strings(items)).tolist() == [0, 1, 0]


@pytest.mark.parametrize("length", [16, 63, 64, 65, 128, 129, 200])
def test_long_strings_are_compared_to_their_last_byte(length):
    # Each pair has one hash, as above, and differs in one byte: near the end of the data or not.
    start = b"x" * (length - 16) + SEED.tobytes()
    items = [start + b"1234567" + last for last in (b"a", b"b", b"a", b"b")]
    for padding in (b"", b"y" * 300):
        assert TextDictionary().encode(strings([*items, padding])).tolist() == [0, 1, 0, 1, 2]


def test_strings_that_overflow_their_bucket():
    # One hash, as above, so they fill bucket after bucket, and pass the table's end.
    items = [SEED.tobytes() + b"%08d" % number for number in range(700)]
    assert TextDictionary().encode(strings(items * 2)).tolist() == [*range(700)] * 2


@pytest.mark.parametrize("first", [b"", b"\0" * 15, b"\0" * 16])
def test_an_empty_dictionary_matches_nothing(first):
    dictionary = TextDictionary()
    assert dictionary.encode(strings([first, b"a", first])).tolist() == [0, 1, 0]
    assert dictionary.entries.data.tobytes() == first + b"a"


def test_a_short_string_has_one_code_with_and_without_long_neighbours():
    items = [
        b"%d" % label * (1 + 20 * (label % 300 == 0)) for label in draws(60_000, 9000).tolist()
    ]
    assert TextDictionary().encode(strings(items)).tolist() == first_appearance(items)[0]


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("kind", [pa.binary(), pa.large_binary(), pa.binary_view()], ids=str)
def test_text_shared_among_workers(kind, workers):
    items = [b"%d" % label * (label % 3) for label in draws(150_000, 40_000).tolist()]
    column = pa.chunked_array([items[:7], [], items[7:]], kind)
    assert arrow_symbols(column, "values", workers).labels.tolist() == first_appearance(items)[0]


def test_views_with_nulls_from_polars():
    items = [None if n % 7 == 0 else str(n) * (n % 3) for n in draws(150_000, 900).tolist()]
    symbols = column_symbols(pl.Series(items)[5:], "values", 2)
    assert arrow_column(symbols).to_pylist() == items[5:]
