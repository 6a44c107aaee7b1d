import os
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastfunc.errors import DataError, UsageError
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import read
from tests.read.helpers import collect, micros, parse


def stamped(texts, **flags):
    return parse("k\tt\n" + "".join(f"x\t{text}\n" for text in texts), "k", time="t", **flags)


def times(texts, **flags):
    return [row[1] for row in stamped(texts, **flags).rows]


SAME_INSTANT = """\
2024-01-25T13:30:00Z|2024-01-25 13:30|2024-01-25t13:30:00.000z|2024-01-25T19:00:00+05:30
2024-01-25 08:30:00 -0500|2024-01-25T14:30+01|2024/1/25 1:30 PM|2024-01-25 13:30:00,0 UTC
20240125T133000Z|25/Jan/2024:14:30:00 +0100|25 January 2024 13:30|Jan 25, 2024 1:30:00 pm
Thu, 25 Jan 2024 13:30:00 GMT|Thu Jan 25 13:30:00 UTC 2024|Jan 25 13:30:00|25.01.2024 13:30
1/25/2024 13:30|1706189400|1706189400.0|1706189400000|1706189400000000|1706189400000000999"""


def test_the_usual_forms_in_any_mixture():
    texts = SAME_INSTANT.replace("\n", "|").split("|")
    texts += reversed(texts)
    assert times(texts, year=2024) == [1_706_189_400_000_000] * len(texts)


@pytest.mark.parametrize(
    "text",
    [
        *("2023-02-29", "2024-13-01", "2024-01-00", "2024-01-01T25:00", "2024-01-01T10:61"),
        *("2024-01-01 10:00 EST", "2024-01-01T10:00+25:00", "1/2/24", "12:30", "0000-01-01"),
        *("20240132133000", "9" * 30, "1e99", "2024-01-01 13:00 PM", "Foo 1 2024", "-"),
    ],
)
def test_what_is_no_time_is_skipped(text):
    result = stamped(["0", text])
    assert result.rows == [(b"x", 0)]
    assert result.skipped == [(3, f"the time '{text}' is in no known form: see --time-format")]


@given(
    st.lists(st.datetimes(datetime(1000, 1, 1)), min_size=1, max_size=5),
    st.sampled_from(["%d/%m/%Y %H:%M:%S.%f", "%A, %B %d %Y %I:%M %p", "%Y%j", "%y%m%d %H%%"]),
)
def test_times_match_the_standard_library(moments, form):
    assert times([moment.isoformat() for moment in moments]) == list(map(micros, moments))
    texts = [moment.strftime(form) for moment in moments]
    assert times(texts, time_format=form) == [micros(datetime.strptime(t, form)) for t in texts]


def test_a_day_and_month_are_not_guessed():
    with pytest.raises(DataError, match=r"line 3: .*'01/02/2024' could be swapped.*dmy"):
        times(["05/05/2024", "01/02/2024"])
    assert times(["01/02/2024"], time_format="dmy") == [micros("2024-02-01")]
    assert times(["01/02/2024 3:00"], time_format="mdy") == [micros("2024-01-02T03:00")]


def test_numbers_in_stated_units():
    assert times(["1500", "-2"], time_format="ms") == [1_500_000, -2000]
    assert times(["45316.5625"], time_format="excel") == [micros("2024-01-25T13:30")]
    assert "excel" in stamped(["45316.5625"]).notes.pop()


@pytest.mark.parametrize("zone", ["Europe/Paris", "America/Sao_Paulo", "Australia/Lord_Howe"])
def test_zones_match_zoneinfo_through_a_year(zone):
    moments = [datetime(2018, 1, 1) + timedelta(minutes=50 * k) for k in range(10_600)]
    expected = [micros(moment.replace(tzinfo=ZoneInfo(zone))) for moment in moments]
    assert times(map(str, moments), timezone=zone) == expected


def test_a_zone_is_only_for_times_without_an_offset():
    texts = ["1970-01-01 05:30", "1970-01-01 00:00Z", "0"]
    assert times(texts, timezone="+05:30") == times(texts, timezone="asia/kolkata") == [0, 0, 0]
    assert "repeats" in stamped(["2024-10-27 02:30"], timezone="Europe/Paris").notes.pop()


@pytest.mark.parametrize(
    "dates",
    [
        "2024-12-31 2025-01-01 2024-12-31 2025-01-01 2025-03-01",
        "2024-01-01 2023-12-31 2024-02-29 2024-09-30 2025-02-01",
        "2024-09-10 2025-01-01 2024-09-10 2024-09-11",
        " ".join(f"{year}-{month:02}-15" for year in (2024, 2025, 2026) for month in (1, 4, 7, 10)),
    ],
)
def test_syslog_crosses_new_year_wherever_blocks_are_cut(dates, tmp_path):
    moments = [datetime.fromisoformat(date) for date in dates.split()]
    path = tmp_path / "log"
    path.write_text("".join(f"{moment:%b %d %H:%M:%S} h p: m\n" for moment in moments))
    for size in (7, 1000):
        blocks = read(path, ReadOptions((), "time", year=2024), block_bytes=size, workers=3)
        assert collect(blocks).rows == [(micros(moment),) for moment in moments]


def test_without_a_year_the_file_dates_the_log(tmp_path):
    path = tmp_path / "log"
    path.write_text("Dec 31 23:00:00 h p: m\nFeb 29 00:00:00 h p: m\n")
    os.utime(path, (0, micros("2021-03-01") // 10**6))
    result = collect(read(path, ReadOptions((), "time")))
    assert result.rows == [(micros("2020-12-31T23:00"),)]
    assert "leap year" in result.skipped[0].reason
    assert "2020" in result.notes.pop()


@pytest.mark.parametrize(
    "flag",
    [
        {"timezone": "Mars/Olympus"},
        {"timezone": "../etc"},
        {"time_format": "%Q"},
        {"time_format": "yyyy-mm-dd"},
        {"year": 0},
        {"encoding": "rot13"},
        {"separator": "ab"},
        {"input_format": "xml"},
    ],
)
def test_a_bad_flag_is_named(flag):
    with pytest.raises(UsageError, match="--" + next(iter(flag)).replace("_", "-")):
        ReadOptions(**flag)
