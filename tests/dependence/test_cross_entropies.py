import math
import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse, stats

import fastfunc as ff
from tests.dependence.strategies import close
from tests.dependence.test_divergence import PAIRS, P, Q, X, Y


@pytest.mark.parametrize(
    ("x", "y", "divergence", "entropy"),
    [
        ([1, 3, 7, 4, 8], [2, 5, 1, 3, 6], 0.072341756896, 1.528804968644),
        ([2, 5, 1, 3, 6], [1, 3, 7, 4, 8], 0.018268400211, 1.579748601072),
        ([5, 0, 2, 2, 9], [1, 3, 0, 1, 2], 0.174270228682, 1.279698025286),
        ([1, 3, 0, 1, 2], [5, 0, 2, 2, 9], 0.624926672301, 1.521428571429),
    ],
)
def test_zhang_and_grabchaks_program_agrees(x, y, divergence, entropy):
    """From the C routines behind `KL.z` and `Entropy.z` in R's EntropyEstimation.

    The first two pairs are its manual's. Its divergence subtracts its own entropy, not ours.
    """
    assert ff.cross_entropy(x, y, counts=True) == close(divergence + entropy)


@given(PAIRS)
def test_the_plug_in_equals_scipy(counts):
    options = {"counts": True, "method": "mle", "base": 2}
    divergence, entropy = stats.entropy(*counts, base=2), stats.entropy(counts[0], base=2)
    assert ff.kl_divergence(*counts, **options) == close(divergence)
    assert ff.cross_entropy(*counts, **options) == close(divergence + entropy)


@given(PAIRS)
def test_a_batch_equals_the_harmonic_sums(counts):
    def twin(x, y):
        tails = [sum(1 / k for k in range(seen + 1, y.sum() + 1)) for seen in y]
        return x @ tails / x.sum()

    x, y = counts, counts[::-1]
    expected = np.array([twin(*pair) for pair in zip(x, y, strict=True)])
    assert ff.cross_entropy(x, y, counts=True) == close(expected)
    raw = expected - ff.entropy(ff.from_counts(x))
    assert ff.kl_divergence(x, y, counts=True, clip=False) == close(raw)
    assert ff.kl_divergence(x, y, counts=True) == close(np.maximum(raw, 0))


@pytest.mark.parametrize("method", ["jvhw", "mle"])
@pytest.mark.parametrize("measure", [ff.cross_entropy, ff.kl_divergence])
def test_every_form_of_input_agrees(measure, method):
    options = {"method": method, "clip": False}
    expected = measure(P, Q, counts=True, **options)
    assert measure(X.astype(str), Y.astype(str), **options) == close(expected)
    assert measure(Counter(X.tolist()), Y, **options) == close(expected)
    assert measure(sparse.coo_array(P), Q, counts=True, **options) == close(expected)
    keyed = measure([*X, 0], [*Y, 0], by=([1] * 17 + [0], [1] * 7 + [2]), **options)
    assert keyed == close([math.nan, expected, math.nan])
    assert repr(measure(["a"] * 3, ["a"] * 5, **options)) == "0.0"
    assert math.isnan(measure([], [], **options))


def test_plenty_of_data_gives_the_truth():
    rng = np.random.default_rng(0)
    p, q = rng.dirichlet(np.full(200, 5), 2)
    found = ff.kl_divergence(rng.multinomial(2000, p, 50), rng.multinomial(5000, q, 50), True)
    assert found.mean() == pytest.approx(stats.entropy(p, q), abs=0.01)


def test_the_entropy_that_is_subtracted_is_bounded_as_it_is_alone():
    x, y = [True, False], [True] * 30 + [False]
    expected = ff.cross_entropy(x, y, base=2) - 1
    assert expected > 1 and ff.kl_divergence(x, y, base=2) == close(expected)
    assert ff.kl_divergence([1, 1], [30, 1], counts=True, support=2, base=2) == close(expected)


def test_a_warning_where_y_lacks_much_of_x():
    with pytest.warns(ff.UndersampledWarning, match="it lacks 20% of the values in x") as caught:
        ff.kl_divergence({"a": 80, "b": 20}, {"a": 500})
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        ff.kl_divergence({"a": 99, "b": 1}, {"a": 500})
