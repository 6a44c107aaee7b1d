"""Richness, rarefaction and the diversity profile, against other programs and slow twins."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfunc as ff
from fastfunc.estimate.profile import hill_estimates, new_nodes
from tests.support import reference

pytestmark = pytest.mark.filterwarnings("ignore::fastfunc.errors.UndersampledWarning")

REFERENCE = reference("richness")
CASES = REFERENCE["cases"]
BATCH = ff.from_fingerprint([dict(case["fingerprint"]) for case in CASES])
SMALL = st.dictionaries(
    st.integers(1, 3) | st.integers(1, 12), st.integers(1, 5), min_size=1, max_size=3
)
HUGE = st.dictionaries(
    st.integers(1, 3) | st.integers(1, 10**9),
    st.integers(1, 5) | st.integers(1, 10**8),
    min_size=1,
    max_size=4,
)


def size_of(fingerprint):
    return sum(j * f for j, f in fingerprint.items())


def test_the_values_of_inext_and_vegan():
    found = ff.diversity_profile(BATCH, REFERENCE["orders"])
    np.testing.assert_allclose(found, [case["inext_profile"] for case in CASES], rtol=1e-9)
    np.testing.assert_array_equal(ff.richness(BATCH), found[:, 0])
    np.testing.assert_allclose(ff.richness(BATCH, "ace"), [case["vegan_ace"] for case in CASES])


@pytest.mark.parametrize("case", CASES[:6], ids=lambda case: case["name"])
def test_the_curves_of_inext_and_vegan(case):
    found = ff.richness(ff.from_fingerprint(dict(case["fingerprint"])), size=case["sizes"])
    np.testing.assert_allclose(found, case["inext_curve"], rtol=1e-10)
    np.testing.assert_allclose(found[:5], case["vegan_rarefy"], rtol=1e-10)


def test_the_values_in_the_tests_of_scikit_bio():
    counts = [[12, 0, 9], [12, 2, 8], [12, 2, 1], [12, 1, 2, 1], [12, 3, 2, 1], [12, 3, 6, 1, 10]]
    found = ff.richness(ff.from_counts([*counts, [1, 1, 10, 10, 1]]), "ace")
    assert found == pytest.approx([2, 3, 4, 7, 4.6, 5.62749672, 9.35681818182])
    # Its Chao1 with bias_corrected=False lacks only the factor (n − 1)/n.
    s = ff.from_counts([[1, 1, 4, 2, 5, 2, 4, 1, 2], [2, 2, 4, 5], [1, 1, 4, 5]])
    assert s.distinct + (ff.richness(s) - s.distinct) * s.n / (s.n - 1) == pytest.approx(
        [10.5, 4, 5]
    )


def test_ace_is_chao1_where_it_is_undefined():
    assert ff.richness(ff.from_counts([43, 1, 1, 42, 1]), "ace") == pytest.approx(5 + 3 * 87 / 88)


@given(SMALL | HUGE, st.floats(0, 1), st.integers(0, 3))
def test_rarefaction_equals_its_twin(fingerprint, share, few):
    n = size_of(fingerprint)
    sizes = [min(few, n), int(min(n, 2**53) * share)]
    with mpmath.workdps(60):
        expected = [
            float(
                sum(
                    f * (1 - mpmath.binomial(n - j, m) / mpmath.binomial(n, m))
                    for j, f in fingerprint.items()
                )
            )
            for m in sizes
        ]
    assert ff.richness(ff.from_fingerprint(fingerprint), size=sizes) == pytest.approx(
        expected, rel=1e-9
    )


@given(SMALL | HUGE, st.sampled_from(["chao1", "ace"]))
def test_a_curve_rises_from_nothing_to_the_richness(fingerprint, method):
    sample, n = ff.from_fingerprint(fingerprint), size_of(fingerprint)
    sizes = np.unique([0, 1, n // 2, n, n + 1, 3 * n, math.inf])
    curve = ff.richness(sample, method, sizes)
    assert curve[:2] == pytest.approx([0, 1])
    assert (np.diff(curve) >= -1e-12 * curve[1:]).all() and (curve <= sizes).all()
    assert curve[sizes == n] == sample.distinct
    assert curve[-1] == ff.richness(sample, method)


def power_sum_of_chao_and_jost(fingerprint, q):
    """Their equation as printed: a series in the chances of meeting a new symbol."""
    n, f1, f2 = size_of(fingerprint), fingerprint.get(1, 0), fingerprint.get(2, 0)

    def new_after(k):
        ways = sum(f * j * math.comb(n - j, k) for j, f in fingerprint.items())
        return mpmath.mpf(ways) / (n * math.comb(n - 1, k))

    terms = [mpmath.binomial(q - 1, k) * (-1) ** k for k in range(n)]
    total = sum(term * new_after(k) for k, term in enumerate(terms))
    if not f1 or (f1 == 1 and not f2):
        return total
    a = Fraction(2 * f2, (n - 1) * f1 + 2 * f2) if f2 else Fraction(2, (n - 1) * (f1 - 1) + 2)
    a = mpmath.mpf(a.numerator) / a.denominator
    rest = a ** (q - 1) - sum(term * (1 - a) ** k for k, term in enumerate(terms))
    return total + f1 * (1 - a) ** (1 - n) * rest / n


@given(SMALL, st.sampled_from([0.01, 0.5, 0.999, 1.3, 1.9, 2.0, 2.6, 3.0, 4.0]))
def test_the_kernel_equals_the_printed_series(fingerprint, q):
    sample = ff.from_fingerprint(fingerprint)
    orders = np.array([q])
    found = sample.evaluate(hill_estimates, orders, workers=1, scratch=new_nodes, outputs=1).item()
    with mpmath.workdps(80):
        expected = float(power_sum_of_chao_and_jost(fingerprint, mpmath.mpf(q)))
    if sample.distinct > 1 and sample.n >= q:  # else the series stops before its terms vanish
        assert found ** (1 - q) == pytest.approx(max(expected, 0), rel=1e-9, abs=1e-12)


@given(HUGE)
def test_the_profile_is_continuous_where_other_formulas_take_over(fingerprint):
    orders = [0, 1e-9, 1 - 2e-6, 1, 1 + 2e-6, 3 - 1e-9, 3]
    found = ff.diversity_profile(ff.from_fingerprint(fingerprint), orders)
    assert found[[1, 2, 4, 5]] == pytest.approx(found[[0, 3, 3, 6]], rel=1e-3)


@given(SMALL | HUGE, st.lists(st.floats(0, 6) | st.floats(0), min_size=2, max_size=5))
def test_a_profile_never_rises_even_from_call_to_call(fingerprint, orders):
    sample = ff.from_fingerprint(fingerprint)
    together = ff.diversity_profile(sample, orders)
    assert (np.diff(together[np.argsort(orders)]) <= 0).all()
    assert ((together >= 1) & (together <= ff.richness(sample))).all()
    assert [ff.diversity_profile(sample, q) for q in orders] == pytest.approx(together, rel=1e-8)


def test_the_profile_falls_on_every_forest_plot():
    plots = BATCH.take(np.flatnonzero([case["name"].startswith("BCI") for case in CASES]))
    assert len(plots) == 50
    assert (np.diff(ff.diversity_profile(plots, np.linspace(0, 5, 101))) < 0).all()


def test_an_even_sample_has_a_level_profile():
    # The estimator alone rises from 6 to 7.25 by order 2.
    assert ff.diversity_profile(ff.from_counts([5] * 6), [0, 1, 2, math.inf]).tolist() == [6] * 4


def test_with_plenty_of_data_the_profile_is_the_true_one():
    p, orders = np.array([0.5, 0.3, 0.15, 0.05]), np.array([0, 0.5, 2.5, 7.3, 100])
    found = ff.diversity_profile(ff.from_counts((p * 1e12).round()), [*orders, math.inf])
    assert found[:-1] == pytest.approx((p[:, None] ** orders).sum(axis=0) ** (1 / (1 - orders)))
    assert found[-1] == pytest.approx(2, rel=1e-4)


def test_shapes_batches_and_empty_streams():
    cube, orders = np.random.default_rng(0).zipf(1.5, (2, 600, 12)), [2.5, 0, 40, 1]
    profiles, curves = ff.diversity_profile(cube, orders), ff.richness(cube, size=[3, 30])
    assert (profiles.shape, curves.shape) == ((2, 600, 4), (2, 600, 2))
    assert [ff.diversity_profile(row, orders).tolist() for row in cube[1, :50]] == profiles[
        1, :50
    ].tolist()
    assert ff.richness(cube[1, 7], size=30) == curves[1, 7, 1]
    assert {type(ff.richness([1, 2, 2])), type(ff.diversity_profile([1, 2, 2], 2))} == {float}
    assert np.isnan(ff.diversity_profile([[], [1]], [0, 1, 5])).tolist() == [
        [True] * 3,
        [False] * 3,
    ]
    assert np.isnan(ff.richness([], "ace", [0, 5])).all()
    assert ff.diversity_profile(np.empty((0, 3), int), [0, 1]).shape == (0, 2)
    assert ff.diversity_profile([1, 2], []).shape == ff.richness([1, 2], size=[]).shape == (0,)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ff.richness([1], "jvhw"), ValueError, "'chao1' or 'ace', not 'jvhw'"),
        (lambda: ff.richness([1], size=2.5), ValueError, "size must be a whole number"),
        (lambda: ff.richness([1], size=[3, -1]), ValueError, "size must be 0 or more, not -1"),
        (lambda: ff.richness([1], size=True), TypeError, "size must be a number"),
        (lambda: ff.diversity_profile([1], [math.nan]), ValueError, "orders must be 0 or more"),
        (lambda: ff.diversity_profile([1], [[0, 1]]), TypeError, "a list of numbers"),
        (lambda: ff.diversity_profile([1], "2"), TypeError, "a list of numbers"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()
