import datetime as dt
import math
import pickle
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given

import fastfunc as ff
from tests.dependence import naive
from tests.dependence.strategies import close, masked, tables

SMALL = {"A": [0, 0, 1, 1], "B": [0, 0, 1, 1], "C": [0, 1, 0, 1], "D": [7] * 4}
MIXED = {
    "city": ["Oslo", "Oslo", "Lima", "Lima", "Pune", None],
    "code": [2**60 + 1, 2**60 + 1, 5, 5, 9, 9],
    "day": [dt.datetime(2020, 1, day, tzinfo=dt.UTC) for day in (1, 2, 1, 2, 2, 2)],
    "flag": [True, False, True, True, False, True],
    "void": [None] * 6,
}


def chain(rng, n):
    a = rng.integers(0, 3, n)
    b = (a + (rng.random(n) < 0.2)) % 3
    return np.column_stack([a, (b + (rng.random(n) < 0.3)) % 3, b])


@pytest.mark.parametrize("method", ["jvhw", "mle"])
def test_a_constant_and_ties(method):
    tree = ff.chow_liu(SMALL, method=method)
    assert tree.nodes == list("ABCD") and len(tree.edges) == 3
    assert tree.edges[0] == ("A", "B") and {node for e in tree.edges for node in e} == set("ABCD")
    assert tree.edges == ff.chow_liu(pl.DataFrame(SMALL), method=method, workers=3).edges


def test_earlier_columns_win_ties():
    tree = ff.chow_liu(SMALL, method="mle", base=2)
    assert tree.edges == [("A", "B"), ("A", "C"), ("A", "D")]
    assert tree.weights == close([1, 0, 0])


@given(tables(6, min_rows=1))
def test_the_tree_is_kruskals_on_the_matrix(columns):
    table = np.ma.column_stack([masked(column) for column in columns])
    raw = ff.mutual_information_matrix(table, clip=False)
    assert ff.chow_liu(table, clip=False).edges == naive.kruskal(raw)
    clipped, tree = ff.mutual_information_matrix(table), ff.chow_liu(table)
    assert tree.edges == naive.kruskal(np.where(raw < 0, raw, clipped))
    np.testing.assert_equal(tree.weights, [clipped[edge] for edge in tree.edges])
    assert np.isfinite(tree.log_likelihood(tree.sample(5, 0))).all()


def test_negative_estimates_are_still_ranked():
    table = np.array(list(product(range(5), range(2), range(3))) * 20)
    tree = ff.chow_liu(table)
    assert tree.edges == [(1, 2), (0, 1)] and tree.weights.tolist() == [0, 0]
    assert (ff.chow_liu(table, clip=False).weights < 0).all()


def test_likelihood_by_hand():
    tree = ff.chow_liu({"a": list("xxy"), "b": list("uuv")}, base=2)
    rows = {"b": ["u", "v", "new", "u", "u", None], "a": ["x", "x", "x", "new", None, "y"]}
    # Either marginal is (3, 2, 1)/6 with the unseen value last; x has had one kind of child.
    expected = [3 / 6 * 2.5 / 3, 3 / 6 * (2 / 6) / 3, 3 / 6 * (1 / 6) / 3, 3 / 36, 3 / 6, 2 / 6]
    assert tree.log_likelihood(rows) == close(np.log2(expected))


def test_probabilities_add_up_to_one_with_one_unseen_value():
    tree = ff.chow_liu(chain(np.random.default_rng(0), 25))
    assert np.exp(tree.log_likelihood(list(product([0, 1, 2, 99], repeat=3)))).sum() == close(1)


def test_scores_and_samples_approach_the_source():
    rng = np.random.default_rng(0)
    tree, held_out = ff.chow_liu(chain(rng, 30_000)), chain(rng, 30_000)
    assert tree.edges == [(0, 2), (1, 2)]
    entropy = math.log(3) + naive.plug_in("a" * 8 + "bb") + naive.plug_in("a" * 7 + "bbb")
    assert tree.log_likelihood(held_out).mean() == pytest.approx(-entropy, abs=0.02)
    drawn, real = (Counter(map(tuple, t.tolist())) for t in (tree.sample(30_000, 1), held_out))
    assert drawn.keys() == real.keys()
    assert max(abs(drawn[row] - real[row]) for row in real) < 300
    assert (tree.sample(9, seed=2) == tree.sample(9, seed=2)).all()
    assert (tree.sample(9, seed=2) != tree.sample(9, seed=3)).any()


