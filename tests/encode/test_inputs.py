"""Every kind of container and value, including those that have tripped other tools."""

import array
import datetime as dt
import decimal
import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import fastfunc as ff
from tests.naive import unpacked

NUMBERS, WORDS = [9, 9, 9, 4], ["nine", "nine", "nine", "four"]
DATES = [dt.date(2020, 1, day) for day in NUMBERS]
TIMES = [dt.datetime(2020, 1, day, tzinfo=dt.UTC) for day in NUMBERS]


def plugin(data, **options):
    return ff.entropy(data, method="mle", **options)


def near(expected):
    return pytest.approx(expected, abs=1e-6, nan_ok=True)


def categories(indices, dictionary):
    return pa.DictionaryArray.from_arrays(pa.array(indices, pa.int8()), dictionary)


THREE_AND_ONE = [
    NUMBERS,
    tuple(NUMBERS),
    WORDS,
    DATES,
    bytes(NUMBERS),
    array.array("i", NUMBERS),
    [word.encode() for word in WORDS],
    [1, 1.0, True, "1"],
    ["a", "a", "a", "a\0"],
    [2**53 + 1, 2**53 + 1, 2**53 + 1, float(2**53)],
    [2**200] * 3 + [2**200 + 1],
    np.array([9, 0, 9, 0, 9, 0, 4, 0])[::2],
    np.frombuffer(b"\0" + np.array(NUMBERS).tobytes(), np.int64, offset=1),
    np.array([True, True, True, False]),
    *(
        np.array(NUMBERS, kind)
        for kind in ["u1", ">i4", ">f8", "f2", "f4", "g", "D", "M8[D]", "m8[s]", "O"]
    ),
    *(np.array(WORDS, kind) for kind in ["U", ">U4", "S", "T", "O"]),
    np.array([(1, 0.0), (1, 0.0), (1, -0.0), (2, 0.0)], "i4,f8"),
    pd.Series(NUMBERS, index=[3, 2, 1, 0]),
    pd.Series(NUMBERS, dtype="Int64"),
    pd.Series(WORDS),
    pd.Series(TIMES),
    pd.Series([(1, 2)] * 3 + [(2, 1)]),
    pd.Index(WORDS),
    pd.Categorical(WORDS, ["unused", "nine", "four"]),
    pd.Series([1, 1, 1, "1"], dtype="category"),
    pd.Series(pd.cut(NUMBERS, [0, 5, 10])),
    pd.Series(pd.PeriodIndex(DATES, freq="D")),
    *(pl.Series(values) for values in (NUMBERS, WORDS, DATES, TIMES)),
    pl.Series(NUMBERS, dtype=pl.Int128),
    pl.Series(WORDS, dtype=pl.Categorical),
    pl.Series(WORDS, dtype=pl.Enum(["four", "nine"])),
    *(
        pa.array(values)
        for values in (NUMBERS, DATES, TIMES, [decimal.Decimal(n) for n in NUMBERS])
    ),
    *(
        pa.array(["x", *WORDS], kind)[1:]
        for kind in (pa.string(), pa.large_binary(), pa.string_view())
    ),
    pa.array([word.encode() for word in WORDS], pa.binary(4)),
    pa.array([False] * 9 + [True, True, True, False])[9:],
    pa.chunked_array([[9], [], [9, 9, 4]]),
    pa.chunked_array([categories([0, 0], ["a", "b"]), categories([1, 0], ["b", "a"])]),
    categories([0, 1, 0, 2], ["a", "a", "b"]),
]


@pytest.mark.parametrize("values", THREE_AND_ONE, ids=lambda values: type(values).__name__)
def test_containers_as_values_and_as_keys(values):
    before = repr(values)
    assert plugin(values) == near(0.562335)
    grouped = ff.from_samples([0, 1, 2, 3], by=values)
    assert sorted(grouped.n) == [1, 3]
    assert len(grouped.keys) == 2
    assert repr(values) == before


def test_read_only_memory_map(tmp_path):
    np.save(tmp_path / "values.npy", NUMBERS)
    assert plugin(np.load(tmp_path / "values.npy", mmap_mode="r")) == near(0.562335)


def test_an_array_is_samples_and_counts_come_through_from_counts():
    assert plugin(iter(NUMBERS)) == near(0.562335)
    assert plugin(ff.from_counts(NUMBERS)) == near(1.341399)
    assert plugin(ff.from_counts(Counter(WORDS))) == near(0.562335)
    assert type(plugin(NUMBERS)) is float


def test_extreme_labels():
    assert plugin(np.array([-5, -5, 0, 2**62])) == near(1.039721)
    assert plugin(np.array([2**63, 2**63 + 1], np.uint64)) == near(0.693147)
    assert plugin([2**63, 2**63 + 1, -1, -1]) == near(1.039721)
    for container in (list, np.array, pa.array, pl.Series):
        assert plugin(container([0.0, -0.0])) == 0


