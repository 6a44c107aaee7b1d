from collections import Counter, defaultdict
from itertools import accumulate, pairwise, repeat

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastfunc.count.rows import count_rows
from fastfunc.count.windows import LATEST, Windows
from fastfunc.follow.clock import UNSET, Clock, advance_clock
from fastfunc.read.blocks import Batch
from fastfunc.run.query import Query
from fastfunc.run.running import Run
from tests.count.test_zones import bounds, minutes
from tests.count.twins import entries, windows_of

DAY = 86_400 * 10**6


def rows_of(times, symbols):
    column = pa.array([b"s%d" % symbol for symbol in symbols], pa.binary())
    return Batch(len(times), ("v",), (column,), np.array(times, np.int64))


def new_clock(run):
    return Clock(run.query.windows, run.closed)


def line_by_line(times, symbols, length, step, lateness):
    streams, late = defaultdict(Counter), 0
    for time, symbol, now in zip(times, symbols, accumulate(times, max), strict=True):
        starts = windows_of(time, length, step)
        still_open = [start for start in starts if start + length + lateness > now]
        late += len(still_open) < len(starts)
        for start in still_open:
            streams[start][symbol] += 1
    return [(start, dict(Counter(streams[start].values()))) for start in sorted(streams)], late


@given(st.lists(st.integers(-5, 6), max_size=30), st.integers(1, 8), st.integers(1, 4), st.data())
def test_blocks_of_any_size_close_windows_as_single_lines_would(moves, length, step, data):
    times, symbols = list(accumulate(moves)), [move % 3 for move in moves]
    lateness, found = data.draw(st.integers(0, 4)), []

    def emit(stop):
        streams = count_rows(run.rows(), run.query.windows, 1, run.closed, stop).sorted(1)
        found.extend(zip(streams.starts.tolist(), entries(streams.fingerprints), strict=True))

    run = Run(Query("v", windows=Windows(length, step)))
    run.lateness, run.on_close, clock = lateness, emit, new_clock(run)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(times)), max_size=4)))
    for start, stop in pairwise([0, *cuts, len(times)]):
        rows = rows_of(times[start:stop], symbols[start:stop])
        run.add(rows, clock.readings(rows.times))
    emit(LATEST)
    assert (found, run.late) == line_by_line(times, symbols, length, step, lateness)


@pytest.mark.parametrize("spans", [(60, 60), (1440, 1440), (360, 120), (60, 120)])
def test_windows_in_a_zone_close_when_they_end_even_after_restarts(spans):
    zone, date, minute = "Europe/Paris", "2024-10-27", 60 * 10**6
    times, found = range(minutes(date) - 300, minutes(date) + 1500, 30), []

    def emit(stop):
        counted = count_rows(run.rows(), run.query.windows, 1, run.closed, stop)
        sizes = counted.fingerprints.n.tolist()
        found.extend(zip((counted.starts // minute).tolist(), sizes, repeat(now), strict=False))

    run = Run(Query("v", windows=Windows(*(s * minute for s in spans), zone)))
    run.on_close = emit
    for now in times:
        rows = rows_of([now * minute] * 2, [0, 1])
        run.add(rows, new_clock(run).readings(rows.times))
        assert run.late == 0
    assert found == [
        (start, 2 * sum(start <= time < end for time in times), end)
        for start, end in bounds(zone, date, *spans)
        if times[0] < end <= times[-1]
    ]


def test_closed_windows_leave_nothing_behind():
    run = Run(Query("v", windows=Windows(10, 5)))
    rows = rows_of(range(5000), range(5000))
    run.add(rows, new_clock(run).readings(rows.times))
    (encoder,) = run.totals.encoders
    assert run.totals.samples == len(encoder.values().data) == 10


@pytest.mark.parametrize(
    "days, expected",
    [
        ([0, 1, 9, 2], [None, 1, 1, 2]),
        ([900, 0, 1], [None, 0, 1]),
        ([0, 0, 9, 9, 10, 11], [None, 0, 0, 0, 10, 11]),
        ([0, 0, 1000, 1000, 1000], [None, 0, 0, 0, 1000]),
        ([0, 0, *[500] * 100], [None, *[0] * 100, 500]),
        ([999, 999, 1005, 1005, 1005], [None, *[999] * 4]),
    ],
    ids=["stray", "stray first", "gap", "gap until today", "long gap", "future"],
)
def test_the_clock_doubts_a_jump(days, expected):
    times, readings = np.array(days) * DAY, np.empty(len(days), np.int64)
    times.flags.writeable = False
    advance_clock(times, np.array([UNSET, 0, 0, 0]), DAY, 1000 * DAY, readings)
    assert [None if now == UNSET else now // DAY for now in readings.tolist()] == expected
