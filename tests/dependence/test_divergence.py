import datetime as dt
import math
from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats
from scipy.spatial.distance import jensenshannon

import fastfunc as ff
from fastfunc.dependence.thinning import thinned
from tests.dependence import naive
from tests.dependence.strategies import close

P, Q = [5, 0, 2, 1, 9], [1, 3, 0, 1, 2]
X, Y = np.repeat(range(5), P), np.repeat(range(5), Q)
PAIRS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=12).map(
    lambda rows: np.array([(1, 1), *rows]).T
)


@given(PAIRS)
def test_the_plug_in_equals_scipy(counts):
    expected = np.nan_to_num(jensenshannon(*counts)) ** 2
    assert ff.jensen_shannon(*counts, counts=True, method="mle") == close(expected)


@given(PAIRS, st.sampled_from(["mle", "jvhw"]))
def test_neither_order_nor_batch_changes_a_bit(counts, method):
    p, q = counts
    options = {"counts": True, "method": method, "clip": False}
    batch = ff.jensen_shannon([p, q, p[::-1]], [q, p, q[::-1]], **options)
    assert batch.tolist() == [ff.jensen_shannon(p, q, **options)] * 3


def test_samples_of_one_size_are_pooled():
    x, y, h = X[: len(Y)].tolist(), Y.tolist(), naive.estimator("jvhw")
    assert ff.jensen_shannon(x, y, clip=False) == close(h(x + y) - (h(x) + h(y)) / 2)


def test_every_form_of_input_agrees():
    days = [dt.datetime(2020, 1, 1 + day) for day in range(5)]
    expected = ff.jensen_shannon(P, Q, counts=True, clip=False)
    for x, y, options in [
        (X, Y, {}),
        (X.astype(np.uint8), Y.astype(float), {}),
        ([*X.tolist(), None], pl.Series(Y), {}),
        (X.astype(str), pd.Series(Y[::-1].astype(str), dtype="category"), {}),
        (pl.Series(X.astype(str)), pd.Series(Y.astype(str)), {}),
        (np.array(days, "M8[ns]")[X], [days[day] for day in Y], {}),
        (np.array(days, "M8[s]")[X], pl.Series(days)[Y], {}),
        (Counter(X.tolist()), Counter(Y[::-1].tolist()), {}),
        (Counter(X.tolist()), Counter(Y.tolist()), {"counts": True}),
        (Counter(X.tolist()), Y, {}),
        (range(5), range(5), {"weights": (P, Q)}),
        (pd.Series(X).value_counts(), pd.Series(Y).value_counts(), {"counts": True}),
        (iter(P), tuple(Q), {"counts": True}),
        (sparse.coo_array(P), np.array(Q, float), {"counts": True}),
    ]:
        assert ff.jensen_shannon(x, y, clip=False, **options) == expected
    for x, y, options in [
        ([X, []], [Y, Y], {}),
        (X, np.tile(Y, 2), {"offsets": ([0, 17, 17], [0, 7, 14])}),
        (X, np.tile(Y, 2), {"by": (["a"] * 17, pl.Series(["b"] * 7 + ["a"] * 7))}),
        (X, np.tile(Y, 2), {"by": ([5] * 17, [None] * 7 + [5] * 7)}),
        ([dict(enumerate(P)), {}], [dict(enumerate(Q))] * 2, {}),
        ([P, [0]], [Q, [4]], {"counts": True}),
        (sparse.csr_array([P, [0] * 5]).T, np.array([Q, Q]).T, {"counts": True, "axis": 0}),
    ]:
        result = ff.jensen_shannon(x, y, clip=False, **options)
        np.testing.assert_equal(result, [expected, np.nan])


def test_keys_of_two_samples_are_merged_in_order():
    by = (["z", "m", "c"], ["m", "a", "z"])
    result = ff.jensen_shannon([1, 2, 3], [9, 9, 1], by=by, method="mle", base=2)
    np.testing.assert_equal(result, [np.nan, np.nan, 1, 0])
    shared = ff.jensen_shannon([1, 2], [1, 3], by=["z", "a"], method="mle", base=2)
    assert shared.tolist() == [1, 0]


def test_values_that_only_look_alike_stay_apart():
    for x, y in [([1], ["1"]), (np.array([2**53 + 1]), np.array([2.0**53]))]:
        assert ff.jensen_shannon(x, y, method="mle", base=2) == 1
    assert ff.jensen_shannon([None], [np.nan], missing="symbol") == 0


