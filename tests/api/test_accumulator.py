import copy
import pickle
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfunc as ff
from fastfunc.count.pair_table import PairTable
from tests.count.twins import entries


def reloaded(accumulator, folder):
    accumulator.save(folder / "counts")
    return ff.Accumulator.load(folder / "counts")


def test_pairs_are_counted_and_numbered_through_growth():
    random = np.random.default_rng(0)
    firsts, seconds = random.integers(-60, 60, (2, 150_000)) << 57
    table = PairTable()
    numbers = table.number(firsts, seconds)
    expected = Counter(zip(firsts.tolist(), seconds.tolist(), strict=True))
    found = zip(table.firsts.tolist(), table.seconds.tolist(), table.counts.tolist(), strict=True)
    assert [((first, second), count) for first, second, count in found] == list(expected.items())
    assert (table.firsts[numbers] == firsts).all() and (table.seconds[numbers] == seconds).all()


def test_two_keys_under_chunking_merging_and_saving(tmp_path):
    first = ff.Accumulator().update(["a", "b"], by=[1, 1]).update([], by=[]).update([])
    second = ff.Accumulator().update(["z", "z"], by=[2, 2]).update(["c", "c"], by=[1, 1])
    for merged in (reloaded(second, tmp_path).merge(first), copy.copy(first).merge(second)):
        assert ff.entropy(merged.fingerprints(), method="mle", base=2).tolist() == [1.5, 0.0]
        assert merged.fingerprints().keys.tolist() == [1, 2]
    assert first.fingerprints().n.tolist() == [2]


NUMBERS = st.sampled_from([0, 1, -1, 2.5, -0.0, 1.0, 2**53 + 1, 2.0**53, 2**63, -(2**63), 2.0**63])
ANYTHING = NUMBERS | st.sampled_from(
    [None, float("nan"), "", "1", "é", "\udc80", b"1", 2**70, date(2025, 1, 1), Decimal("2.5")]
)


@given(st.data(), st.sampled_from(["drop", "symbol"]))
def test_any_chunking_gives_the_one_shot_result(tmp_path_factory, data, missing):
    pool = data.draw(st.sampled_from([NUMBERS, ANYTHING]))
    keys = data.draw(st.sampled_from([NUMBERS, st.sampled_from([None, "b", "a", "\udc80"])]))
    rows = data.draw(st.lists(st.tuples(pool, keys, st.integers(0, 3)), min_size=1, max_size=25))
    values, by, weights = map(list, zip(*rows, strict=True))
    cuts = sorted(data.draw(st.lists(st.integers(0, len(rows)), max_size=12)))
    parts = [ff.Accumulator() for _ in range(3)]
    for start, stop in pairwise([0, *cuts, len(rows)]):
        part = parts[data.draw(st.integers(0, 2))]
        part.update(values[start:stop], by[start:stop], weights[start:stop], missing=missing)
    total = reloaded(parts[0], tmp_path_factory.getbasetemp()).merge(parts[1]).merge(parts[2])
    expected = ff.from_samples(values, by=by, weights=weights, missing=missing)
    assert entries(total.fingerprints()) == entries(expected)
    assert total.fingerprints().keys.tolist() == expected.keys.tolist()
    assert ff.entropy(total.fingerprints()).tobytes() == ff.entropy(expected).tobytes()


DAY, NEXT = datetime(2025, 1, 1), datetime(2025, 1, 2)
# In each, the second chunk repeats the first one's last value and brings a new one.
ALIKE = {
    "widths": (np.array([1, -2], np.int32), np.array([-2, 2**40])),
    "int, float": (np.array([1, 2], ">i2"), np.array([2, 2.5], np.float32)),
    "large int, float": (np.array([2**53 + 1, 2**53]), np.array([2.0**53, 0.5])),
    "signs": (np.array([-1, 2]), np.array([2, 2**64 - 1], np.uint64)),
    "limit": (np.array([2**63 - 1, 2]), np.array([2, 2.0**63])),
    "bool": (pa.array([False, True]), [1, 2]),
    "floats": (np.array([0.1, 0.5], np.float32), pa.array([0.5, 0.1])),
    "complex": (np.array([1j, 2]), [2, 3]),
    "strings": (["a", "é"], pa.array(["é", "c"])),
    "fixed strings": (np.array(["a", "b"]), pl.Series(["b", "long"])),
    "bytes": (np.array([b"a", b"\xff"]), pa.array([b"\xff", b"c"])),
    "categories": (pd.Categorical(["a", "b"]), pd.Categorical(["b", "c"], ["z", "c", "b"])),
    "units": (np.array(["2024", "2025"], "M8[D]"), pd.Series([DAY, NEXT], dtype="M8[ns]")),
    "datetimes": ([NEXT, DAY], np.array([DAY, datetime(2020, 1, 1)], "M8[ns]")),
    "dates": (pa.array([date.min, DAY.date()]), [DAY.date(), NEXT.date()]),
    "zones": (
        pa.array([0, 1], pa.timestamp("s", "Asia/Tokyo")),
        pa.array([1000, 1001], pa.timestamp("ms", "UTC")),
    ),
    "aware": (pa.array([1, 0], pa.timestamp("s", "UTC")), [datetime.fromtimestamp(0, UTC), DAY]),
    "durations": (np.array([1, 60], "m8[s]"), [timedelta(minutes=1), timedelta(1)]),
    "times of day": (pa.array([time(1), time(2)], pa.time32("s")), pa.array([time(2), time(3)])),
    "decimals": (pa.array([Decimal("1.5"), Decimal("2.50")]), [2.5, 3.5]),
    "tuples": ([(1, "a"), (2, None)], [(2.0, None), (3, b"")]),
}


