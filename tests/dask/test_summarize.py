import os
import time
from datetime import date
from itertools import pairwise

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from distributed import get_worker
from hypothesis import given, settings
from hypothesis import strategies as st

import fastfunc as ff
from tests.api import twins
from tests.api.test_summarize import OTHERS, PANDAS_KEYS, ROW, SCHEMA


def assert_same(lazy, expected, **options):
    found = lazy.compute(**options).reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def of_parts(parts, meta=None):
    meta = parts[0][:0] if meta is None else meta
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_map(
            lambda at: parts[at], range(len(parts)), meta=meta, enforce_metadata=False
        )


def traffic(rows, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"k": rng.zipf(1.5, rows) % 300, "v": rng.zipf(1.2, rows)})
    frame["text"] = np.where(frame["v"] % 3, "/page/number/", "") + frame["v"].astype(str)
    frame["w"] = rng.integers(0, 5, rows)
    frame["time"] = pd.to_datetime(rng.integers(0, 600, rows), unit="s")
    return frame


def test_several_values():
    frame, asked = traffic(300), (["text", "v"], "w")
    lazy = ff.dask.summarize(dd.from_pandas(frame, npartitions=5), *asked)
    assert_same(lazy, ff.summarize(frame, *asked), scheduler="sync")


def test_windows_follow_a_zone():
    frame = traffic(300).assign(time=pd.date_range("2024-10-26", periods=300, freq="15min"))
    options = {"window": "1d", "step": "6h", "window_zone": "Europe/Paris"}
    lazy = ff.dask.summarize(dd.from_pandas(frame, npartitions=5), "v", **options)
    assert str(lazy.dtypes["window"].tz) == "Europe/Paris"
    assert_same(lazy, ff.summarize(frame, "v", **options), scheduler="sync")


@settings(max_examples=12)
@given(
    rows=st.lists(ROW, max_size=40),
    by=st.sampled_from([[], ["a"], ["b"], ["b", "a"]]),
    spans=st.sampled_from([(None, None), (4, None), (5, 2), (2, 3)]),
    cuts=st.lists(st.integers(0, 40), max_size=6),
)
def test_any_partitioning_agrees_with_the_twin(rows, by, spans, cuts):
    data = {name: [row[place] for row in rows] for place, name in enumerate(SCHEMA.names)}
    frame = pa.table(data, schema=SCHEMA).to_pandas(types_mapper=pd.ArrowDtype)
    edges = [0, *sorted(cuts), 40]
    parts = [frame[start:stop] for start, stop in pairwise(edges)]
    window, step = (span and f"{span}s" for span in spans)
    options = {"window": window, "step": step, "weight": "w", "method": "mle"}
    result = ff.dask.summarize(of_parts(parts), "v", by, **options).compute(scheduler="sync")
    expected = twins.summarize(data["v"], [data[k] for k in by], data["time"], data["w"], *spans)
    assert twins.rows_of(pa.Table.from_pandas(result, preserve_index=False)) == expected


@pytest.mark.parametrize(
    "key", [key for key in PANDAS_KEYS if key.dtype != object], ids=lambda key: str(key.dtype)
)
def test_keys_keep_their_type(key):
    frame = pd.DataFrame({"k": key.iloc[[1, 0, 1]], **OTHERS})
    lazy = ff.dask.summarize(of_parts([frame[:1], frame[1:]]), "k", "k")
    expected = ff.summarize(frame, "k", "k")
    assert lazy.dtypes.equals(expected.dtypes)
    assert_same(lazy, expected, scheduler="sync")


@pytest.mark.parametrize("cells", [[b"a", b"\xff"], ["a", None], [1, None], [date.min, date.max]])
def test_objects_come_back_as_they_were(cells):
    frame = pd.DataFrame({"k": pd.Series(cells * 5, dtype=object), "v": range(10)})
    lazy = ff.dask.summarize(of_parts([frame[start::5] for start in range(5)]), "v", "k")
    assert_same(lazy, ff.summarize(frame, "v", "k"), scheduler="sync")


def test_unknown_categories():
    def summarized(keys):
        frame = dd.from_dict({"k": keys, "v": range(len(keys))}, npartitions=5)
        return ff.dask.summarize(frame.astype({"k": "category"}), "v", "k").compute(
            scheduler="sync"
        )

    # The missing key has a partition of the result to itself.
    assert summarized(["a", None] * 5)["k"].cat.codes.tolist() == [0, -1]
    with pytest.raises(TypeError, match="make its categories known"):
        summarized(pd.to_timedelta(range(5)))