def test_patterned_labels_give_the_result_of_random_ones():
    rng = np.random.default_rng(0)
    codes = rng.integers(0, 3000, (3, 5000))
    expected = ff.entropy(rng.integers(0, 2**63, 3000)[codes]).tolist()
    assert ff.entropy(codes).tolist() == ff.entropy(codes << 32).tolist() == expected


TWO_MISSING = [
    [9, None, 9, float("nan"), 9, 4],
    ["a", pd.NA, "a", pd.NaT, "a", "b"],
    [9, np.ma.masked, 9, np.datetime64("NaT", "s"), 9, 4],
    np.array([9, np.nan, 9, -np.nan, 9, 4]),
    np.array([9, np.nan, 9, np.nan, 9, 4], complex),
    np.array([9, "NaT", 9, "NaT", 9, 4], "M8[D]"),
    np.ma.array([9, 9, 9, 4, 9, 4], mask=[0, 1, 0, 1, 0, 0]),
    np.ma.array([-128, 0, -128, 0, -128, 127], np.int8, mask=[0, 1, 0, 1, 0, 0]),
    np.ma.array([9, np.nan, 9, 4, 9, 4], mask=[0, 0, 0, 1, 0, 0]),
    pa.array([-(2**63), None, -(2**63), None, -(2**63), 2**63 - 1]),
    pa.array([None, 9, None, 9, float("nan"), 9, 4])[1:],
    pa.chunked_array([["", None], [""], [None, "", "b"]]),
    categories([0, None, 0, 1, 0, 2], ["a", None, "b"]),
    pd.Series([9, None, 9, None, 9, 4], dtype="Int8"),
    pd.Series(["a", None, "a", None, "a", "b"], dtype="category"),
    pl.Series([True, None, True, None, True, False]),
]


@pytest.mark.parametrize("values", TWO_MISSING, ids=lambda values: type(values).__name__)
def test_missing_values_and_keys(values):
    assert unpacked(ff.from_samples(values)) == [{1: 1, 3: 1}]
    assert unpacked(ff.from_samples(values, missing="symbol")) == [{1: 1, 2: 1, 3: 1}]
    with pytest.raises(ValueError, match="missing entry at position 1"):
        ff.from_samples(values, missing="raise")
    assert ff.from_samples(
        values, by=[0, 1, 0, 1, 2, 2], weights=[1, 2, 3, 4, 5, 6]
    ).n.tolist() == [4, 0, 11]
    grouped = ff.from_samples(np.zeros(6), by=values, missing="raise")
    assert grouped.n[-1] == 2
    assert pd.isna(grouped.keys).tolist() == [False, False, True]


@pytest.mark.parametrize(
    "nothing",
    [
        [],
        [None],
        np.array([]),
        np.array([], "U3"),
        pa.nulls(3),
        pa.chunked_array([], pa.string()),
        categories([None], pa.array([], pa.string())),
        pl.Series([], dtype=pl.Categorical),
    ],
)
def test_an_empty_stream_is_nan(nothing):
    data = ff.from_samples(nothing)
    assert (data.n, data.distinct) == (0, 0)
    assert np.isnan(
        [ff.entropy(data), data.coverage, ff.renyi(data, 0.5), ff.power_sum(data, 2)]
    ).all()
    assert len(ff.from_samples(nothing, by=nothing).keys) == min(len(nothing), 1)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (np.array([5, -7, 5, 0]), [-7, 0, 5]),
        (np.array([2**63, 1, 2**63, 2], np.uint64), [1, 2, 2**63]),
        (np.array([2.5, -1.0, 2.5, -0.5]), [-1.0, -0.5, 2.5]),
        ([2**63, -1, 2**63, 0], [-1, 0, 2**63]),
        (["é", "B", "é", "a"], ["B", "a", "é"]),
        (pa.array(["é", "B", "é", "a"]), ["B", "a", "é"]),
        (pd.Categorical(["c", "a", "c", "b"], ["c", "b", "a"]), ["a", "b", "c"]),
        (["x", 2, "x", 10], [2, 10, "x"]),
        ([(2, "a"), (1, "a"), (2, "a"), (1, "b")], [(1, "a"), (1, "b"), (2, "a")]),
        (pa.array([None, 2**62 + 1, None, 2**62 + 2]), [2**62 + 1, 2**62 + 2, None]),
    ],
)
def test_keys_are_sorted(keys, expected):
    data = ff.from_samples([1, 2, 3, 4], by=keys)
    assert data.keys.tolist() == expected
    assert data.n.tolist() == [1, 1, 2]
    assert plugin([1, 2, 3, 4], by=keys) == near([0, 0, 0.693147])


