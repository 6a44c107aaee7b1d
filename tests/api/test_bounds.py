"""No measure of one sample gives what no source could have."""

import math
import pickle

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfunc as ff
import fastfunc.dask
from fastfunc.estimate.methods import CLASS_NAMES, method_class

pytestmark = pytest.mark.filterwarnings("ignore::fastfunc.errors.UndersampledWarning")

COUNTS = st.lists(
    st.integers(1, 3) | st.integers(1, 60) | st.integers(1, 10**9), min_size=1, max_size=9
)
ORDERS = st.sampled_from([0, 0.3, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 40, math.inf])
FLIPS = [True, False] * 4


def assert_within(data, size, alpha, **options):
    """Every measure lies between its values for a constant and for `size` equal symbols."""
    slack, most = 1 + 1e-12, math.log(size)
    assert 0 <= ff.entropy(data, **options) <= most * slack
    assert 0 <= ff.renyi(data, alpha, **options) <= most * slack
    assert 1 <= ff.hill(data, alpha, **options) <= size * slack
    assert 0 <= ff.gini_simpson(data, **options) <= (1 - 1 / size) * slack
    if alpha not in (0, 1, math.inf):
        even = size ** (1 - alpha)
        assert min(1, even) / slack <= ff.power_sum(data, alpha, **options) <= max(1, even) * slack
        assert 0 <= ff.tsallis(data, alpha, **options) <= (1 - even) / (alpha - 1) * slack


@given(COUNTS, st.integers(0, 3), ORDERS, st.sampled_from(["jvhw", "mle"]))
def test_a_support_bounds_every_measure(counts, unseen, alpha, method):
    size = len(counts) + unseen
    assert_within(ff.from_counts(counts), size, alpha, method=method, support=size)


@given(COUNTS, st.integers(0, 3), st.sampled_from(["jvhw", "adaptive", "nsb"]))
def test_a_support_bounds_the_interval(counts, unseen, method):
    size = len(counts) + unseen
    found = ff.entropy_interval(ff.from_counts(counts), method=method, support=size)
    assert 0 <= found.low <= found.estimate <= found.high <= math.log(size) + 1e-12


@given(st.lists(st.booleans(), min_size=1, max_size=40), ORDERS, st.booleans())
def test_booleans_have_two_symbols_in_every_measure(flips, alpha, counted):
    data = ff.from_samples(flips) if counted else np.array(flips)
    assert_within(data, 2, alpha)
    assert_within(data, 2, alpha, support=100)
    assert 1 <= ff.diversity_profile(data, alpha) <= ff.richness(data) <= 2
    assert ff.richness(data, "ace", size=100) <= 2
    found = ff.entropy_interval(data, base=2)
    assert 0 <= found.low <= found.estimate <= found.high <= 1
    assert found == ff.entropy_interval(np.array(flips, int), base=2, support=2)


@pytest.mark.parametrize("method", CLASS_NAMES)
def test_booleans_have_at_most_one_bit_under_every_method(method):
    options = {"support": 50} if method_class(method).needs_support else {}
    flips = np.array([FLIPS, [True] * 7 + [False]])
    as_numbers = ff.entropy(flips.astype(int), method=method, base=2, **options)
    assert (
        ff.entropy(flips, method=method, base=2, **options).tolist()
        == np.minimum(as_numbers, 1).tolist()
    )


@pytest.mark.parametrize(
    "flips",
    [
        FLIPS,
        [*FLIPS, None],
        np.array(FLIPS, object),
        np.ma.array([*FLIPS, True], mask=[0] * 8 + [1]),
        pd.Series(FLIPS),
        pd.Series([*FLIPS, None], dtype="boolean"),
        pl.Series([*FLIPS, None]),
        pa.array([FLIPS]),
        [FLIPS, FLIPS[:4]],
    ],
    ids=lambda flips: type(flips).__name__,
)
def test_booleans_in_any_container(flips):
    assert np.all(ff.entropy(flips, base=2) == 1)
    counted = pickle.loads(pickle.dumps(ff.Accumulator().update(flips))).fingerprints()
    assert np.all(ff.entropy(pickle.loads(pickle.dumps(counted)), base=2) == 1)


def test_booleans_by_key_and_in_frames():
    frame = pd.DataFrame({"key": [1] * 4 + [2] * 4, "flip": FLIPS})
    assert ff.entropy(FLIPS, by=frame["key"], base=2).tolist() == [1, 1]
    found = ff.summarize(frame, "flip", by="key", base=2, interval=0.9)
    assert found[["entropy", "high"]].to_numpy().tolist() == [[1, 1], [1, 1]]
    with dask.config.set(scheduler="sync"):
        lazy = ff.dask.summarize(dd.from_pandas(frame, npartitions=1), "flip", by="key", base=2)
        assert lazy.compute()["entropy"].tolist() == [1, 1]


def test_what_is_not_only_booleans_may_have_more():
    three = [True, False, None] * 3
    assert ff.entropy(three, missing="symbol") == pytest.approx(math.log(3))
    counted = ff.Accumulator().update(three, missing="symbol").fingerprints()
    assert ff.entropy(counted) == pytest.approx(math.log(3))
    assert ff.entropy([True, False, 2] * 3) > math.log(3)
    assert ff.entropy(ff.Accumulator().update(FLIPS).update([2] * 4).fingerprints()) > math.log(3)
