from collections import Counter
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.rows import Counted, Rows, count_rows
from fastfunc.count.windows import Windows, microseconds, spell
from fastfunc.encode.arrow import arrow_column, arrow_symbols
from fastfunc.encode.symbols import Symbols
from fastfunc.errors import DataError, UsageError
from fastfunc.report.frames import typed_like
from tests.count.twins import count_windows, entries


def windowed(rows, length, step, workers=1, **limits):
    """From the rows as they are and from their totals, which must give the same."""
    windows, totals = Windows(length, step), Counter()
    panes = windows.panes(np.array([row[0] for row in rows], np.int64)).tolist()
    raw = [(pane, *row[1:]) for pane, row in zip(panes, rows, strict=True)]
    for *triple, weight in raw:
        totals[*triple] += weight
    found = []
    for cells in (raw, [(*triple, count) for triple, count in totals.items()]):
        panes, keys, symbols, weights = np.array(cells, np.int64).reshape(-1, 4).T.copy()
        labelled = Symbols(symbols, np.asarray), [Symbols(keys, np.asarray)]
        given = Rows(*labelled, panes, weights, is_reduced=cells is not raw)
        counted = count_rows(given, windows, workers, **limits).sorted(workers)
        streams = zip(counted.starts.tolist(), counted.keys[0].labels.tolist(), strict=True)
        found.append(list(zip(streams, entries(counted.fingerprints), strict=True)))
    assert found[0] == found[1]
    return found[0]


def recounted(rows, length, step):
    streams = count_windows(rows, length, step)
    return [(stream, dict(Counter(counts.values()))) for stream, counts in streams.items()]


ROW = st.tuples(
    st.integers(-30, 30),
    st.integers(-1, 1),
    st.sampled_from([0, 1, 2, 3, -(2**62)]),
    st.sampled_from([1, 1, 2, 10**12]),
)


@settings(max_examples=200)
@given(st.lists(ROW, max_size=40), st.integers(1, 12), st.integers(1, 7), st.data())
def test_every_window_equals_a_fresh_count(rows, length, step, data):
    expected = recounted(rows, length, step)
    assert windowed(rows, length, step) == expected
    first, stop = sorted(data.draw(st.tuples(st.integers(-10, 10), st.integers(-10, 10))))
    inside = [item for item in expected if first <= item[0][0] // step < stop]
    assert windowed(rows, length, step, first=first, stop=stop) == inside


def test_long_runs_are_shared_between_workers():
    random = np.random.default_rng(1)
    columns = random.integers(0, [[4000], [3], [500]], (3, 150_000)).tolist()
    rows = [(*row, 1) for row in zip(*columns, strict=True)]
    assert windowed(rows, 25, 10, workers=2) == recounted(rows, 25, 10)


def test_too_many_rows_are_refused_before_they_are_made():
    with pytest.raises(DataError, match="longer step"):
        windowed([(0, key, 0, 1) for key in range(1000)], 100_000, 1)
    with pytest.raises(UsageError, match="at most"):
        Windows.parse("1d", "1ms")


@pytest.mark.parametrize("text", ["90m", "1.5h", "1h30m", "1H 30 min", "5400 seconds", " 0.0625d"])
def test_durations(text):
    assert (
        microseconds(text, "window") == microseconds(timedelta(hours=1.5), "window") == 54 * 10**8
    )


@pytest.mark.parametrize("text", ["", "10", "h", "-1h", "1M", "1y", "0s", "1h!", "0.1us", "9999w"])
def test_bad_durations(text):
    with pytest.raises(UsageError, match="window must be"):
        microseconds(text, "window")


@pytest.mark.parametrize(
    "column",
    [
        pa.array([10, None, 9, 10], pa.uint8()),
        pa.array([0.0, float("nan"), -1.5, -0.0]).cast(pa.float16()),
        pa.array(["b", None, "", "b"], pa.string_view()),
        pa.array([True, None, False, True]),
        pa.array([Decimal(10), None, Decimal(9), Decimal(10)]),
        pa.array([10, None, 9, 10], pa.timestamp("s", "Asia/Tokyo")),
        pa.chunked_array(
            [pa.array(part).dictionary_encode() for part in (["b", None], ["a", "b"])]
        ),
    ],
    ids=lambda column: str(column.type),
)
def test_keys_sort_by_value_and_keep_their_type(column):
    keys = [arrow_symbols(key, "a key", 1) for key in (column, pa.array([None, 1, 1, 2]))]
    counted = Counted(Fingerprints(np.zeros(5, int), np.empty(0, int), np.empty(0, int)), keys)
    assert counted.ranks(1).tolist() == [2, 3, 0, 1]
    first, second = map(arrow_column, counted.sorted(1).keys)
    first = typed_like(first, column.type)
    assert first.type == column.type
    assert first.to_pylist() == [column[2].as_py(), column[0].as_py(), column[0].as_py(), None]
    assert second.to_pylist() == [1, 2, None, 1]


@given(st.text("0123456789. hmsdwMu-e٣"))
def test_any_text_is_a_duration_or_a_usage_error(text):
    try:
        length = microseconds(text, "window")
    except UsageError:
        return
    assert microseconds(spell(length), "window") == length > 0
