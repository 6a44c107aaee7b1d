import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfunc as ff
from fastfunc.count.streams import Arrangement
from fastfunc.dependence.sequences import estimate_rates, read_sequences
from fastfunc.encode import joint as labels
from fastfunc.estimate.estimation import Estimation
from tests.dependence import naive
from tests.dependence.strategies import ENTRIES, close, masked, tables
from tests.dependence.test_information import RAW, LogSupport


@given(st.lists(st.lists(ENTRIES, max_size=25), min_size=1, max_size=4), st.integers(0, 6))
def test_no_block_crosses_a_boundary_or_a_gap(streams, memory):
    flat = masked([entry for stream in streams for entry in stream])
    offsets = np.cumsum([0, *map(len, streams)])
    expected = [naive.rate(stream, memory) for stream in streams]
    assert ff.entropy_rate(flat, memory, offsets=offsets, **RAW) == close(expected)


@given(tables(2), st.integers(0, 2))
def test_keys_keep_the_order_of_their_rows(columns, memory):
    x, keys = columns[0], [(key or 0) % 2 for key in columns[1]]
    streams = [[a for a, own in zip(x, keys, strict=True) if own == k] for k in sorted(set(keys))]
    expected = [naive.rate(stream, memory) for stream in streams]
    assert ff.entropy_rate(masked(x), memory, by=keys, **RAW) == close(expected)


@given(st.lists(ENTRIES, max_size=40), st.sets(st.integers(0, 8)))
def test_a_curve_equals_its_points(x, memories):
    sequences = read_sequences(masked(x), Arrangement(), 1)
    rates = estimate_rates(sequences, sorted(memories), Estimation("mle", workers=1, clip=False))
    assert [rate.values[0] for rate in rates] == close([naive.rate(x, m) for m in sorted(memories)])


def test_blocks_of_seventy_stay_distinct():
    expected = math.log(2) - naive.plug_in("abb")
    assert ff.entropy_rate([1] + [0] * 70, 69, method="mle") == close(expected)


@pytest.mark.parametrize("memory", [30, 62, 63, 64, 127, 200])
def test_long_memory(memory):
    x = (np.random.default_rng(memory).random(900) < 0.01).astype(np.int64)
    assert ff.entropy_rate(x, memory, **RAW) == close(naive.rate(x.tolist(), memory))


def test_passes_grow_with_the_logarithm_of_memory(monkeypatch):
    passes, joint = [], labels.joint
    monkeypatch.setattr(labels, "joint", lambda *parts: passes.append(1) or joint(*parts))
    assert ff.entropy_rate(np.arange(40_000) % 3, 2**14 - 1) == pytest.approx(0, abs=1e-6)
    assert len(passes) == 26


def test_edges():
    x = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3]
    assert ff.entropy_rate(x, 0) == ff.entropy(x)
    assert repr(ff.entropy_rate([7] * 9, 2, method=LogSupport(), support=4)) == "0.0"
    assert ff.entropy_rate(x, 3, method=LogSupport(), support=12) == close(math.log(12))
    assert math.isnan(ff.entropy_rate(x, 10)) and math.isnan(ff.entropy_rate(x, 10**30))
    assert ff.entropy_rate([0, None] * 9, 1, missing="symbol", **RAW) == close(
        naive.rate([0, 1] * 9, 1)
    )
    assert (
        ff.entropy_rate(np.column_stack([x, x]), 1, axis=0).tolist() == [ff.entropy_rate(x, 1)] * 2
    )


def test_support_is_only_a_cap_where_the_blocks_are_too_many_for_a_float():
    x = [0, 1] * 1000
    assert ff.entropy_rate(x, 1500, support=2) == ff.entropy_rate(x, 1500)
    with pytest.raises(ValueError, match="above 1e308"):
        ff.entropy_rate(x, 1500, method=LogSupport(), support=2)


def test_too_long_a_memory_warns():
    with pytest.warns(ff.UndersampledWarning, match="blocks of 31 symbols"):
        ff.entropy_rate(np.random.default_rng(0).integers(0, 2, 500), 30)


@pytest.mark.parametrize("memory", [-1, 1.5, True, None, np.array([1, 2])])
def test_bad_memory(memory):
    with pytest.raises((ValueError, TypeError), match="memory must be"):
        ff.entropy_rate([1, 2, 3], memory)