@pytest.mark.parametrize(
    "rows",
    [
        [[1, 1, 2], [], [5, 6]],
        [np.array([1, 1, 2]), np.array([]), np.array([2**62, 2**62 + 1])],
        [pd.Series(["a", "a", "b"]), (), pa.array([5, None, 6])],
        pd.Series([[1, 1, 2], [], [5, 6]]),
        pa.array([[0], [1, 1, 2], None, [5, 6]])[1:],
        pl.Series([["a", "a", "b"], [], ["c", "d"]]),
        np.array([[1, 1, 2], [np.nan] * 3, [5, 6, np.nan]]),
        pl.DataFrame({"a": [1, None, 2**62], "b": [1, None, 2**62 + 1], "c": [2.0, None, None]}),
        pd.DataFrame({"a": ["x", None, "y"], "b": ["x", None, "z"], "c": [2.0, None, None]}),
    ],
    ids=lambda rows: type(rows).__name__,
)
def test_batches(rows):
    assert unpacked(ff.from_samples(rows)) == [{1: 1, 2: 1}, {}, {1: 2}]


def test_axes():
    rng = np.random.default_rng(0)
    cube, weights = rng.integers(0, 4, (2, 3, 4, 5))
    for axis in range(3):
        expected = np.apply_along_axis(ff.entropy, axis, cube)
        assert np.array_equal(ff.entropy(cube, axis=axis), expected)
        assert np.array_equal(
            ff.from_samples(cube, axis=axis, weights=weights).n, weights.sum(axis)
        )
        assert np.array_equal(ff.from_counts(cube, axis=axis).n, cube.sum(axis))
    assert np.array_equal(ff.entropy(cube[0].tolist(), axis=0), ff.entropy(cube[0].T))
    assert ff.from_samples([[1, 2], [3]], weights=[[5, 6], [7]]).n.tolist() == [11, 7]
    assert ff.from_samples([[1, 2], [3, 4]], weights=[[5, 6], [7, 8]], axis=0).n.tolist() == [
        12,
        14,
    ]
    assert ff.entropy(np.zeros((0, 5))).shape == (0,)
    assert np.isnan(ff.entropy(np.zeros((2, 0)))).tolist() == [True, True]


@pytest.mark.parametrize(
    "container",
    [
        list,
        np.array,
        pd.DataFrame,
        sparse.csr_matrix,
        sparse.csc_array,
        lambda rows: [dict(enumerate(row)) for row in rows],
    ],
)
def test_an_empty_row_does_not_stop_a_batch(container):
    data = ff.from_counts(container([[2, 2], [0, 0], [4, 0]]))
    assert plugin(data) == near([0.693147, np.nan, 0])
    assert data.n.tolist() == [4, 0, 4]
    assert data.coverage == near([1, np.nan, 1])


@pytest.mark.parametrize(
    "counts",
    [
        np.array([200, 200], np.uint8),
        np.array([3, 3], ">u8"),
        [10**12, 10**12],
        [2.0, 2.0],
        [2**62 - 1] * 2,
        np.array([True, True]),
        np.array([2, 2], "f2"),
        pl.Series([3, 3]),
        sparse.coo_array(np.array([3, 0, 3])),
    ],
)
def test_counts_of_any_type(counts):
    assert plugin(ff.from_counts(counts)) == near(0.693147)


def test_counts_in_any_order_agree_to_the_last_bit():
    orders = np.random.default_rng(0).permuted(np.tile([5, 2, 1, 1], (150_000, 1)), axis=1)
    alone = plugin(ff.from_counts([5, 2, 1, 1]))
    assert alone == near(1.149060)
    for workers in (1, 2):
        assert set(plugin(ff.from_counts(orders, workers=workers), workers=workers)) == {alone}


