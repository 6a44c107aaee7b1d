"""`jvhw` and `mle` against other programs' values and against their slow twins."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfunc as ff
from tests import naive
from tests.support import reference

pytestmark = pytest.mark.filterwarnings("ignore::fastfunc.errors.UndersampledWarning")

ENTROPIES, POWER_SUMS = reference("estimators"), reference("power_sums")
FINGERPRINTS = st.dictionaries(
    st.integers(1, 4) | st.integers(1, 120) | st.integers(1, 10**12),
    st.integers(1, 5) | st.integers(1, 10**5),
    min_size=1,
    max_size=8,
)
ORDERS = st.sampled_from([0.3, 0.5, 0.8, 1.25, 1.5, 2.0, 2.5, 3.0, 3.5, 17.0, 60.5, 2000.0])


@pytest.mark.parametrize("method", ["jvhw", "mle"])
@pytest.mark.parametrize("case", ENTROPIES["cases"], ids=lambda case: case["name"])
def test_reference_entropies(case, method):
    data = ff.from_fingerprint(dict(case["fingerprint"]))
    # The authors' program gives 1/(2n) for a constant stream.
    expected = 0 if data.distinct == 1 else case["values"][method]
    tolerance = ENTROPIES["absolute_tolerance"][method]
    assert ff.entropy(data, method=method) == pytest.approx(expected, abs=tolerance, rel=0)


@pytest.mark.parametrize("order", POWER_SUMS["cases"][0]["values"])
def test_reference_power_sums(order):
    batch = ff.from_fingerprint([dict(case["fingerprint"]) for case in POWER_SUMS["cases"]])
    expected = [case["values"][order] for case in POWER_SUMS["cases"]]
    tolerance = POWER_SUMS["relative_tolerance"]
    np.testing.assert_allclose(ff.power_sum(batch, float(order)), expected, rtol=tolerance)


@given(FINGERPRINTS)
def test_entropies_equal_their_twins(fingerprint):
    data = ff.from_fingerprint(fingerprint)
    assert ff.entropy(data) == pytest.approx(naive.jvhw_entropy(fingerprint), abs=1e-7)
    assert ff.entropy(data, method="mle") == pytest.approx(
        naive.plugin_entropy(fingerprint), abs=1e-12
    )


@pytest.mark.parametrize("fingerprint", [{1: 48044, 47: 4755}, {1: 66871, 80: 19849}])
def test_rounding_where_the_polynomial_cancels_most_is_within_its_stated_limit(fingerprint):
    found = ff.entropy(ff.from_fingerprint(fingerprint))
    assert found == pytest.approx(naive.jvhw_entropy(fingerprint), abs=1e-4)


@given(FINGERPRINTS, ORDERS, st.sampled_from(["jvhw", "mle"]))
def test_orders_equal_their_twins(fingerprint, alpha, method):
    data, plugin = ff.from_fingerprint(fingerprint), naive.plugin_power_sum(fingerprint, alpha)
    total = plugin if method == "mle" else naive.jvhw_power_sum(fingerprint, alpha)
    renyi = float(mpmath.log(total or plugin) / (1 - alpha))
    assert ff.power_sum(data, alpha, method=method) == pytest.approx(
        float(total), rel=1e-6, abs=1e-300
    )
    assert ff.renyi(data, alpha, method=method) == pytest.approx(renyi, abs=1e-6)
    assert ff.hill(data, alpha, method=method) == pytest.approx(math.exp(renyi), rel=1e-6)
    assert ff.tsallis(data, alpha, method=method) == pytest.approx(
        float(1 - total) / (alpha - 1), rel=1e-6, abs=1e-9
    )


@pytest.mark.parametrize("method", ["jvhw", "mle"])
def test_a_stream_is_the_same_alone_and_in_a_batch(method):
    rng = np.random.default_rng(0)
    offsets = np.cumsum([0, *rng.integers(1, 300, 3000)])
    values = rng.zipf(1.4, offsets[-1])
    for function in (ff.entropy, lambda *data, **options: ff.renyi(*data, 0.5, **options)):
        fused = function(values, offsets=offsets, method=method, workers=3)
        counted = function(ff.from_samples(values, offsets=offsets), method=method, workers=1)
        alone = [
            function(stream[::-1], method=method)
            for stream in np.split(values, offsets[1:-1])[::10]
        ]
        assert fused.tolist() == counted.tolist()
        assert fused[::10].tolist() == alone


@pytest.mark.parametrize(
    ("alpha", "expected"),
    [
        (0, 1.098612),
        (1, 1.039721),
        (1 + 1e-12, 1.039721),
        (2, 0.980829),
        (2000, 0.693494),
        (1e308, 0.693147),
        (math.inf, 0.693147),
    ],
)
def test_renyi_at_the_edges(alpha, expected):
    data = ff.from_counts([[2, 1, 1], [0, 0, 0]])
    found = ff.renyi(data, alpha, method="mle")
    np.testing.assert_allclose(found, [expected, np.nan], atol=1e-6)
    np.testing.assert_allclose(ff.hill(data, alpha, method="mle"), np.exp(found))
    assert np.isfinite(ff.renyi(data, alpha)).tolist() == [True, False]


def test_no_collision_gives_a_zero_sum_but_a_finite_renyi_entropy():
    data = ff.from_counts([1, 1, 1, 1])
    assert ff.power_sum(data, 2) == 0
    assert ff.gini_simpson(data) == 1
    assert ff.renyi(data, 2) == pytest.approx(math.log(4))


def test_gini_simpson_is_unbiased():
    outcomes = np.array(np.meshgrid(*[[0, 0, 1, 2]] * 3)).reshape(3, -1).T
    assert ff.gini_simpson(outcomes).mean() == pytest.approx(1 - (1 / 4 + 1 / 16 + 1 / 16))


@pytest.mark.parametrize("method", ["jvhw", "mle"])
@pytest.mark.parametrize("samples", [["q"], ["q", "q", "q"]])
def test_one_symbol_gives_positive_zero(samples, method):
    results = [ff.entropy(samples, method=method), ff.gini_simpson(samples, method=method)]
    for alpha in (0, 0.5, 1, 2, 3.5, math.inf):
        results += [
            ff.renyi(samples, alpha, method=method),
            ff.tsallis(samples, alpha, method=method),
        ]
    assert set(map(repr, results)) == {"0.0"}


def test_support_caps_the_default_method():
    samples = [0, 1, 0, 1]
    assert ff.entropy(samples) == pytest.approx(math.log(2) + 1 / 4)
    assert ff.entropy(samples, support=2, base=2) == 1
    assert ff.renyi(samples, 2, support=2, base=2) == 1
    assert ff.power_sum(samples, 2, support=2) == 0.5
    assert ff.entropy([samples, samples], support=[2, 2**80]).tolist() == [
        math.log(2),
        ff.entropy(samples),
    ]


def test_jvhw_removes_most_of_the_bias():
    samples = np.random.default_rng(0).integers(0, 10_000, (20, 5_000))
    assert abs(ff.entropy(samples).mean() - math.log(10_000)) < 0.1
    assert ff.entropy(samples, method="mle").mean() < math.log(10_000) - 0.9


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ff.renyi([1], -1), ValueError, "alpha must be 0 or more"),
        (lambda: ff.renyi([1], math.nan), ValueError, "alpha must be 0 or more"),
        (lambda: ff.hill([1], "2"), TypeError, "alpha must be a number"),
        (lambda: ff.power_sum([1], 0), ValueError, "alpha must be positive"),
        (lambda: ff.entropy([1], base=1), ValueError, "base must be above 1"),
        (lambda: ff.entropy([1], method="JVHW"), ValueError, "did you mean 'jvhw'"),
        (lambda: ff.entropy([1], method=None), TypeError, "method must be a name"),
        (lambda: ff.entropy([1], workers=0), ValueError, "workers must be at least 1"),
        (lambda: ff.entropy([1], workers=1.5), TypeError, "workers must be a whole number"),
        (lambda: ff.entropy([1], wieghts=[1]), TypeError, "wieghts"),
        (
            lambda: ff.entropy([1, 2, 3], support=2),
            ValueError,
            "support is 2, but the sample has 3",
        ),
        (lambda: ff.entropy([[1], [1, 2]], support=1), ValueError, "stream 1 has 2"),
        (lambda: ff.entropy([1], support=2.5), ValueError, "support must be a whole number"),
        (lambda: ff.entropy([1], support="9"), TypeError, "support must be a whole number"),
        (lambda: ff.entropy([[1], [2]], support=[3, 4, 5]), ValueError, "one per stream"),
        (lambda: ff.entropy(ff.from_counts([1]), by=[1]), ValueError, "pass it to from_samples"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.filterwarnings("error")
def test_only_a_single_undersampled_stream_warns():
    with pytest.warns(ff.UndersampledWarning, match="50 of its 50") as caught:
        ff.entropy(np.arange(50))
    assert caught[0].filename == __file__
    ff.entropy(np.arange(49), method="mle")
    ff.entropy(ff.from_fingerprint({1: 380, 20: 1}))
    ff.entropy(np.arange(500).reshape(1, -1))
