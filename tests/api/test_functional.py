import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import diff, exp, log, mp, mpf, pi, sin, sqrt, tan

import fastfunc as ff
from fastfunc.estimate.approximation import chebyshev, summand
from fastfunc.estimate.approximation.summand import values_and_bends
from fastfunc.estimate.method import Method
from tests import naive


def shannon(p):
    return -p * log(p)


def log_squared(p):
    return p * log(p) ** 2


def zipf_samples(symbols, n, streams, exponent=1.0):
    p = np.arange(1.0, symbols + 1) ** -exponent
    p /= p.sum()
    return p, np.random.default_rng(0).multinomial(n, p, streams)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def naive_functional(fingerprint, f):
    """The recipe, a symbol at a time, in high precision."""
    n, (degree, reach) = naive.size(fingerprint), naive._regime(fingerprint)
    if reach:
        width = min(2 ** (round(8 * math.log2(reach / n)) / 8), 1)
        g = ff.best_polynomial(f, degree, (0, width), digits=12).coefficients
    total = 0
    with mp.workdps(60):
        for j, symbols in fingerprint.items():
            p = mpf(j) / n
            share = min(max(2 * p / width - 1, 0), 1) if reach else 1
            weight = share * (f(p) - diff(f, p, 2) * p * (1 - p) / (2 * n))
            if share < 1:
                terms = (g[k] * math.perm(j, k) / math.perm(n, k) for k in range(degree + 1))
                weight += (1 - share) * sum(terms)
            total += symbols * weight
    return float(total)


@settings(max_examples=15)
@given(
    st.dictionaries(st.integers(2, 40) | st.integers(2, 10**9), st.integers(1, 50), max_size=5),
    st.integers(0, 300),
    st.sampled_from([log_squared, sqrt, lambda p: sin(9 * p)]),
)
def test_matches_the_naive_recipe(fingerprint, singletons, f):
    fingerprint = fingerprint | {1: singletons} if singletons else fingerprint | {2: 1}
    found = ff.functional(ff.from_fingerprint([fingerprint]), f)[0]
    assert found == pytest.approx(naive_functional(fingerprint, f), rel=1e-5, abs=1e-12)


@pytest.mark.parametrize(
    "f",
    [
        log_squared,
        lambda p: p**60,
        lambda p: p * abs(p - 0.1),
        lambda p: p * sqrt(1 - p),
        lambda p: max(0, 1e-4 - abs(p - 0.3)),
        lambda p: p * math.log(p),
    ],
)
def test_mle_is_the_plug_in(f):
    counts = [[1, 3, 6], [1, 1], [10**9, 10**3, 1], [7]]
    expected = [float(sum(f(mpf(j) / sum(row)) for j in row)) for row in counts]
    fingerprints = ff.from_fingerprint([naive.fingerprint_of_counts(row) for row in counts])
    assert ff.functional(fingerprints, f, method="mle") == pytest.approx(expected, rel=1e-11, abs=0)


def test_pieces_give_the_second_derivative():
    p = np.unique(np.r_[np.geomspace(1e-15, 0.5, 200), 1 - np.geomspace(1e-9, 0.5, 200)])
    table = values_and_bends(summand.Summand(lambda p: shannon(p) + shannon(1 - p)), p)
    assert table[:, 0] == pytest.approx(-p * np.log(p) - (1 - p) * np.log1p(-p), rel=1e-13, abs=0)
    assert table[:, 1] == pytest.approx(-1 / (p * (1 - p)), rel=1e-8)


@pytest.mark.parametrize("kink, counts", [(0.1, [10, 90]), (0.5, [50, 50]), (1 / 3, [20, 40])])
def test_a_frequency_on_a_kink_gets_no_correction(kink, counts):
    found = ff.functional(ff.from_counts(counts), lambda p: abs(p - kink), support=2)
    assert found == pytest.approx(sum(abs(j / sum(counts) - kink) for j in counts), abs=1e-13)


def test_the_correction_holds_where_f_is_zero():
    found = ff.functional(ff.from_counts([50, 50]), lambda p: (p - 0.5) ** 2, support=2)
    assert found == pytest.approx(-2 * 0.25 / 100)


