"""Windows in a time zone, against a walk along that zone's clock."""

import json
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastfunc as ff
from fastfunc.count.windows import Windows
from fastfunc.errors import UsageError
from fastfunc.state import container
from tests.count.twins import iso, printed

HOUR, DAY, GRID = 60, 1440, 5  # in minutes, as are the times below
CHANGES = [
    ("Europe/Paris", "2024-03-31"),
    ("Europe/Paris", "2024-10-27"),
    ("America/New_York", "2100-11-07"),  # beyond the changes that the database lists
    ("Asia/Kathmandu", "1986-01-01"),  # from +05:30 to +05:45
    ("Australia/Lord_Howe", "2024-04-07"),  # by half an hour
    ("Australia/Lord_Howe", "2024-10-06"),
    ("America/Havana", "2024-03-10"),  # no midnight
    ("America/Havana", "2024-11-03"),  # two midnights
    ("America/Sao_Paulo", "2018-02-18"),  # from midnight back to 23:00
    ("Antarctica/Troll", "2024-03-31"),  # by two hours
    ("Antarctica/Troll", "2024-10-27"),
    ("Pacific/Apia", "2011-12-30"),  # a day that never was
    ("Pacific/Kwajalein", "1969-09-30"),  # 23 hours twice
]
SPANS = [(5, 5), (15, 15), (HOUR, HOUR), (HOUR, 15), (DAY, HOUR), (90, 90), (120, 120), (DAY, DAY)]
SPANS += [(360, 120), (2 * DAY, DAY), (300, 120), (180, DAY), (HOUR, 120), (HOUR, DAY)]


def minutes(date):
    return int(datetime.fromisoformat(date).replace(tzinfo=UTC).timestamp()) // 60