def test_a_wide_sparse_matrix_needs_little_memory():
    rows, columns = [0, 0, 0, 2, 2], [7, 7, 10**9 - 1, 3, 4]
    matrix = sparse.coo_array(([2, 1, 1, 5, 0], (rows, columns)), shape=(3, 10**9))
    ff.from_counts(matrix)
    tracemalloc.start()
    data = ff.from_counts(matrix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert plugin(data) == near([0.562335, np.nan, 0])
    assert peak < 1 << 20
    assert matrix.nnz == 5


def test_sparse_duplicates_are_summed_without_overflow():
    matrix = sparse.csr_array((np.array([200, 200], np.uint8), [0, 0], [0, 2]), shape=(1, 2))
    assert unpacked(ff.from_counts(matrix)) == [{400: 1}]
    assert ff.from_counts(matrix, axis=0).n.tolist() == [400, 0]


def test_fingerprints():
    assert unpacked(ff.from_fingerprint([{2: 5, 0: 9, 1: 20, 3: 0}, {}])) == [{1: 20, 2: 5}, {}]
    assert ff.from_fingerprint({1: 20, 2: 5}).coverage == pytest.approx(1 / 3)
    assert ff.entropy(ff.from_fingerprint([])).shape == (0,)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([3, -1], r"counts\[1\] is -1: it must not be negative"),
        ([0.5, 0.5], r"counts\[0\] is 0.5.*probabilities"),
        ([1, np.inf], r"counts\[1\] is inf"),
        ([1, np.nan], r"counts\[1\] is nan"),
        ([1, None], r"counts\[1\] is None"),
        ([1, "2"], r"counts\[1\] is '2': it must be a number"),
        ([1, 2**63], r"counts\[1\].*below 2\^63"),
        (np.array([1, 2**63], np.uint64), r"counts\[1\].*below 2\^63"),
        (np.array([[1, 2], [-3, 4]]), r"counts\[1, 0\] is -3"),
        ([[1], [2, -3]], r"counts\[1, 1\] is -3"),
        (np.ma.array([1, 2], mask=[0, 1]), r"counts\[1\].*missing"),
        ({"a": 1, "b": -2}, r"counts\['b'\] is -2"),
        (sparse.csr_array([[0, 0], [0, -4]]), r"counts\[1, 1\] is -4"),
        ([2**62, 2**62], r"stream 0 add up to 2\^63"),
        ([[1], [2**62] * 5], r"stream 1 add up to 2\^63"),
        (sparse.coo_array(([2**62] * 4, ([1] * 4, [0] * 4))), r"stream 1 add up to 2\^63"),
    ],
)
def test_bad_counts(counts, message):
    with pytest.raises(ValueError, match=message):
        ff.from_counts(counts)


@pytest.mark.parametrize(
    "fingerprint",
    [{1: -1}, {-1: 1}, {1.5: 1}, {"1": 1}, {2**32: 2**32}, {2**62: 1, 2**61: 2}, [1, 2], 5],
)
def test_bad_fingerprints(fingerprint):
    with pytest.raises((TypeError, ValueError), match=r"fingerprint|add up"):
        ff.from_fingerprint(fingerprint)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1, 2, 3], {"offsets": [0, 2, 1, 3]}, r"offsets\[2\] is 1 after 2"),
        ([1, 2, 3], {"offsets": [0, 4]}, "from 0 to the number of values, 3"),
        ([1, 2, 3], {"offsets": [1, 3]}, "from 0 to the number of values, 3"),
        ([1, 2, 3], {"offsets": []}, "m \\+ 1 boundaries"),
        ([1, 2, 3], {"by": [1, 2]}, "its length is 2 and there are 3"),
        ([1, 2], {"by": [[1, 2], [3, 4]]}, "by must be one column"),
        ([1, 2], {"by": [1, 2], "offsets": [0, 2]}, "not both"),
        ([[1, 2]], {"by": [1]}, "must be one column"),
        ([1, 2], {"weights": [1]}, "weights must have the shape"),
        ([[1, 2], [3]], {"weights": [[1], [2, 3]]}, "weights must have the shape"),
        ([1, 2], {"weights": [1, 0.5]}, r"weights\[1\] is 0.5"),
        ([1, 1], {"weights": [2**62, 2**62]}, "weights of stream 0 add up"),
        ([1, 2], {"missing": "ignore"}, "missing must be"),
        ([1, 2], {"axis": 1}, "axis 1 is out of bounds"),
        ([[1, 2], [3]], {"axis": 0}, "rows of equal length"),
        ([[1, 2], 3], {}, r"values\[1\]"),
        ([{}, {}], {}, "dict at position 0"),
        ({"a": 1}, {}, "use from_counts"),
        (sparse.eye(2), {}, "use from_counts"),
        ("text", {}, "one string"),
        (5, {}, "must be an array"),
        (np.array(5), {}, "not a single value"),
        (pa.array([{"a": 1}]), {}, "nested type"),
    ],
)
def test_bad_samples(values, options, message, monkeypatch):
    monkeypatch.setattr("fastfunc.api.counting.count", lambda *_: pytest.fail("counting began"))
    with pytest.raises((TypeError, ValueError), match=message):
        ff.from_samples(values, **options)


@pytest.mark.parametrize("stream", [[1], (1,), range(2), np.zeros(2)])
def test_a_stream_after_single_values_is_refused(stream):
    with pytest.raises(TypeError, match=r"mixes lists with single values, such as values\[0\]"):
        ff.from_samples(["a", "b", stream])


def test_equality_in_a_list_is_pythons():
    assert ff.from_samples(["1", b"1", 1, 1.0, True, None, "1"]).distinct == 3
