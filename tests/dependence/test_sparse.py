"""Scores of a sparse matrix against those of the same matrix written out."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import fastfunc as ff
from fastfunc.dependence import pairs
from fastfunc.estimate.methods import CLASS_NAMES


def outcome(X, y, **options):
    """The scores' bits or the error, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = list(map(repr, ff.mutual_information_scores(X, y, **options).tolist()))
        except ValueError as error:
            found = str(error)
    return found, [str(warning.message) for warning in caught]


def example(rng, rows, width, dtype=float):
    y = rng.integers(0, rng.integers(1, 6), rows)
    cells = np.where(rng.random((rows, width)) < 0.7, y[:, None], rng.integers(0, 9, (rows, width)))
    return (cells * (rng.random((rows, width)) < rng.random(width))).astype(dtype), y.astype(float)


@given(
    st.integers(0, 2**32),
    st.sampled_from(["jvhw", "mle", "coincidence"]),
    st.sampled_from(["drop", "symbol", "raise"]),
    st.sampled_from([None, "target", "min"]),
    st.sampled_from([float, np.float32, np.int8, bool]),
)
def test_gaps_weights_and_types(seed, method, missing, normalize, dtype):
    rng = np.random.default_rng(seed)
    X, y = example(rng, rng.choice([0, 1, 7, 90]), rng.integers(0, 6), dtype)
    for array in (X, y):
        if array.dtype.kind == "f" and rng.random() < 0.5:
            array[rng.random(array.shape) < 0.1] = np.nan
    weights = rng.integers(0, 3, len(y)) if rng.random() < 0.5 else None
    options = {"method": method, "missing": missing, "normalize": normalize, "weights": weights}
    assert outcome(sparse.csr_array(X), y, **options) == outcome(X, y, **options)


@pytest.mark.parametrize("method", [*CLASS_NAMES, "coincidence"])
def test_every_method(method, monkeypatch):
    monkeypatch.setattr(pairs, "_MOST_PAIRS_PER_TASK", 2)
    X, y = example(np.random.default_rng(1), 60, 3)
    options = {"method": method, "support": (9, 5), "clip": False}
    expected = outcome(X, y, **options)
    assert len(expected[0]) == 3
    assert outcome(sparse.csc_matrix(X), y, **options) == expected


def test_duplicates_add_and_stored_zeros_are_zeros():
    X = sparse.csc_array(([2.0, 1, -1, -0.0, 1, 1], [3, 0, 0, 1, 2, 2], [0, 6]), shape=(6, 1))
    y = [0, 0, 1, 1, 0, 0]
    assert outcome(X, y, method="mle") == outcome(np.c_[[0, 0, 2, 2, 0, 0]], y, method="mle")
    assert X.nnz == 6


def test_a_continuous_column_is_named():
    rng = np.random.default_rng(0)
    X, y = example(rng, 900, 3)
    X[:, 1] = rng.random(900) * (rng.random(900) < 0.2)
    found = outcome(sparse.csr_array(X), y)
    assert found == outcome(X, y) and found[1][0].startswith("column 1 looks like continuous")


def test_a_vector_is_refused():
    with pytest.raises(ValueError, match="two dimensions, not 1"):
        ff.mutual_information_scores(sparse.coo_array([1, 0]), [1, 2])


def test_a_matrix_too_large_to_write_out():
    y = np.arange(200_000) % 2
    X = sparse.csc_array((y, (np.arange(len(y)), y * 7)), shape=(len(y), 100_000))
    scores = ff.mutual_information_scores(X, y, method="mle", base=2)
    assert scores[7] == pytest.approx(1) and np.count_nonzero(scores) == 1
