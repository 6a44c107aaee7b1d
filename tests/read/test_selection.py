"""The time under whatever name, a date beside it, and the field `file`."""

from datetime import date, datetime, time

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastfunc as ff
from fastfunc.errors import UsageError
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import read
from tests.read.helpers import ACCESS, collect, micros, parse

WHEN = micros("2025-03-02T13:30:00")


@pytest.mark.parametrize("name", ["ts", "Timestamp", "@timestamp", "event_time", "Date"])
def test_the_one_obvious_time(name):
    table = f"A title, of sorts\n\nk,{name},created_at\nx,2025-03-02 13:30,2020-01-01\n"
    table = table.replace("created_at", "other") if name == "Date" else table
    assert parse(table, "k", time="time").rows == [(b"x", WHEN)]
    assert parse(f'{{"k": "x", "{name}": {WHEN}}}', "k", time="time").rows == [(b"x", WHEN)]
    frame = pa.table({"k": ["x"], name: [datetime(2025, 3, 2, 13, 30)]})
    assert micros(ff.summarize(frame, "k", window="1m")["window"][0].as_py()) == WHEN


def test_two_obvious_times_need_a_choice():
    with pytest.raises(UsageError, match="'ts' and 'timestamp': choose one with --time"):
        parse("k,ts,timestamp\nx,1,2\n", "k", time="time")
    assert parse("k,ts,time\nx,1,2\n", "k", time="time").rows == [(b"x", 2_000_000)]


@pytest.mark.parametrize(
    ("cells", "time_format"),
    [
        ("2025-03-02,13:30:00", None),
        ("2025-03-02 00:00:00,1:30 PM", None),
        ("2 Mar 2025,133000", None),
        ("2025-03-02,14:30:00+01:00", None),
        ("1999-01-01,2025-03-02 13:30", None),
        ("02/03/2025,13:30", "dmy"),
        ("02.03.25,13:30", "%d.%m.%y"),
        ("02.03.25,13h30", "%d.%m.%y %Hh%M"),
        ("2025-03-02,13h30", "%Hh%M"),
    ],
)
def test_a_date_and_a_time_in_two_columns(cells, time_format):
    for header, name in (("Date,Time", "time"), ("log_date,log_time", "log_time")):
        result = parse(f"k,{header}\nx,{cells}\n", "k", time=name, time_format=time_format)
        assert result.rows == [(b"x", WHEN)]


def test_a_time_of_day_needs_its_date():
    result = parse("date,time\n2025-03-02,13:30\n,13:30\nsoon,13:30\n", "time", time="time")
    assert (result.rows, result.skipped_count) == ([(b"13:30", WHEN)], 2)
    with pytest.raises(UsageError, match="days could not be told apart"):
        parse("k,time\nx,13:30\n", "k", time="time", time_format="%H:%M")


def test_typed_dates_and_times_and_the_file(tmp_path):
    path = tmp_path / "a.parquet"
    pq.write_table(pa.table({"date": [date(2025, 3, 2)], "time": [time(13, 30)]}), path)
    assert collect(read(path, ReadOptions(("file",), "time"))).rows == [(bytes(path), WHEN)]
    assert collect(read(path, ReadOptions(("file",)))).rows == [(bytes(path),)]


def test_every_format_has_the_field_file():
    for text, field in (
        (ACCESS, "user"),
        ("u\nann\n", "u"),
        ('{"u": "ann"}', "u"),
        ("Ann", "word"),
    ):
        assert parse(text, "file", field, "File", name="a").rows == [(b"a", b"ann", b"a")]
        assert parse(text, "file", name="b").rows[0] == (b"b",)
    assert parse("n,file\n1,own\n", "n", "file").rows == [(b"1", b"own")]


@pytest.mark.parametrize(
    "text",
    [
        "2025-03-02 13:30:00 +0000 UTC",
        "2025-03-02 14:30:00.000000000 +0100 CET m=+0.000012345",
        "2025-03-02 10:30:00 -0300 -03",
        "Sun Mar 02 2025 14:30:00 GMT+0100 (Central European Standard Time)",
        "Sun Mar 02 14:30:00 +0100 2025",
        "Mar 2, 2025 @ 13:30:00.000",
        "March 2nd 2025, 13:30:00.000",
    ],
)
def test_the_spellings_of_go_and_kibana(text):
    assert parse(f"k;time\nx;{text}\n", "k", time="time").rows == [(b"x", WHEN)]


def test_lines_found_after_rotation_keep_the_logs_name(cli, tmp_path):
    log, call = tmp_path / "a.log", ("--value", "user", "--by", "file", "--format", "csv")
    log.write_bytes(ACCESS)
    cli("entropy", log, *call, "--state", tmp_path / "state")
    log.write_bytes(ACCESS * 2)
    log.rename(tmp_path / "a.log.1")
    log.write_bytes(ACCESS.replace(b"ann", b"bo"))
    rows = cli("entropy", log, *call, "--state", tmp_path / "state").out.splitlines()[1:]
    assert [row.split(",")[:3] for row in rows] == [[str(log), "3", "2"]]
