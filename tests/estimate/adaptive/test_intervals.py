import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fastfunc as ff
from fastfunc.estimate.estimation import Estimation
from tests.estimate.adaptive.test_estimate import fingerprints

pytestmark = pytest.mark.filterwarnings("ignore::fastfunc.errors.UndersampledWarning")
either_method = pytest.mark.parametrize("method", ["jvhw", "adaptive"])


@either_method
@pytest.mark.parametrize("support", [None, 3, 1000])
@pytest.mark.parametrize("counts", [[1], [1, 1], [5, 1, 1], [7], [10**18, 10**18], [2**62, 1]])
def test_extreme_samples_have_ordered_ends(counts, method, support):
    sample = ff.from_counts(counts)
    found = ff.entropy_interval(sample, method=method, support=support)
    assert 0 <= found.low <= found.estimate <= found.high <= math.log(support or math.inf)
    assert found.estimate == ff.entropy(sample, method=method, support=support)
    assert {type(found.estimate), type(found.low), type(found.high)} == {float}
    assert found.deviation is None


@either_method
@given(fingerprints, st.floats(0.5, 0.99), st.floats(0.5, 0.99))
def test_a_higher_level_holds_a_lower(method, fingerprint, one, other):
    sample = ff.from_fingerprint(fingerprint)
    inner, outer = (ff.entropy_interval(sample, at, method=method) for at in sorted([one, other]))
    assert 0 <= outer.low <= inner.low <= inner.estimate <= inner.high <= outer.high


@either_method
@pytest.mark.parametrize("fingerprint", [{1: 1}, {1: 2}, {1: 10**6}, {1: 500, 500: 1}])
def test_singletons_put_no_upper_bound(fingerprint, method):
    sample = ff.from_fingerprint(fingerprint)
    assert ff.entropy_interval(sample, method=method).high == math.inf
    capped = ff.entropy_interval(sample, method=method, support=2**30, base=2)
    assert capped.high == pytest.approx(30)


def test_a_capped_interval_keeps_some_width():
    found = ff.entropy_interval(range(30), support=30)
    assert found.low < found.estimate == found.high == math.log(30)


def test_a_constant_sample_leaves_room_for_a_rare_symbol():
    # One time in five, a source with a symbol of chance 0.016 gives 100 samples without it.
    found = ff.entropy_interval([0] * 100)
    assert str(found.low) == str(found.estimate) == "0.0"
    assert stats.entropy([0.016, 0.984]) < found.high < 1


@either_method
@pytest.mark.parametrize("level", [0.5, 0.95, 0.99])
@pytest.mark.parametrize("n", [10**6, 10**9, 10**15])
def test_plenty_of_data_gives_the_classical_interval(n, level, method):
    p = np.array([0.5, 0.3, 0.15, 0.05])
    error = math.sqrt((p @ np.log(p) ** 2 - stats.entropy(p) ** 2) / n)
    found = ff.entropy_interval(ff.from_counts((p * n).round()), level, method=method)
    ends = stats.norm.interval(level, stats.entropy(p), error)
    assert (found.low, found.high) == pytest.approx(ends, abs=0.02 * error, rel=0)


@either_method
@pytest.mark.parametrize("level", [0.5, 0.8, 0.95, 0.99])
@pytest.mark.parametrize(("power", "size", "n"), [(1, 3000, 2000), (0, 500, 400), (1, 5, 300)])
def test_it_holds_the_truth_about_as_often_as_it_says(power, size, n, level, method):
    p = np.arange(1.0, size + 1) ** -power
    samples = ff.from_counts(np.random.default_rng(2).multinomial(n, p / p.sum(), size=400))
    found, truth = ff.entropy_interval(samples, level, method=method), stats.entropy(p)
    held = np.mean((found.low <= truth) & (truth <= found.high))
    assert held >= level - 3 * math.sqrt(level * (1 - level) / 400)
    if level <= 0.95:
        error = np.sqrt(np.mean((ff.entropy(samples) - truth) ** 2))
        assert np.median(found.high - found.low) < 6 * error