def categorical(columns):
    return pd.DataFrame(columns, index=list("uvwxyz")).astype({"city": "category"})


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, categorical, pl.DataFrame, pa.table])
def test_a_sample_has_the_kind_types_and_values_of_the_table(kind):
    table = kind(MIXED)
    tree = pickle.loads(pickle.dumps(ff.chow_liu(table, method="mle")))
    drawn = tree.sample(200, seed=0)
    assert type(drawn) is type(table)
    if kind is not dict:
        types = "schema" if hasattr(table, "schema") else "dtypes"
        assert str(getattr(drawn, types)) == str(getattr(table, types))
    values = pa.table(drawn).to_pydict()
    assert list(values) == list(MIXED) and values["void"] == [None] * 200
    assert set(naive.joint(values["city"], values["code"])) == {
        ("Oslo", 2**60 + 1),
        ("Lima", 5),
        ("Pune", 9),
    }
    assert set(values["day"]) == set(MIXED["day"])
    assert pa.table(tree.sample(0)).num_rows == 0
    expected = ff.chow_liu(MIXED, method="mle").log_likelihood(MIXED).tolist()
    for other in (MIXED, pd.DataFrame(MIXED), pl.DataFrame(MIXED), naive.joint(*MIXED.values())):
        assert tree.log_likelihood(other).tolist() == expected


def test_a_mapping_keeps_the_kind_of_each_column():
    table = {"a": pl.Series(["x"]), "b": pd.Series(["y"]), "c": np.array([1]), "d": [2]}
    drawn = ff.chow_liu(table).sample(3)
    assert list(map(type, drawn.values())) == list(map(type, table.values()))


def test_missing_as_a_symbol_is_scored_and_drawn():
    table = {"a": [None, None, 1], "b": [0, 0, 1]}
    tree = ff.chow_liu(table, missing="symbol")
    filled = {"a": [5, 5, 1], "b": [0, 0, 1]}
    assert tree.log_likelihood(table) == close(ff.chow_liu(filled).log_likelihood(filled))
    assert set(naive.joint(*tree.sample(50, 0).values())) == {(None, 0), (1, 1)}
    assert tree.log_likelihood({"a": [1], "b": [None]}) == tree.log_likelihood({"a": [1], "b": [8]})


def test_weights_stand_for_repeated_rows():
    table = np.vstack([chain(np.random.default_rng(0), 40), [9, 9, 9]])
    weights = np.arange(40, -1, -1) % 4
    weighted, repeated = ff.chow_liu(table, weights=weights), ff.chow_liu(table.repeat(weights, 0))
    assert weighted.edges == repeated.edges
    assert weighted.log_likelihood(table) == close(repeated.log_likelihood(table))
    assert weighted.sample(500, 0).max() == 2


def test_conditional_tables_follow_the_rows_not_the_alphabets():
    x = np.arange(50_000).repeat(2)
    tree = ff.chow_liu({"a": x, "b": -x})
    assert len(pickle.dumps(tree)) < 100 * len(x)
    drawn = tree.sample(100, 0)
    assert (drawn["a"] == -drawn["b"]).all()


def test_one_column():
    tree = ff.chow_liu([["a"], ["a"]])
    assert (tree.edges, tree.sample(1).tolist()) == ([], [["a"]])


def test_bad_calls():
    tree = ff.chow_liu(SMALL, missing="raise")
    for call, message in [
        (lambda: ff.chow_liu(np.empty((0, 3))), "at least one row"),
        (lambda: ff.chow_liu(pd.DataFrame([[1, 2]], columns=["a", "a"])), "named 'a'"),
        (lambda: tree.log_likelihood({"A": [0]}), "no column 'B'"),
        (lambda: tree.log_likelihood([[0, 0]]), "2 columns, and the tree 4"),
        (lambda: tree.log_likelihood([[0, None, 0, 7]]), "column 1 has a missing entry in row 0"),
        (lambda: tree.sample(-1), "n must be 0 or more"),
        (lambda: tree.sample(1.5), "n must be a whole number"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            call()
