"""Times packed into digits, and those that a source's first rows must explain."""

import json
import random
from datetime import datetime, timedelta
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastfunc as ff
from fastfunc.errors import DataError
from fastfunc.read.blocks import Position
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import read
from tests.read.helpers import collect, micros, parse
from tests.read.test_times import stamped, times

OPTIONS = ReadOptions((), "time")


@pytest.fixture
def readers(tmp_path):
    """Each gives the times of some cells, from another kind of source."""

    def text(cells):
        (path := tmp_path / "a.csv").write_text("".join(f"x,{own}\n" for own in ["time", *cells]))
        return [row[0] for row in collect(read(path, OPTIONS, block_bytes=30)).rows]

    def array(cells):
        document = json.dumps([{"k": 1, "time": own} for own in cells])
        return [row[1] for row in parse(document, "k", time="time", step=40).rows]

    def parquet(cells):
        pq.write_table(pa.table({"time": cells}), path := tmp_path / "a.parquet", row_group_size=2)
        return [row[0] for row in collect(read(path, OPTIONS)).rows]

    def frame(cells):
        table = pa.table({"time": cells, "k": range(len(cells))})
        found = ff.summarize(table, "k", by="k", window="1ms", method="mle").sort_by("k")
        return list(map(micros, found["window"].to_pylist()))

    return text, array, parquet, frame


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        (20240125, "2024-01-25"),
        (20240125.0, "2024-01-25"),
        (202401251330, "2024-01-25T13:30"),
        (20240125133000, "2024-01-25T13:30"),
        ("20240125133000.5", "2024-01-25T13:30:00.5"),
        ("20240125T133000.123Z", "2024-01-25T13:30:00.123"),
        ("20240125T1430+0100", "2024-01-25T13:30"),
        ("20240125 13:30:00", "2024-01-25T13:30"),
        ("1.7061894e9", "2024-01-25T13:30"),
        ("1.7061894E+18", "2024-01-25T13:30"),
        (2024012513, "2034-02-20T01:41:53"),
        (946684800000, "2000-01-01"),
    ],
)
def test_packed_and_scaled_numbers(cell, meant, readers):
    for reader in readers:
        assert reader([cell]) == [micros(meant)]


def test_packed_times_match_the_standard_library():
    rng = random.Random(11)
    moments = [datetime(1900, 1, 1) + timedelta(0, rng.randrange(6 * 10**9)) for _ in range(300)]
    for form in ("%Y%m%d", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%S"):
        texts = [moment.strftime(form) for moment in moments]
        expected = [micros(datetime.strptime(text, form)) + 3600 * 10**6 for text in texts]
        assert times(texts, timezone="-01:00") == expected


def test_exponents_match_decimal():
    rng = random.Random(12)
    texts = [
        f"{rng.randrange(999)}.{rng.randrange(10**9)}e{rng.randint(-12, 8)}" for _ in range(999)
    ]
    assert times(texts, time_format="s") == [int(Decimal(text) * 10**6) for text in texts]


@pytest.mark.filterwarnings("ignore:.*1970s")
def test_among_early_unix_times_none_is_a_date(readers):
    days = [day * 86_400_000 for day in range(2300, 2330)]
    assert any(times([day]) != [day * 1000] for day in days)
    for reader in readers:
        assert reader(days) == [day * 1000 for day in days]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y %H:%M", "%d.%m.%Y %H:%M:%S", "%m-%d-%Y"])
def test_one_date_settles_the_order(form, readers):
    moments = [datetime(2024, 1, day) for day in (1, 2, 3, 4, 12, 13, 5)]
    texts = [moment.strftime(form) for moment in moments]
    contrary = datetime(2024, 1, 25).strftime(form.translate(str.maketrans("dm", "md")))
    for reader in readers:
        assert reader(texts) == list(map(micros, moments))
        with pytest.raises(DataError, match="not in the order of an earlier date"):
            reader([*texts, contrary])
        with pytest.raises(DataError, match="could be swapped"):
            reader(texts[:5])


def test_only_the_first_rows_settle_it_and_only_for_their_mark():
    for step in (None, 50):
        with pytest.raises(DataError, match=r"line 2: .* could be swapped"):
            parse("k,time\n" + "x,01/02/2024\n" * 199 + "x,13/02/2024\n", time="time", step=step)
    with pytest.raises(DataError, match=r"line 3: .* could be swapped"):
        times(["25.01.2024", "01/02/2024"])


def test_the_order_holds_wherever_reading_starts(cli, tmp_path):
    log, state = tmp_path / "a.csv", tmp_path / "state"
    for text in ("v,time\nx,31/01/2024\n", "v,time\nx,31/01/2024\nx,01/02/2024\n"):
        log.write_text(text)
        outcome = cli("entropy", log, "--value", "v", "--window", "1d", "--state", state)
    assert outcome.status == 0 and "2024-02-01" in outcome.out
    table = pa.table({"time": ["31/01/2024", "01/02/2024"]})
    pq.write_table(table, path := tmp_path / "a.parquet", row_group_size=1)
    assert collect(read(path, OPTIONS, position=Position(1, 1))).rows == [(micros("2024-02-01"),)]


@pytest.mark.parametrize("dates", [(20240102, 20240113), ("02/01/2024", "13/01/2024")])
def test_such_dates_beside_a_time(dates, tmp_path):
    expected = [(micros(f"2024-01-{day}T13:30"),) for day in ("02", "13")]
    (text := tmp_path / "a.csv").write_text("date,time\n{},13:30:00\n{},133000\n".format(*dates))
    table = pa.table({"date": dates, "time": ["13:30:00"] * 2})
    pq.write_table(table, typed := tmp_path / "a.parquet")
    assert collect(read(text, OPTIONS)).rows == collect(read(typed, OPTIONS)).rows == expected


@pytest.mark.parametrize("number", ["515", "1340", "41285.25"])
def test_small_numbers_land_in_1970_with_a_warning(number):
    result = stamped([number])
    (note,) = result.notes
    assert result.rows == [(b"x", float(number) * 10**6)]
    assert "--time-format" in note and ("--time-format excel" in note) == ("." in number)
    assert not stamped([number], time_format="s").notes