@pytest.mark.parametrize("symbols, n", [(1000, 700), (10_000, 30_000)])
def test_close_to_the_built_in_estimators(symbols, n):
    p, counts = zipf_samples(symbols, n, 40)
    data = ff.from_counts(counts)
    for f, built_in, truth in [
        (shannon, ff.entropy(data), -p @ np.log(p)),
        (sqrt, ff.power_sum(data, 0.5), np.sqrt(p).sum()),
    ]:
        assert rms(ff.functional(data, f) - built_in) < 0.5 * rms(built_in - truth)


def test_equal_to_the_built_in_estimators_where_t_needs_no_rounding():
    def distance_from_a_rung(fingerprint):
        rung = 8 * math.log2(naive._regime(fingerprint)[1] / naive.size(fingerprint))
        return abs(rung - round(rung))

    candidates = ({1: singletons, 2: 400, 3: 100, 5: 20} for singletons in range(500, 3000))
    data = ff.from_fingerprint(min(candidates, key=distance_from_a_rung))
    assert ff.functional(data, shannon) == pytest.approx(ff.entropy(data), rel=1e-5)
    assert ff.functional(data, sqrt) == pytest.approx(ff.power_sum(data, 0.5), rel=1e-5)


def test_with_no_singletons_only_the_correction_differs_from_entropy():
    data = ff.from_counts([5, 3, 2])
    assert ff.functional(data, shannon) == pytest.approx(ff.entropy(data) - 1 / 20, rel=1e-10)
    assert ff.functional(data, sqrt) == pytest.approx(ff.power_sum(data, 0.5), rel=1e-10)


@pytest.mark.parametrize("exponent", [0, 1])
def test_beats_the_plug_in_on_a_functional_that_is_not_built_in(exponent):
    p, counts = zipf_samples(2000, 2000, 40, exponent)
    data, truth = ff.from_counts(counts), p @ np.log(p) ** 2
    plug_in = ff.functional(data, log_squared, method="mle")
    assert rms(ff.functional(data, log_squared) - truth) < rms(plug_in - truth) / 4


def test_a_polynomial_is_estimated_without_bias():
    data = ff.from_fingerprint({1: 300, 2: 40, 3: 7})
    assert ff.functional(data, lambda p: p**3) == pytest.approx(7 * 6 / math.perm(401, 3))


@pytest.mark.parametrize(
    "rough, exact",
    [
        (lambda p: -p * math.log(p), shannon),
        (lambda p: -float(p) * np.log(float(p)), shannon),
        (lambda p: 1 - math.exp(-p), lambda p: 1 - exp(-p)),
        (lambda p: math.sin(math.pi * (1 - p)), lambda p: sin(pi * (1 - p))),
    ],
)
def test_functions_written_with_floats_work(rough, exact):
    data = ff.from_fingerprint([{1: 30, 2: 9, 40: 1}, {1: 10**4, 9: 10, 10**3: 5, 10**8: 2}])
    assert ff.functional(data, rough) == pytest.approx(ff.functional(data, exact), rel=1e-6)


def test_a_stream_is_the_same_alone_in_a_batch_and_from_any_thread():
    rng = np.random.default_rng(1)
    streams = [rng.integers(0, 30, n).tolist() for n in (1, 3, 9, 40, 41, 300)]
    summand._settled_nodes.clear()
    batch = ff.functional(streams, log_squared, workers=1).tolist()
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda one: ff.functional(one, log_squared), streams)) == batch
    assert ff.functional(streams * 3000, log_squared, workers=2).tolist() == batch * 3000
    assert mp.dps == 15


