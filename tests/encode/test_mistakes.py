"""Likely mistakes get one warning that says what to do, and ordinary samples get none."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastfunc as ff
from fastfunc.estimate.undersampling import has_low_coverage

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
LETTERS, LEVELS = list("aaaaaabbbbccc"), RNG.normal(size=3000)
MISTAKES = {
    "probabilities.*from_counts.*scipy.stats.entropy": [
        [0.5, 0.5],
        [0.33, 0.33, 0.33],
        [0, 0.25, 0.75, None],
        np.full(100_000, 1e-5),
        pa.array([0.1, 0.9], pa.float32()),
        RNG.dirichlet([1] * 5, 9),
        pd.Series(LETTERS).value_counts(normalize=True),
    ],
    "value_counts.*from_counts": [
        pd.Series(LETTERS).value_counts(),
        pd.Series(LETTERS).value_counts().sort_index(ascending=False),
        pd.Series([0, 0, 0, 1, 1, 2]).value_counts(),
        pl.Series(LETTERS).value_counts(),
    ],
    "13 streams of one sample each.*axis=None": [
        np.array(LETTERS)[:, None],
        [[letter] for letter in LETTERS],
        pd.DataFrame({"letter": LETTERS}),
    ],
    "continuous measurements.*bin them": [
        RNG.normal(size=12).tolist(),
        RNG.random((2000, 100)),
        np.sort(RNG.normal(size=100_000)).astype(np.float32),
        pl.Series([*RNG.normal(size=30), None, np.nan, np.inf]),
        np.maximum(RNG.normal(size=500), 0),
    ],
}
ORDINARY = [
    [0.0, 1.0, 0.0, 0.0],
    [0.5, 0.5, 0.5, 0.25],
    [1.0],
    [[7]],
    [[1], [], [2, 2]],
    [0.5, 0.5, 10**400],
    [np.nan, np.nan],
    np.arange(500.0),
    RNG.integers(1, 11, 20) / 2,
    RNG.normal(size=300).round(1),
    RNG.choice(LEVELS, 10_000),
    np.repeat(LEVELS, 40),
    np.tile(LEVELS, 40),
    pd.Series([3, 1, 2, 1], name="count"),
    pd.Series([3, 1, 2, 1], name="count").iloc[[0, 1, 2]],
    pd.Series([3, 2, 1], pd.date_range("2020", periods=3), name="count"),
    pd.Series([3, 2, 1], list("abc"), name="rank"),
    pd.Series(LEVELS[:20], dtype="category"),
]


@pytest.mark.parametrize(
    ("message", "data"),
    [(message, data) for message, cases in MISTAKES.items() for data in cases],
    ids=lambda own: own[:10] if isinstance(own, str) else type(own).__name__,
)
def test_a_mistake_warns_once_at_the_callers_line(message, data):
    with pytest.warns(UserWarning, match=f"^values .*{message}") as caught:
        ff.from_samples(data)
    assert [own.filename for own in caught] == [__file__]


@pytest.mark.parametrize("data", ORDINARY, ids=lambda own: type(own).__name__)
def test_ordinary_samples_are_quiet(data):
    assert len(ff.from_samples(data)) >= 1


def test_weights_keys_and_offsets_are_meant():
    assert ff.from_samples([0.25, 0.75], weights=[30, 10]).n == 40
    assert ff.from_samples([1, 2], by=LEVELS[:2]).n.tolist() == [1, 1]
    assert ff.from_samples(np.ones((5, 1)), axis=None).n == 5


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("values", lambda: ff.entropy([0.5, 0.5])),
        ("values", lambda: ff.richness([0.5, 0.5])),
        ("y", lambda: ff.mutual_information([1, 1], [0.5, 0.5])),
        ("x", lambda: ff.mutual_information([0.5, 0.5], [1, 1], by=[0, 0])),
        ("x", lambda: ff.entropy_rate([0.5, 0.5], 0)),
        ("y", lambda: ff.jensen_shannon([1, 1], [0.5, 0.5])),
    ],
)
def test_the_warning_names_the_argument(name, call):
    with pytest.warns(UserWarning, match=f"^{name} looks like probabilities") as caught:
        call()
    assert len(caught) == 1


@pytest.mark.parametrize(
    "measure", [ff.entropy, lambda x: ff.hill(x, 1), lambda x: ff.tsallis(x, 0.5), ff.richness]
)
def test_a_short_stream_warns_if_its_estimate_is_mostly_extrapolation(measure):
    with pytest.warns(ff.UndersampledWarning, match="7 values of 7 symbols give") as caught:
        measure(list("abcdefg"))
    assert [own.filename for own in caught] == [__file__]


def test_a_short_stream_is_quiet_if_little_is_extrapolated():
    seven = list("abcdefg")
    assert ff.hill(seven, 1, method="mle") == pytest.approx(7)
    assert ff.hill(seven, 1, support=10) == pytest.approx(10)
    assert ff.richness(seven, size=5) == pytest.approx(5)
    assert ff.gini_simpson(seven) == 1
    assert max(ff.hill(list(word), 1) for word in ("ab", "abc", "abracadabra", "mississippi")) < 6
    # Mostly unseen symbols too, but with enough repeats to count them by.
    assert ff.hill(RNG.integers(10_000, size=2000), 1) > 5000


def test_the_rows_that_cannot_be_trusted():
    thin, sound = [{1: 7}, {1: 1}, {1: 990, 10: 1}], [{}, {3: 2}, {1: 1, 2: 1}, {1: 900, 2: 50}]
    batch = ff.from_fingerprint(thin + sound)
    assert has_low_coverage(batch.n, batch.coverage).tolist() == [True] * 3 + [False] * 4