@cache
def walk(zone, date):
    """The zone's clock at every few minutes of the days around a date."""
    times = range(minutes(date) - 7 * DAY, minutes(date) + 7 * DAY, GRID)
    offsets = (datetime.fromtimestamp(60 * t, ZoneInfo(zone)).utcoffset() for t in times)
    return {t: t + own // timedelta(minutes=1) for t, own in zip(times, offsets, strict=True)}


@cache
def bounds(zone, date, length, step):
    """The start and end of each window."""
    clock = walk(zone, date)
    times = list(clock)[1:]
    if step <= HOUR:
        # Whenever the clock shows a multiple of the step, or jumps ahead over one.
        ticks = [
            t for t in times if clock[t] % step == 0 or clock[t] // step > clock[t - GRID] // step
        ]
        return list(zip(ticks, ticks[length // step :], strict=False))
    found, latest = [], clock[times[0]] // step
    for place, start in enumerate(times):
        if clock[start] // step > latest:
            latest = clock[start] // step
            end = next((t for t in times[place:] if clock[t] >= latest * step + length), times[-1])
            found.append((start, min(end, start + length) if length <= HOUR else end))
    return found


def expected_windows(zone, date, length, step, times, values):
    rows = []
    for start, end in bounds(zone, date, length, step):
        if own := [v for t, v in zip(times, values, strict=True) if start <= t < end]:
            rows.append((start, len(own), len(set(own))))
    return rows


def summarized(zone, length, step, micros, values):
    table = pa.table({"v": values, "time": pa.array(micros, pa.timestamp("us"))})
    result = ff.summarize(table, "v", window=f"{length}m", step=f"{step}m", window_zone=zone)
    assert result["window"].type == pa.timestamp("us", zone)
    starts = result["window"].cast(pa.int64()).to_numpy() / 60e6
    return list(zip(starts, result["n"].to_pylist(), result["distinct"].to_pylist(), strict=True))


@pytest.mark.parametrize(("zone", "date"), CHANGES)
def test_every_moment_around_a_change_is_in_its_windows(zone, date):
    times = np.arange(minutes(date) - 2 * DAY, minutes(date) + 2 * DAY, 3 * GRID)
    # The first microsecond of each quarter of an hour, and the last one before it.
    micros = np.append(times * 60_000_000, times * 60_000_000 - 1)
    times, values = (micros // 60_000_000).tolist(), (micros % 11).tolist()
    for length, step in SPANS:
        found = summarized(zone, length, step, micros, values)
        assert found == expected_windows(zone, date, length, step, times, values), (length, step)
        assert length != step or sum(row[1] for row in found) == len(times)


@settings(max_examples=100)
@given(
    st.sampled_from(CHANGES),
    st.sampled_from(SPANS),
    st.lists(st.integers(-DAY, DAY), min_size=1, max_size=5),
)
def test_a_time_has_the_same_pane_in_any_batch(change, spans, moves):
    windows = Windows(*(span * 60_000_000 for span in spans), change[0])
    times = (minutes(change[1]) + np.array(moves)) * 60_000_000
    strays = np.array([-(10**18), 0, 10**18])  # two are beyond the years of Python's dates
    alone = [windows.panes(times[place : place + 1])[0] for place in range(len(times))]
    assert windows.panes(np.append(times, strays))[: len(times)].tolist() == alone
    # A restarted --follow sets its clock by this, and must close nothing that was open.
    closed = windows.first_open(times)
    assert (windows.first_open(windows.end_of(closed - 1)) == closed).all()


def test_frames_get_the_zone_if_they_can_hold_it():
    frame = pd.DataFrame({"v": 0, "time": pd.date_range("2024-10-26 22:00", periods=30, freq="h")})
    expected = ff.summarize(frame, "v", window="1d", window_zone=ZoneInfo("Europe/Paris"))
    assert [(str(row.window), row.n) for row in expected.itertuples()] == [
        ("2024-10-27 00:00:00+02:00", 25),
        ("2024-10-28 00:00:00+01:00", 5),
    ]
    for zone, kept, hour in [("europe/paris", "Europe/Paris", 0), ("+05:30", "UTC", 18)]:
        starts = ff.summarize(pl.from_pandas(frame), "v", window="1d", window_zone=zone)["window"]
        assert (starts.dtype.time_zone, starts[0].hour) == (kept, hour)
    assert not len(ff.summarize(frame[:0], "v", window="1d", window_zone="Europe/Paris"))
    with pytest.raises(UsageError, match="window_zone must be a name"):
        ff.summarize(frame, "v", window="1d", window_zone="Mars")
    with pytest.raises(UsageError, match="window_zone needs window"):
        ff.summarize(frame, "v", window_zone="UTC")


def write_log(times):
    with open("log", "a") as file:
        file.writelines(json.dumps({"time": iso(60 * t), "v": t % 7}) + "\n" for t in times)


@pytest.mark.usefixtures("in_scratch_folder")
@pytest.mark.parametrize("spans", [(HOUR, HOUR), (DAY, DAY), (360, 120)])
def test_the_command_prints_offsets_and_resumes(cli, spans):
    zone, date = "America/Havana", "2024-11-03"
    times = list(range(minutes(date) - DAY, minutes(date) + 2 * DAY, 20))
    rows = expected_windows(zone, date, *spans, times, [t % 7 for t in times])
    expected = [(datetime.fromtimestamp(60 * t, ZoneInfo(zone)).isoformat(), n) for t, n, _ in rows]
    call = ["entropy", "log", "--value", "v", "--format", "csv", "--window-zone", zone]
    call += ["--window", f"{spans[0]}m", "--step", f"{spans[1]}m"]
    cut = times.index(minutes(date) + 5 * HOUR + 20)  # in the repeated hour
    for part in (times[:cut], times[cut:]):
        write_log(part)
        resumed = cli(*call, "--state", "s")
    assert resumed == cli(*call) == cli("entropy", "--state", "s", "--format", "csv")
    assert [row[:2] for row in printed(resumed.out, "window")] == expected


@pytest.mark.usefixtures("in_scratch_folder")
def test_a_state_keeps_its_zone(cli):
    write_log([0])
    call = ["entropy", "log", "--value", "v", "--window", "1d"]
    cli(*call, "--state", "zoned", "--window-zone", "asia/tokyo")
    cli(*call, "--state", "plain", "--window-zone", "UTC")
    zoned, plain = (container.read(Path(name))[0]["settings"] for name in ("zoned", "plain"))
    # At the top, where release 0.1.0 refuses what it does not know.
    assert zoned == plain | {"window_zone": "Asia/Tokyo"}
    assert "window_zone" not in plain and plain["windows"].keys() == {"length", "step"}
    before = Path("zoned").read_bytes()
    for other in ([], ["--window-zone", "Asia/Seoul"]):
        status, _, error = cli(*call, "--state", "zoned", *other)
        assert status == 1 and "made with --window-zone Asia/Tokyo" in error
    assert cli("merge", "zoned", "plain", "--state", "both").status == 1
    assert Path("zoned").read_bytes() == before


@pytest.mark.usefixtures("in_scratch_folder")
def test_only_windows_are_shown_in_their_zone(cli):
    times = pa.array([0, 3600], pa.timestamp("s", "Asia/Tokyo"))
    pq.write_table(pa.table({"v": [1, 2], "window": times}), "t.parquet")
    call = ["entropy", "t.parquet", "--value", "v", "--by", "window"]
    assert "1970-01-01T01:00:00Z" in cli(*call).out
    call += ["--time", "window", "--window", "1d", "--window-zone", "Africa/Monrovia"]
    row = json.loads(cli(*call, "--format", "jsonl", "--plot", "p.svg").out.splitlines()[0])
    assert (row["by_window"], row["window"]) == (iso(0), "1969-12-31T00:00:00-00:44:30")
    assert "start of window (Africa/Monrovia, -00:44:30)" in Path("p.svg").read_text()
    Path("ends.csv").write_text("window,v\n0001-01-01,a\n9999-12-31,b\n")
    assert cli("entropy", "ends.csv", *call[2:-1], "+05:30", "--plot", "p.svg").status == 0
    cli(*call, "--output", "out.parquet")
    stored = pq.read_schema("out.parquet")
    assert stored.field("window").type == pa.timestamp("us", "Africa/Monrovia")
    assert not any(field.metadata for field in stored)