def test_it_is_lazy_and_checks_its_arguments_at_once():
    def never(_):
        raise AssertionError

    frame = dd.from_map(never, range(9), meta=traffic(0))
    assert ff.dask.summarize(frame, "v", "k", window="1m").optimize().npartitions == 3
    with pytest.raises(ValueError, match="not a column"):
        ff.dask.summarize(frame, "x")
    with pytest.raises(TypeError, match="must be a Dask dataframe"):
        ff.dask.summarize(traffic(1), "v")
    with pytest.raises(TypeError, match=r"fastfunc\.dask\.summarize"):
        ff.summarize(frame, "v")


def test_weights_that_overflow_only_together_are_refused():
    parts = [pd.DataFrame({"v": [value], "w": [2**61]}) for value in range(4)]
    with pytest.raises(ValueError, match=r"add up to 2\^63"):
        ff.dask.summarize(of_parts(parts), "v", weight="w").compute(scheduler="sync")


@pytest.mark.parametrize(
    "options",
    [
        {"value": "v"},
        {"value": "text", "by": "k", "weight": "w", "interval": 0.9},
        {"value": "v", "by": ["w", "text"], "window": "2m", "alpha": 2},
        {"value": "text", "by": "w", "window": "150s", "step": "1m", "base": 2},
    ],
)
def test_worker_processes_give_the_local_result_to_the_last_bit(client, options):
    frame = traffic(20_000)
    lazy = ff.dask.summarize(of_parts([frame[start::6] for start in range(6)]), **options)
    assert_same(lazy, ff.summarize(frame, **options))


def test_the_result_is_a_frame_like_any_other(client):
    frame = traffic(2000)
    lazy = ff.dask.summarize(dd.from_pandas(frame, npartitions=5), "v", "k")
    expected = ff.summarize(frame, "v", "k")
    pd.testing.assert_frame_equal(lazy.head(2), expected.head(2))
    assert lazy[lazy["n"] > 3]["distinct"].sum().compute() == expected.query("n > 3").distinct.sum()


def test_the_result_is_spread_over_partitions():
    frame = pd.DataFrame({"k": np.arange(6000), "v": 0})
    lazy = ff.dask.summarize(dd.from_pandas(frame, npartitions=12), "v", "k")
    sizes = lazy.map_partitions(len).compute(scheduler="sync")
    assert len(sizes) == 3
    assert 1500 < sizes.min() <= sizes.max() < 2500


def test_partitions_may_encode_values_differently(client):
    frame = traffic(5000)[["k", "text", "w"]]
    parts = []
    for start, width in enumerate(["int64", "int8", "uint16", "float64", "int32"]):
        part = frame[start::5].astype({"w": width})
        for name in ("k", "text"):
            part[name] = pd.Categorical(part[name], part[name].unique())
        parts.append(part)
    meta = dd.utils.clear_known_categories(parts[0][:0])
    for value, by in [("text", "k"), ("w", "text"), ("k", "w")]:
        found = ff.dask.summarize(of_parts(parts, meta), value, by).compute()
        assert (found[by].dtype == "category") == (by != "w")
        found = found.astype({by: frame[by].dtype}).reset_index(drop=True)
        pd.testing.assert_frame_equal(found, ff.summarize(frame, value, by), check_exact=True)


def test_a_worker_killed_part_way_changes_nothing(client, tmp_path):
    frame, mark = traffic(20_000), tmp_path / "killed"

    def part(start):
        # The first worker to come here after it has sent and taken messages dies on the spot.
        runs = get_worker().plugins["shuffle"].shuffle_runs.heartbeat()
        if any(run["comm"]["read"] for run in runs.values()) and not mark.exists():
            mark.write_text(str(os.getpid()))
            os._exit(1)
        time.sleep(0.05)
        return frame[start::12]

    lazy = ff.dask.summarize(dd.from_map(part, range(12), meta=frame[:0]), "text", "k")
    assert_same(lazy, ff.summarize(frame, "text", "k"))
    assert int(mark.read_text()) not in client.run(os.getpid).values()


def test_each_partition_is_read_once(client, tmp_path):
    def part(number):
        (tmp_path / os.urandom(8).hex()).touch()
        return pd.DataFrame({"k": [number], "v": [0]})

    frame = dd.from_map(part, range(6), meta={"k": "int64", "v": "int64"})
    assert len(ff.dask.summarize(frame, "v", "k").compute()) == len([*tmp_path.iterdir()]) == 6
