import datetime as dt
import tracemalloc
import uuid
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastfunc as ff
from fastfunc.encode.containers import column_symbols
from fastfunc.encode.frames import Frame, read_key
from tests.api import twins

KINDS = {
    "arrow": (lambda table: table, lambda frame: frame),
    "pandas": (
        lambda table: table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get),
        pa.Table.from_pandas,
    ),
    "polars": (pl.from_arrow, pl.DataFrame.to_arrow),
    "lazy": (lambda table: pl.from_arrow(table).lazy(), lambda frame: frame.collect().to_arrow()),
    "duckdb": (duckdb.from_arrow, pa.table),
}
SCHEMA = pa.schema(
    {"v": pa.int64(), "a": pa.string(), "b": pa.int64(), "time": pa.timestamp("s"), "w": pa.int64()}
)
ROW = st.tuples(
    st.sampled_from([None, -1, 0, 7, 2**62]),
    st.sampled_from([None, "", "x", "é"]),
    st.sampled_from([None, 10, 9]),
    st.none() | st.integers(-9, 9),
    st.integers(0, 3),
)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=30)
@given(
    rows=st.lists(ROW, max_size=30),
    by=st.sampled_from([[], ["a"], ["b"], ["b", "a"]]),
    spans=st.sampled_from([(None, None), (None, None), (4, None), (5, 2), (2, 3)]),
    weighted=st.booleans(),
    cut=st.integers(0, 30),
)
def test_every_kind_agrees_with_the_twin(kind, rows, by, spans, weighted, cut):
    data = {name: [row[place] for row in rows] for place, name in enumerate(SCHEMA.names)}
    table = pa.table(data, schema=SCHEMA)
    frame = KINDS[kind][0](pa.concat_tables([table[:cut], table[cut:]]))
    window, step = (span and f"{span}s" for span in spans)
    weight = "w" if weighted else None
    result = ff.summarize(frame, "v", by, window=window, step=step, weight=weight, method="mle")
    assert type(result) is type(frame)
    found = KINDS[kind][1](result)
    assert found.column_names == [
        *by,
        *["window"][: bool(window)],
        "n",
        "distinct",
        "coverage",
        "entropy",
    ]
    keys = [data[name] for name in by]
    expected = twins.summarize(data["v"], keys, data["time"], data.get(weight), *spans)
    assert twins.rows_of(found) == expected


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"alpha": 2, "base": 2},
        {"interval": 0.9, "window": "1m", "step": "20s"},
        {"method": "shrinkage", "support": 99, "weight": "w"},
        {"method": "bub", "support": 60},
    ],
)
def test_it_is_the_commands_table(options, cli, tmp_path):
    rng = np.random.default_rng(1)
    columns = {"v": 50, "k": 4, "w": 4}
    table = pa.table({name: rng.integers(0, size, 200) for name, size in columns.items()})
    table = table.append_column("time", pa.array(rng.integers(0, 200, 200), pa.timestamp("ms")))
    pq.write_table(table, source := tmp_path / "in.parquet")
    flags = [part for name, value in options.items() for part in (f"--{name}", value)]
    cli("entropy", source, "--value", "v", "--by", "k", "--output", tmp_path / "o.parquet", *flags)
    assert ff.summarize(table, "v", "k", **options).equals(pq.read_table(tmp_path / "o.parquet"))


@pytest.mark.parametrize("keys", [7, 60_000])
def test_many_blocks_equal_from_samples(keys):
    rng = np.random.default_rng(2)
    by, values = rng.integers(0, keys, 200_000), rng.integers(0, 30, 200_000)
    result = ff.summarize(pa.table({"k": by, "v": values}), "v", "k", workers=2)
    counted = ff.from_samples(values, by=by)
    expected = [counted.keys, counted.n, counted.distinct, counted.coverage, ff.entropy(counted)]
    for column, wanted in zip(result.columns, expected, strict=True):
        np.testing.assert_array_equal(column, wanted)


