import math
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from scipy import sparse

import fastfunc as ff
from fastfunc.dependence import pairs
from tests.dependence import naive
from tests.dependence.strategies import close, masked, tables
from tests.dependence.test_information import RAW, LogSupport

GAPS = {"A": [0, 0, 1, 1, None], "B": [None] * 5, "C": ["x", "x", "y", "y", "y"]}


@given(tables(4))
def test_each_entry_is_the_estimate_for_its_pair(columns):
    table = np.ma.column_stack([masked(column) for column in columns])
    expected = [[naive.information(x, y) for y in columns] for x in columns]
    assert ff.mutual_information_matrix(table, **RAW) == close(np.array(expected))
    alone = [[ff.mutual_information(x, y, clip=False) for y in table.T] for x in table.T]
    np.testing.assert_equal(ff.mutual_information_matrix(table, clip=False), alone)


@pytest.mark.parametrize(
    "kind",
    [
        dict,
        pd.DataFrame,
        pl.DataFrame,
        pa.table,
        pa.record_batch,
        lambda t: naive.joint(*t.values()),
    ],
)
def test_gaps_are_dropped_pair_by_pair(kind):
    nan, shared = math.nan, math.log(2)
    expected = [[shared, nan, shared], [nan] * 3, [shared, nan, naive.plug_in("xxyyy")]]
    assert ff.mutual_information_matrix(kind(GAPS), method="mle") == close(np.array(expected))


def test_missing_policies():
    as_symbols = ff.mutual_information_matrix(GAPS, missing="symbol", method="mle")
    assert as_symbols[0] == close([naive.plug_in("aabbc"), 0, naive.plug_in("xxyyy")])
    with pytest.raises(ValueError, match="column 'A' has a missing entry in row 4"):
        ff.mutual_information_matrix(GAPS, missing="raise")
    with pytest.raises(ValueError, match="column 1 has a missing entry in row 2"):
        ff.mutual_information_matrix(np.array([[1, 1], [1, 1], [1, np.nan]]), missing="raise")


def test_blocks_workers_and_weights_change_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    table, weights = rng.integers(0, 6, (80, 12)).astype(float), rng.integers(0, 4, 80)
    table[:, ::3][rng.random((80, 4)) < 0.2] = np.nan
    expected = ff.mutual_information_matrix(table.repeat(weights, axis=0), clip=False, workers=1)
    monkeypatch.setattr(pairs, "_SAMPLES_PER_TASK", 400)
    result = ff.mutual_information_matrix(table, weights=weights, clip=False, workers=3)
    np.testing.assert_equal(result, expected)


def test_joint_symbols_past_32_bits():
    x = np.arange(70_000).repeat(2)
    y = np.random.default_rng(0).permutation(x)
    with pytest.warns(ff.UndersampledWarning, match="column 0 paired with column 1 is"):
        result = ff.mutual_information_matrix(np.column_stack([x, y]), **RAW)
    assert result[0, 1] == pytest.approx(naive.information(x.tolist(), y.tolist()), abs=1e-9)


def test_a_thousand_columns():
    table = np.random.default_rng(0).integers(0, 3, (20, 1000))
    result = ff.mutual_information_matrix(table, **RAW)
    for i, j in [(0, 999), (998, 999), (517, 3), (400, 401)]:
        assert result[i, j] == close(naive.information(table[:, i].tolist(), table[:, j].tolist()))


def test_shapes_without_pairs():
    assert ff.mutual_information_matrix(np.empty((4, 0))).shape == (0, 0)
    assert np.isnan(ff.mutual_information_matrix(np.empty((0, 2)))).all()
    assert ff.mutual_information_matrix({"a": [1, 2]}, method="mle", base=2).tolist() == [[1]]


def test_support_per_column():
    table = {"a": [0, 1], "b": [0, 1], "constant": [0, 0]}
    for support in ([2, 5, 9], {"constant": 9, "b": 5, "a": 2}):
        result = ff.mutual_information_matrix(table, method=LogSupport(), support=support)
        assert result == close(np.diag([math.log(2), math.log(5), 0]))


def test_one_warning_names_the_undersampled_columns():
    table = {"parity": np.arange(100) % 2} | {f"id{k}": np.arange(100) for k in range(7)}
    with pytest.warns(ff.UndersampledWarning, match="^column 'id0', .* and 2 more are") as caught:
        ff.mutual_information_matrix(table)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ([1, 2, 3], {}, "must be a dataframe"),
        (np.zeros((2, 2, 2)), {}, "must be a dataframe"),
        ([[1, 2], [3]], {}, "row 1 has 1"),
        ({"a": [1], "b": [1, 2]}, {}, "'b' has 2"),
        (pl.LazyFrame(GAPS), {}, "collect"),
        (GAPS, {"support": [2, 2]}, "each of the 3 columns"),
        (GAPS, {"support": {"A": 2}}, "no entry for column 'B'"),
        (GAPS, {"support": [2, 2, 1]}, "support is 1, but column 'C' has 2"),
        (GAPS, {"weights": [1]}, "weights must have"),
        (GAPS, {"missing": "skip"}, "missing must be"),
    ],
)
def test_bad_calls(table, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ff.mutual_information_matrix(table, **options)


@given(tables(3))
def test_scores_are_a_row_of_the_matrix(columns):
    table = np.ma.column_stack([masked(column) for column in columns])
    np.testing.assert_equal(
        ff.mutual_information_scores(table[:, 1:], table[:, :1], clip=False),
        ff.mutual_information_matrix(table, clip=False)[0, 1:],
    )


@pytest.mark.parametrize("kind", [np.asarray, pd.DataFrame, sparse.csr_matrix])
def test_select_k_best_is_not_fooled_by_many_values(kind, monkeypatch):
    from sklearn.feature_selection import SelectKBest

    monkeypatch.setattr(pairs, "_SAMPLES_PER_TASK", 4000)
    rng = np.random.default_rng(0)
    y, features = rng.integers(0, 10, 2000), rng.integers(0, 300, (2000, 5))
    features[:, 3] = np.where(rng.random(2000) < 0.5, y, rng.integers(0, 10, 2000))
    X, labels = kind(features), y.astype(str)
    chosen = SelectKBest(ff.mutual_information_scores, k=1).fit(X, labels)
    assert chosen.get_support(indices=True).tolist() == [3]
    assert chosen.scores_.tolist() == [ff.mutual_information(x, y) for x in features.T]
    plug_in = SelectKBest(partial(ff.mutual_information_scores, method="mle"), k=4).fit(X, labels)
    assert 3 not in plug_in.get_support(indices=True)


def test_scores_name_what_is_wrong():
    with pytest.raises(ValueError, match="X's 5 rows; it has 2"):
        ff.mutual_information_scores(GAPS, [1, 2])
    with pytest.raises(ValueError, match="support is 2, but y has 5"):
        ff.mutual_information_scores(GAPS, range(5), support=(9, 2))
    with pytest.warns(ff.UndersampledWarning, match="^column 'id' is"):
        ff.mutual_information_scores({"k": [0] * 60, "id": range(60)}, [0, 1] * 30)