def test_calls_of_f_do_not_grow_with_the_batch():
    def calls(streams):
        seen = []
        sizes = np.arange(10**5, 10**5 + streams)
        counts = np.c_[sizes // 3, sizes - sizes // 3]
        ff.functional(ff.from_counts(counts), lambda p: seen.append(p) or sqrt(p))
        return len(seen)

    assert calls(20_000) < 1.5 * calls(100)


def test_keywords_and_empty_streams():
    values, keys = ["a", "b", None, "c", "c", None], [1, 1, 1, 2, 2, 3]

    def squares(data, **keywords):
        return ff.functional(data, lambda p: p * p, method="mle", **keywords)

    assert squares(values, by=keys) == pytest.approx([0.5, 1, np.nan], nan_ok=True)
    assert squares(values, by=keys, missing="symbol") == pytest.approx([1 / 3, 1, 1])
    assert squares(np.array([[1, 1], [1, 2]]), axis=0) == pytest.approx([1, 0.5])
    assert squares(["a", "b"], weights=[3, 1]) == pytest.approx(10 / 16)
    assert math.isnan(ff.functional([], sqrt))
    assert ff.functional(["q"] * 9, lambda p: p * exp(p)) == math.e


def test_unseen_symbols_count_when_f_of_zero_is_not_zero():
    data = ff.from_counts([[3, 1, 1, 1, 4], [9, 0, 0, 0, 0]])
    shifted = ff.functional(data, lambda p: sqrt(p) + 2, support=[7, 100])
    assert shifted == pytest.approx(ff.functional(data, sqrt) + np.array([14, 200]))
    with pytest.raises(ValueError, match=r"f\(0\) is 1.*support"):
        ff.functional(data, exp)
    with pytest.raises(ValueError, match="support is 3"):
        ff.functional(data, exp, support=3)


@pytest.mark.parametrize(
    "f",
    [
        log,
        lambda p: 1 / p,
        lambda p: p / (1 - p),
        lambda p: p / (p - 0.7),
        lambda p: tan(2 * p),
        lambda p: p * sqrt(0.9 - p),
        lambda p: p * math.nan,
        lambda p: p / (float(p) - 0.7),
        lambda p: math.tan(2 * p),
    ],
)
@pytest.mark.parametrize("method", ["jvhw", "mle"])
def test_a_function_that_is_not_finite_is_refused(f, method):
    with pytest.raises(ValueError, match=r"f must be .*finite"):
        ff.functional([1, 2, 3, 4], f, method=method, support=9)


def test_other_bad_calls_are_refused():
    class Other(Method):
        name = "other"

    with pytest.raises(ValueError, match=r"jumps.* at 0"):
        ff.functional([1, 2], lambda p: p > 0)
    with pytest.raises(ValueError, match=r"jumps.* at 0\.(2|1999)"):
        ff.functional([1, 1, 2, 3, 4, 5, 5, 6, 7, 8, 8], lambda p: p * (p > 0.2))
    with pytest.raises(ValueError, match="'jvhw' or 'mle'"):
        ff.functional([1, 2], sqrt, method=Other())
    with pytest.raises(TypeError, match="f must be a function"):
        ff.functional([1, 2], "sqrt")


def test_a_changed_function_gets_a_fresh_answer():
    data, state = ff.from_fingerprint({1: 60, 2: 15, 3: 4}), {"order": 0.5, "bump": 0}

    def f(p):
        return p ** state["order"] + state["bump"] * max(0, 1e-3 - abs(p - 0.01))

    results = []
    for change in [{}, {"order": 0.6}, {"bump": 50}]:
        state |= change
        results.append(ff.functional(data, f))
        summand._settled_nodes.clear()
        assert ff.functional(data, f) == results[-1]
    assert len(set(results)) == 3


def test_even_a_wrong_cache_entry_cannot_change_the_answer():
    data = ff.from_fingerprint({1: 60, 2: 15, 3: 4})
    summand._settled_nodes.clear()
    expected = ff.functional(data, sqrt)
    for nodes in summand._settled_nodes.values():
        nodes[:] = [node * 9 // 10 for node in nodes]
    assert ff.functional(data, sqrt) == pytest.approx(expected, rel=1e-5)


def test_a_second_call_only_confirms_each_approximation(monkeypatch):
    data, solves, level = ff.from_fingerprint({1: 60, 2: 15}), [], chebyshev.level
    first = ff.functional(data, log_squared)
    monkeypatch.setattr(chebyshev, "level", lambda *given: solves.append(1) or level(*given))
    assert ff.functional(data, lambda p: log_squared(p)) == first
    assert len(solves) == 2  # the check of f on [0, 1], and the one polynomial