DAY = dt.datetime(2024, 5, 1)
PANDAS_KEYS = [
    pd.Series([1, 2], dtype="uint8"),
    pd.Series([2**63, 2**63 + 1], dtype="uint64"),
    pd.Series([False, True]),
    pd.Series([1.5, None], dtype="float32"),
    pd.Series([2**60 + 1, None], dtype="Int64"),
    pd.Series([True, None], dtype="boolean"),
    pd.Series(["a", None], dtype="string[python]"),
    pd.Series(["a", None], dtype="string[pyarrow]"),
    pd.Series(["a", None], dtype=pd.ArrowDtype(pa.string())),
    pd.Series(["a", None], dtype=object),
    pd.Series([1, "1"], dtype=object),
    pd.Series([(1, 2), (1, 3)]),
    pd.Series([DAY, None], dtype="datetime64[ms]"),
    pd.Series([DAY, None]).dt.tz_localize("Asia/Tokyo"),
    pd.Series([dt.timedelta(1), None]),
    pd.Series(["2024-05", None], dtype="period[M]"),
    pd.Series(pd.Categorical(["a", None], ["z", "a"], ordered=True)),
    pd.Series(pd.Categorical([2**60 + 1, None], [2**60, 2**60 + 1])),
    pd.cut(pd.Series([1, None]), [0, 2, 4]),
]
ARROW_KEYS = [
    pa.array(["a", None], pa.string_view()),
    pa.array([b"\xff", None]),
    pa.array([None, None]),
    pa.array([1, None], pa.date32()),
    pa.array([1, None], pa.time32("s")),
    pa.array([Decimal("-1.5"), Decimal("1.5")]),
    pa.array([5, None]).dictionary_encode(),
    pa.array(["a", None], pa.dictionary(pa.int8(), pa.string(), ordered=True)),
    pa.array([uuid.UUID(int=1).bytes, None], pa.uuid()),
]
POLARS_KEYS = [
    pl.Series(["a", None], dtype=pl.Categorical),
    pl.Series(["a", None], dtype=pl.Enum(["z", "a"])),
    pl.Series([2**100, None], dtype=pl.Int128),
    pl.Series([DAY, None]).dt.replace_time_zone("Asia/Tokyo"),
    pl.Series([dt.time(1), None]),
]
SHAPES = [{"by": "k"}, {"by": ["k", "c"]}, {"by": "k", "window": "1d"}]
OTHERS = {"v": [1, 2, 3], "c": [0, 0, 0], "time": [DAY] * 3}


@pytest.mark.parametrize("key", PANDAS_KEYS, ids=lambda key: str(key.dtype))
def test_pandas_keys_keep_their_type(key):
    frame = pd.DataFrame({"k": key.iloc[[1, 0, 1]], **OTHERS})
    for shape in SHAPES:
        result = ff.summarize(frame, "v", **shape)
        pd.testing.assert_series_equal(result["k"], key, check_names=False, check_exact=True)
        assert result["n"].tolist() == [1, 2]
        assert ff.summarize(frame[:0], "v", **shape).dtypes.equals(result.dtypes)


@pytest.mark.parametrize("key", ARROW_KEYS, ids=lambda key: str(key.type))
def test_arrow_keys_keep_their_type(key):
    table = pa.table({"k": pa.chunked_array([key[1:], key]), **OTHERS})
    for shape in SHAPES:
        result = ff.summarize(table, "v", **shape)
        assert result["k"].type == key.type
        assert result["k"].to_pylist() == list(dict.fromkeys(key.to_pylist()))
        assert ff.summarize(table[:0], "v", **shape).schema == result.schema


@pytest.mark.parametrize("key", POLARS_KEYS, ids=lambda key: str(key.dtype))
def test_polars_keys_keep_their_type(key):
    frame = pl.DataFrame({"k": key[[1, 0, 1]], **OTHERS})
    for shape in SHAPES:
        result = ff.summarize(frame, "v", **shape)
        assert result["k"].equals(key, check_dtypes=True)
        assert ff.summarize(frame[:0], "v", **shape).schema == result.schema


def test_a_relation_keeps_its_types_and_its_connection():
    connection = duckdb.connect()
    source = connection.sql(
        """select 'a'::enum('b', 'a') "e""x", 3::hugeint N, md5('')::uuid u, 1 v"""
    )
    result = ff.summarize(source, "v", ['e"x', "N", "u"])
    assert result.columns[:4] == ['e"x', "by_N", "u", "n"]
    assert result.types[:3] == source.types[:3]
    assert len(result.join(source, "u")) == 1


def test_a_lazy_frame_computes_only_the_needed_columns():
    frame = pl.LazyFrame({"v": ["a", "b"]}).with_columns(bad=pl.col("v").cast(pl.Int64))
    assert ff.summarize(frame, "v").collect()["n"].to_list() == [2]


def test_names_that_clash_or_are_not_strings():
    frame = pd.DataFrame({0: [1, 1], 1: [5, 6], "n": [2, 2]})
    assert list(ff.summarize(frame, 1, [0, "n"]))[:3] == [0, "by_n", "n"]
    assert ff.summarize(frame, 0, 0)["n"].tolist() == [2]


MOMENTS = [dt.datetime(2024, 3, 31, hour, 30, tzinfo=dt.UTC) for hour in (0, 1, 1)]