@pytest.mark.parametrize("method", ["jvhw", "mle"])
def test_nearly_equal_huge_counts(method):
    big = 10**9
    assert 0 <= ff.jensen_shannon([big, big + 1], [big + 1, big], True, method=method) < 1e-12
    huge = ff.jensen_shannon([3 * 10**17, 10**17], [10**18, 3 * 10**18], True, method=method)
    assert huge == pytest.approx(jensenshannon([3, 1], [1, 3]) ** 2, abs=1e-8)


@pytest.mark.parametrize("masses", [1 / np.arange(1, 1001), np.ones(1000)])
def test_unequal_sizes_add_no_bias_on_equal_sources(masses):
    rng, p = np.random.default_rng(0), masses / masses.sum()

    def bias(larger, method):
        x, y = rng.multinomial(1000, p, 400), rng.multinomial(larger, p, 400)
        return ff.jensen_shannon(x, y, counts=True, method=method, clip=False).mean()

    at_equal_sizes = bias(1000, "jvhw")
    for larger in (3000, 50_000):
        assert (unequal := bias(larger, "jvhw")) == pytest.approx(at_equal_sizes, abs=0.015)
        assert abs(unequal) < bias(larger, "mle") / 3


def test_sources_weigh_equally_whatever_their_sizes():
    rng = np.random.default_rng(0)
    p, q = rng.dirichlet(np.ones(300), 2)
    estimates = ff.jensen_shannon(rng.multinomial(2000, p, 20), rng.multinomial(10**5, q, 20), True)
    assert estimates.mean() == pytest.approx(jensenshannon(p, q) ** 2, abs=0.01)


@pytest.mark.parametrize(
    ("cells", "size"),
    [([1, 1, 3, 9], 5), ([40, 2, 300], 330), ([5000, 9000], 4000), ([7, 10**9], 4 * 10**8)],
)
def test_thinning_follows_the_hypergeometric_law(cells, size):
    rows = np.array(cells), np.array([size] + [0] * len(cells[1:])), np.array([0, len(cells)])
    draws = np.array([thinned(*rows, draw, 1) for draw in range(1500)])
    assert (draws.sum(axis=1) == size).all() and (draws >= 0).all() and (draws <= cells).all()
    for kept, marked in zip(draws.T[:-1], cells, strict=False):
        counts = np.unique(kept)
        seen = (kept[:, None] <= counts).mean(axis=0)
        if sum(cells) < 10**6:
            law = stats.hypergeom(sum(cells), marked, size)
        else:  # SciPy is slow here, and the two laws are all but equal
            law = stats.binom(marked, size / sum(cells))
        assert np.abs(seen - law.pmf(np.arange(counts[-1] + 1)).cumsum()[counts]).max() < 0.045


def test_bounds_and_warnings():
    assert ff.jensen_shannon([0, 1, 2], [3, 4, 5]) <= math.log(2)
    assert repr(ff.jensen_shannon(["a"] * 3, ["a"] * 8, clip=False)) == "0.0"
    assert math.isnan(ff.jensen_shannon([], []))
    with pytest.warns(ff.UndersampledWarning, match="^y is undersampled"):
        ff.jensen_shannon([0] * 100, range(100))


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        (P, Q[1:], {"counts": True}, "x has 5 counts and y has 4"),
        (P, [1, 1, -1, 1, 1], {"counts": True}, r"y: counts\[2\] is -1"),
        ({"a": 0.5}, {"a": 1}, {}, "look like probabilities"),
        ([2**62], [2**62], {"counts": True}, r"2\^63"),
        (P, {"a": 1}, {"counts": True}, "both x and y as mappings"),
        (P, Q, {"counts": True, "by": P}, "by= applies to samples"),
        ([X, X], Y, {}, "x is a batch of 2 streams, but y is one stream"),
        (X, Y, {"support": 4}, "x and y together: support is 4"),
        (ff.from_counts(P), Y, {}, "which symbol is which"),
        (pl.DataFrame({"a": P}), pl.DataFrame({"b": Q}), {"counts": True}, "same columns"),
    ],
)
def test_bad_calls(x, y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ff.jensen_shannon(x, y, **options)
