"""The messages that travel between tasks, against plain Python."""

from collections import Counter

import numpy as np
import pyarrow as pa
from hypothesis import example, given
from hypothesis import strategies as st

from fastfunc.dask.messages import concatenate, scattered, tables_in, together, typed_column
from fastfunc.dask.stages import Stages
from fastfunc.encode.arrow import arrow_symbols
from fastfunc.encode.placement import hash_strings, row_hashes
from fastfunc.estimate.estimation import Estimation
from fastfunc.read.blocks import Batch
from fastfunc.run.query import Query
from fastfunc.run.results import Summary
from fastfunc.runtime.arrays import frozen
from fastfunc.runtime.arrow import strings_of, texts

WORDS = st.integers(-(2**63), 2**63 - 1)
BYTES = st.sampled_from([b"", b"a", b"\0" * 8, b"x" * 200]) | st.binary(max_size=20)
ROW = st.tuples(BYTES, WORDS | BYTES, st.integers(1, 2**63 - 1), st.integers(0, 3))


def buffers(cells):
    return map(frozen, strings_of(texts(cells)))


@given(st.lists(ROW, min_size=1, max_size=20))
def test_rows_reach_their_shards_as_arrow_ipc_and_are_read_back(rows):
    """One task has the symbols that are numbers, and another those that are text."""
    frames, arrived = [], []
    for kind in (int, bytes):
        if own := [row for row in rows if isinstance(row[1], kind)]:
            *columns, shards = zip(*own, strict=True)
            table = pa.table(list(map(pa.array, columns)), ["key", "symbol", "total"])
            frames.append(frame := scattered(table, np.array(shards, np.int32)))
            assert sorted(frame["shard"]) == sorted(set(shards))
            for shard, body in zip(frame["shard"], frame["body"], strict=True):
                expected = [row for row in own if row[3] == shard]
                written = pa.ipc.open_stream(body).read_all().to_pylist()
                assert [(*row.values(), shard) for row in written] == expected
                arrived += expected
    found = concatenate(tables_in(together(*frames)))
    assert found["key"].to_pylist() == [row[0] for row in arrived]
    assert found["total"].to_pylist() == [row[2] for row in arrived]
    labels = arrow_symbols(found["symbol"], "symbol", 1).labels.tolist()
    symbols = [b"%d" % row[1] if isinstance(row[1], int) else row[1] for row in arrived]
    assert len(set(zip(labels, symbols, strict=True))) == len(set(labels)) == len(set(symbols))


def test_a_column_gets_the_type_that_all_tasks_share_however_they_meet():
    small, real, none, text = (
        pa.table({"k": cells}) for cells in (pa.array([1], "int8"), [2.5], pa.nulls(1), ["x"])
    )
    numeric = concatenate([concatenate([small, none]), concatenate([real, small])])
    assert typed_column(numeric, "k").to_pylist() == [1.0, None, 2.5, 1.0]
    mixed = concatenate([text[:0], numeric])
    assert typed_column(mixed, "k").to_pylist() == [b"1", None, b"2.5", b"1"]


@given(st.lists(st.integers(-(2**65), 2**65).map(str) | st.text("-+01 9.", max_size=4)))
@example([str(edge + step) for edge in (2**63, -(2**63), 2**64) for step in (-1, 0, 1)])
def test_only_the_plain_spelling_of_a_number_is_that_number(cells):
    def number(cell):
        plain = cell.removeprefix("-").isdigit() and str(int(cell)) == cell
        return int(cell) if plain and -(2**63) <= int(cell) < 2**63 else None

    # Any other cell is hashed, and so lands far from the number that it looks like.
    for cell, word in zip(cells, hash_strings(*buffers(cells)).tolist(), strict=True):
        digits = int("0" + "".join(filter(str.isdigit, cell)))
        assert (word if word % 2**64 in (digits % 2**64, -digits % 2**64) else None) == number(cell)


@given(st.lists(BYTES), BYTES)
def test_a_hash_depends_on_its_own_bytes_alone(cells, lead):
    together = hash_strings(*buffers([lead, *cells]))[1:]
    assert together.tolist() == [hash_strings(*buffers([cell]))[0] for cell in cells]


@given(st.lists(st.tuples(WORDS, WORDS), max_size=9))
def test_the_hash_of_a_row_is_the_same_in_every_process(rows):
    def mix(word, seed):
        product = (word % 2**64 ^ seed) * 0xD6E8FEB86659FD93 % 2**64
        return (product ^ product >> 32) * 0x9E3779B97F4A7C15 % 2**64

    columns = [pa.array([row[place] for row in rows], pa.int64()) for place in range(2)]
    expected = [mix(second, mix(first, 0x243F6A8885A308D3)) for first, second in rows]
    assert row_hashes(columns, len(rows)).tolist() == expected


def shard_sizes(*columns):
    query = Query("v", ("k",))
    frame = Stages(query, Summary(Estimation()), 8).send(
        query.rows(Batch(len(columns[0]), (), columns))
    )
    return [sum(map(len, tables_in(frame[frame["shard"] == shard]))) for shard in range(8)]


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
