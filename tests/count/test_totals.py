from collections import Counter
from unittest import mock

import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from fastfunc.count import totals
from fastfunc.encode.arrow import arrow_column
from fastfunc.read.blocks import Batch
from fastfunc.run.query import Query
from fastfunc.run.running import Run

NUMBERS = st.sampled_from([0, 7, 10**8, 2**63 - 1]) | st.integers(0, 10**17)
NEARLY = [
    "",
    "07",
    "00",
    "-7",
    "+7",
    "7 ",
    "7.0",
    "1234567:",
    "/2345678",
    "1234567\xb0",
    str(2**63),
    "1" * 20,
]
CELLS = NUMBERS.map(str) | st.none()
BATCHES = st.lists(st.tuples(CELLS, st.sampled_from(["a", "b", None]))) | st.lists(
    st.tuples(CELLS | st.sampled_from(NEARLY), st.just("a")), max_size=3
)


def as_bytes(cells):
    return [None if cell is None else cell.encode("latin-1") for cell in cells]


@settings(max_examples=200)
@given(st.lists(BATCHES, max_size=5), st.integers(0, 30), st.integers(1, 8), st.booleans())
def test_every_row_is_counted_as_it_is_spelled(batches, most, glance, coded):
    """Whether it waits or not, and whether it is kept as a number, as a code or as text."""
    held, expected = Run(Query("v", ("k",)), asked_once=True), Counter()
    with mock.patch.multiple(totals, MOST_WAITING=most, GLANCE=glance):
        for rows in batches:
            values, keys = (as_bytes(row[at] for row in rows) for at in range(2))
            columns = [pa.array(values, pa.binary()), pa.array(keys, pa.binary())]
            columns[1] = columns[1].dictionary_encode() if coded else columns[1]
            held.add(Batch(len(rows), (), tuple(columns)))
            expected.update(pair for pair in zip(values, keys, strict=True) if pair[0] is not None)
    rows, found = held.rows(), Counter()
    pairs = zip(*(arrow_column(own).to_pylist() for own in (rows.symbols, *rows.keys)), strict=True)
    for at, pair in enumerate(pairs):
        found[pair] += 1 if rows.weights is None else rows.weights[at]
    assert found == expected and held.totals.samples == expected.total()
