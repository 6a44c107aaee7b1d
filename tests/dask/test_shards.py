"""The records that travel between tasks, against plain Python."""

from collections import Counter

import numpy as np
import pyarrow as pa
from hypothesis import example, given
from hypothesis import strategies as st

from fastfunc.count.frames import Pairs
from fastfunc.dask.parcels import buffers, cargo_of, joined, pack, unpack
from fastfunc.dask.records import hash_strings, read_numbers
from fastfunc.dask.reducing import reduce_rows
from fastfunc.runtime.arrow import from_strings, strings_of, texts

WORDS = st.integers(-(2**63), 2**63 - 1)
BYTES = st.sampled_from([b"", b"a", b"\0" * 8, b"x" * 200]) | st.binary(max_size=20)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


@given(
    st.lists(
        st.tuples(
            BYTES,
            st.lists(
                st.tuples(WORDS | BYTES, st.integers(1, 2**63 - 1), st.integers(0, 3)), max_size=5
            ),
        ),
        max_size=5,
    )
)
def test_records_are_written_as_described_and_read_back(runs):
    rows = [(run, *pair) for run, (_, pairs) in enumerate(runs) for pair in pairs]
    _, symbols, counts, places = zip(*rows, strict=True) if rows else [()] * 4
    words = np.array([symbol if isinstance(symbol, int) else 0 for symbol in symbols], np.int64)
    entries = np.array([-1 if isinstance(s, int) else at for at, s in enumerate(symbols)], np.int64)
    offsets = np.cumsum([0, *(len(pairs) for _, pairs in runs)])
    frame = pack(
        strings_of(texts([name for name, _ in runs])),
        Pairs(np.arange(len(runs)), offsets, words, np.array(counts, np.int64)),
        np.array(places, np.int32),
        entries,
        strings_of(texts([b"" if isinstance(symbol, int) else symbol for symbol in symbols])),
    )
    rows.sort(key=lambda row: row[3])
    expected, before = b"", None
    for run, symbol, count, place in rows:
        name = runs[run][0]
        expected += b"\0" if before == (run, place) else varint(len(name) + 1) + name
        if isinstance(symbol, int):
            expected += b"\0" + symbol.to_bytes(8, "little", signed=True)
        else:
            expected += varint(len(symbol) + 1) + symbol
        expected, before = expected + varint(count), (run, place)
    assert cargo_of(frame).tobytes() == expected
    assert frame["shard"].tolist() == sorted(set(places))

    found = unpack(joined(frame[:1], frame[1:]))
    names = from_strings(found.names).to_pylist()
    assert [names[owner] for owner in found.owners] == [runs[row[0]][0] for row in rows]
    assert found.counts.tolist() == [row[2] for row in rows]
    matched = set(zip(found.labels.tolist(), (row[1] for row in rows), strict=True))
    assert len(matched) == len(set(found.labels)) == len(set(symbols))


@given(st.lists(st.integers(-(2**65), 2**65).map(str) | st.text("-+01 9.", max_size=4)))
@example([str(edge + step) for edge in (2**63, -(2**63), 2**64) for step in (-1, 0, 1)])
def test_only_the_plain_spelling_of_a_number_is_that_number(cells):
    def number(cell):
        plain = cell.removeprefix("-").isdigit() and str(int(cell)) == cell
        return int(cell) if plain and -(2**63) <= int(cell) < 2**63 else None

    words = np.zeros(len(cells), np.int64)
    is_text = read_numbers(*buffers(strings_of(texts(cells))), words)
    assert [None if t else w for t, w in zip(is_text, words, strict=True)] == [*map(number, cells)]


@given(st.lists(BYTES), BYTES)
def test_a_hash_depends_on_its_own_bytes_alone(cells, lead):
    together = hash_strings(*buffers(strings_of(texts([lead + cell for cell in cells]))), len(lead))
    alone = [hash_strings(*buffers(strings_of(texts([cell]))), 0)[0] for cell in cells]
    assert together.tolist() == alone


def shard_sizes(*columns):
    frame = reduce_rows(columns, None, None, None, None, 8)
    return [len(unpack(frame[frame["shard"] == shard]).counts) for shard in range(8)]


def test_one_key_or_one_symbol_spreads_over_all_shards_and_rows_are_reduced_first():
    many, one = pa.array(np.arange(16_000) // 2 << 32), pa.array(["x"] * 16_000)
    for columns in [(many, one), (one, many), (many, many), (many.cast("string"), one)]:
        sizes = shard_sizes(*columns)
        assert sum(sizes) == 8000
        assert max(sizes) < 1150


def test_every_encoding_of_a_value_goes_to_the_same_shard():
    numbers = pa.array(range(100))
    forms = [numbers.cast(kind) for kind in ("int8", "uint64", "float64", "string")]
    forms += [numbers[::-1].dictionary_encode()]
    assert Counter(tuple(shard_sizes(form, form)) for form in forms) == {
        tuple(shard_sizes(numbers, numbers)): len(forms)
    }