@pytest.mark.parametrize(
    "times",
    [
        *(pa.array([*MOMENTS, None], pa.timestamp(unit)) for unit in ("s", "ms", "us", "ns")),
        pa.array([*MOMENTS, None], pa.timestamp("ns", "Europe/Paris")),
        pa.array(["2024-03-31T01:30+01:00", "2024-03-31 01:30", "31/Mar/2024:03:30:00 +0200", ""]),
        pa.array([*map(str, MOMENTS), None]).dictionary_encode(),
        pa.array([*(int(moment.timestamp()) for moment in MOMENTS), None]),
        pa.array([*(moment.timestamp() for moment in MOMENTS), float("nan")]),
    ],
    ids=lambda times: str(times.type),
)
@pytest.mark.parametrize("kind", ["arrow", "pandas", "polars"])
def test_times_of_every_form_give_windows_in_utc(times, kind):
    into, back = KINDS[kind]
    frame = into(pa.table({"v": [1, 2, 3, 4], "at": times}))
    result = back(ff.summarize(frame, "v", time="at", window=dt.timedelta(hours=1)))
    assert result["window"].type == pa.timestamp("us", "UTC")
    assert result["window"].to_pylist() == [moment.replace(minute=0) for moment in MOMENTS[:2]]
    assert result["n"].to_pylist() == [1, 2]


def test_dates_and_nanoseconds_before_1970():
    for times in (pd.Series([dt.date(1969, 12, 31)]), pd.to_datetime(pd.Series([-1]), unit="ns")):
        result = ff.summarize(pd.DataFrame({"v": [1], "time": times}), "v", window="1d")
        assert result["window"].tolist() == [pd.Timestamp("1969-12-31", tz="UTC")]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"value": "x"}, ValueError, "value='x' is not a column. The frame has: 'v'"),
        ({"by": np.array([1, 2])}, TypeError, "by must name a column"),
        ({"by": "lists"}, TypeError, "nested type"),
        ({"by": "span"}, TypeError, "no order"),
        ({"value": "lists"}, TypeError, "holds lists"),
        ({"window": "1h"}, ValueError, "window needs time"),
        ({"step": "1h"}, ValueError, "step needs window"),
        ({"window": "1h", "time": "text"}, ValueError, "row 1, '01/02/2024', has a day and"),
        ({"window": "1h", "time": "far"}, ValueError, "row 1 is not in the years"),
        ({"window": "1h", "time": "lists"}, TypeError, "column of times"),
        ({"weight": "v"}, ValueError, "'v' in row 1 is -2"),
        ({"weight": "huge"}, ValueError, "add up to 2\\^63"),
        ({"alpha": 2, "interval": 0.9}, ValueError, "not both"),
    ],
)
def test_bad_calls_name_the_cause(options, error, words):
    columns = {"v": [1, -2], "lists": [[1], [2]], "text": ["2024-01-01", "01/02/2024"]}
    columns |= {"huge": [2**62] * 2, "far": pa.array([0, 2**60], pa.timestamp("s"))}
    columns["span"] = [pa.MonthDayNano([1, 0, 0])] * 2
    with pytest.raises(error, match=words):
        ff.summarize(pa.table(columns), **{"value": "v", **options})


def test_numbers_that_may_not_be_unix_times_warn():
    with pytest.warns(UserWarning, match="1970s") as caught:
        ff.summarize(pa.table({"v": [1], "time": [45413]}), "v", window="1d")
    assert caught[0].filename == __file__


def test_only_frames_are_taken():
    with pytest.raises(TypeError, match="not dict"):
        ff.summarize({"v": [1]}, "v")


def test_one_undersampled_stream_warns():
    with pytest.warns(ff.UndersampledWarning):
        ff.summarize(pa.table({"v": range(60)}), "v")


@pytest.mark.parametrize("make", [pa.table, pl.DataFrame, lambda d: pd.DataFrame(d, copy=False)])
def test_numeric_columns_are_not_copied(make):
    numbers = np.arange(100)
    column = Frame(make({"v": numbers})).read(["v"])["v"]
    for cells in (column, read_key(column, "v").cells):
        assert np.shares_memory(column_symbols(cells, "v", 1).labels, numbers)


@pytest.mark.parametrize("kind", KINDS)
def test_strings_do_not_become_objects(kind):
    texts = pa.array([letter * 4000 for letter in "abcde"])
    frame = KINDS[kind][0](pa.table({"k": texts.take(np.arange(5000) % 5), "v": [0] * 5000}))
    ff.summarize(frame, "k", "k")
    tracemalloc.start()
    ff.summarize(frame, "k", "k")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * 4000 / 10