@pytest.mark.parametrize("name", ALIKE)
def test_values_and_keys_keep_their_meaning_across_types(name, tmp_path):
    for first, second in (ALIKE[name], ALIKE[name][::-1]):
        keyed = ff.Accumulator().update([0, 0], by=first)
        keyed = reloaded(keyed, tmp_path).update([0, 0], by=second)
        assert sorted(reloaded(keyed, tmp_path).fingerprints().n) == [1, 1, 2]
        if name != "tuples":
            merged = ff.Accumulator().update(first).merge(ff.Accumulator().update(second))
            assert entries(reloaded(merged, tmp_path).fingerprints()) == [{1: 2, 2: 1}]
            assert list(ff.Accumulator().update([0, 0], by=first).fingerprints().keys) == list(
                ff.from_samples([0, 0], by=first).keys
            )


@pytest.mark.parametrize(
    "chunk",
    [
        {"values": ["x", "y"], "by": np.array([DAY], "M8[s]")},
        {"values": ["x"], "by": np.array([DAY], "M8[s]"), "weights": [-1]},
        {"values": ["x"], "by": np.array([DAY], "M8[s]"), "weights": [2**63 - 2]},
        {"values": [None], "by": np.array([DAY], "M8[s]"), "missing": "raise"},
        {"values": ["x"], "by": pa.array([0], pa.timestamp("s", "UTC"))},
        {"values": np.array([1], "M8[ns]"), "by": ["x"]},
        {"values": [{}], "by": [1]},
        {"values": ["x"]},
    ],
)
def test_a_refused_chunk_changes_nothing(chunk, tmp_path):
    accumulator = ff.Accumulator().update([1, 2], by=np.array([DAY, DAY], "M8[s]"))
    accumulator.save(tmp_path / "before")
    with pytest.raises((TypeError, ValueError)):
        accumulator.update(**chunk)
    accumulator.save(tmp_path / "after")
    assert (tmp_path / "before").read_bytes() == (tmp_path / "after").read_bytes()


def test_only_a_single_stream_may_not_reach_the_limit(tmp_path):
    accumulator = ff.Accumulator().update([1, 1], by=[1, 2], weights=[2**62, 2**63 - 1])
    accumulator = reloaded(accumulator, tmp_path).update([2], by=[1], weights=[2**62 - 1])
    assert accumulator.fingerprints().n.tolist() == [2**63 - 1] * 2
    with pytest.raises(ValueError, match=r"2\^63"):
        accumulator.update([3], by=[2])


def test_empty_single_and_matrix_shapes(tmp_path):
    assert np.isnan(ff.entropy(reloaded(ff.Accumulator(), tmp_path).fingerprints()))
    assert ff.Accumulator().update([], by=[]).fingerprints().keys.tolist() == []
    assert ff.Accumulator().update([9, 9, 9, 4]).fingerprints().n == 4
    rows = ff.Accumulator().update(np.array([[1, 2], [3, 3]])).update([[1], []])
    assert entries(reloaded(rows, tmp_path).fingerprints()) == [{1: 1, 2: 1}, {2: 1}]


def test_merging_itself_pickling_and_threads():
    accumulator = ff.Accumulator()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: accumulator.update(np.arange(20_000)), range(8)))
    restored = pickle.loads(pickle.dumps(accumulator.merge(accumulator)))
    assert entries(restored.update([0]).fingerprints()) == [{16: 19_999, 17: 1}]


def test_an_object_that_needs_pickle_is_not_saved(tmp_path):
    with pytest.raises(TypeError, match="without pickle"):
        ff.Accumulator().update([object()]).save(tmp_path / "counts")
    assert not list(tmp_path.iterdir())