@either_method
@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("size", [2, 3, 6, 12, 26])
def test_one_sample_moves_the_ends_little_on_a_small_alphabet(size, capped, method):
    rng, rows = np.random.default_rng(size), np.arange(3000)
    # From exactly even to very skewed, with 4 to 400 samples for each symbol.
    n = np.geomspace(4 * size, 400 * size, len(rows)).astype(int)
    shapes = rng.choice([0.5, 3, 1000], len(rows))
    p = rng.gamma(shapes[:, None], size=(len(rows), size))
    even = rng.choice([0, 0, 0.9], len(rows)) * n // size
    counts = rng.multinomial(n - size * even.astype(int), p / p.sum(1, keepdims=True))
    counts += even.astype(int)[:, None]
    moved = counts.copy()
    moved[rows, (rng.random(counts.shape) * (counts > 0)).argmax(axis=1)] -= 1
    moved[rows, rng.integers(size, size=len(rows))] += 1
    before, after = (
        ff.entropy_interval(ff.from_counts(own), method=method, support=size if capped else None)
        for own in (counts, moved)
    )
    # One sample can move the plug-in itself by (1 + ln n)/n.
    step = (1 + np.log(n)) / n
    assert (abs(before.low - after.low) / step).max() < 2
    assert (abs(before.high - after.high) / step).max() < 4


def test_the_low_end_rises_as_a_coin_gets_fairer():
    heads = np.arange(51)
    low = ff.entropy_interval(ff.from_counts(np.c_[heads, 100 - heads]), base=2).low
    assert (np.diff(low) >= 0).all()
    assert 0.94 < low[47] < low[49] < 1


@either_method
@pytest.mark.parametrize("n", [20, 100, 1000])
@pytest.mark.parametrize("heads", [0.03, 0.1, 0.3, 0.45, 0.5])
def test_its_exact_coverage_on_a_coin(heads, n, method):
    seen, truth = np.arange(n + 1), stats.bernoulli.entropy(heads)
    found = ff.entropy_interval(ff.from_counts(np.c_[seen, n - seen]), method=method)
    assert stats.binom.pmf(seen, n, heads) @ ((found.low <= truth) & (truth <= found.high)) > 0.92


@either_method
def test_batches_match_single_streams(method):
    cube = np.random.default_rng(3).zipf(1.5, (2, 3, 40))
    batch = ff.entropy_interval(cube, method=method, base=2)
    keyed = ff.entropy_interval(
        cube.ravel(), by=np.repeat([5, 4, 3, 2, 1, 0], 40), method=method, base=2
    )
    alone = ff.entropy_interval(cube[1, 2], method=method)
    for name in ("estimate", "low", "high"):
        assert getattr(batch, name)[1, 2] == getattr(alone, name) / math.log(2)
        assert np.array_equal(getattr(keyed, name)[::-1], getattr(batch, name).ravel())


@pytest.mark.parametrize("method", ["jvhw", "adaptive", "nsb"])
def test_empty_streams_give_nan(method):
    found = ff.entropy_interval([[], [1, 1, 2]], method=method, support=5)
    assert np.isnan([found.estimate, found.low, found.high]).tolist() == [[True, False]] * 3
    assert math.isnan(ff.entropy_interval([], method=method, support=5).high)
    assert ff.entropy_interval(np.empty((0, 3), int), method=method, support=5).low.shape == (0,)


def test_nsb_gives_its_posterior():
    sample = ff.from_counts([9, 5, 3, 1, 1, 1])
    found = ff.entropy_interval(sample, 0.9, method="nsb", support=100, base=2)
    mean, deviation = np.ravel(ff.methods.NSB().posterior(sample, np.array([100.0]), 1))
    expected = [mean, *stats.norm.interval(0.9, mean, deviation), deviation]
    assert dataclasses.astuple(found) == pytest.approx(np.divide(expected, math.log(2)))
    with pytest.raises(ValueError, match="needs support"):
        ff.entropy_interval(sample, method="nsb")


@pytest.mark.parametrize(
    ("level", "method", "error", "message"),
    [
        (95, "jvhw", ValueError, "from 0.5 to 0.99, such as 0.95; not 95"),
        (0.05, "jvhw", ValueError, "level"),
        (math.nan, "jvhw", ValueError, "level"),
        ("0.95", "jvhw", TypeError, "level must be a number"),
        (0.95, "mle", ValueError, "'mle' has no interval; use 'jvhw', 'adaptive' or 'nsb'"),
        (0.95, "adaptiv", ValueError, "did you mean"),
    ],
)
def test_bad_arguments_are_refused_before_any_data(level, method, error, message):
    with pytest.raises(error, match=message):
        Estimation(method, level=level)
    with pytest.raises(error, match=message):
        ff.entropy_interval(object(), level, method=method)
