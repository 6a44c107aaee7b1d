import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import homogeneity_score, normalized_mutual_info_score

import fastfunc as ff
from tests.dependence import naive
from tests.dependence.strategies import close, masked, tables

MEANS = ["arithmetic", "geometric", "min", "max"]


def test_scikit_learn_agrees():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 9, (3, 60))
    y = (x + rng.integers(0, 2, x.shape)) % 4
    for mean in MEANS:
        pairs = zip(x, y, strict=True)
        expected = [normalized_mutual_info_score(a, b, average_method=mean) for a, b in pairs]
        assert ff.mutual_information(x, y, method="mle", normalize=mean, base=2) == close(expected)
    # Homogeneity is Theil's U, with the true labels as the target.
    expected = [homogeneity_score(y[0], own) for own in x]
    assert ff.mutual_information_scores(x.T, y[0], method="mle", normalize="target") == close(
        expected
    )


@given(tables(3), st.sampled_from([*MEANS, "target"]), st.sampled_from(["jvhw", "coincidence"]))
def test_a_table_gives_the_shares_of_its_pairs(columns, normalize, method):
    table = np.ma.column_stack([masked(column) for column in columns])
    options = {"normalize": normalize, "method": method, "base": 2}
    alone = np.array([[ff.mutual_information(x, y, **options) for y in table.T] for x in table.T])
    matrix, apart = ff.mutual_information_matrix(table, **options), ~np.eye(3, dtype=bool)
    assert matrix[apart] == close(alone[apart])
    assert matrix.diagonal() == close(np.sign([ff.entropy(x) for x in table.T]))
    assert ff.mutual_information_scores(table, table[:, 0], **options) == close(alone[:, 0])


def test_with_a_condition_the_entropies_are_conditional():
    x, y, z = np.random.default_rng(0).integers(0, 3, (3, 30)).tolist()
    left = naive.plug_in(naive.joint(y, z)) - naive.plug_in(z)
    found = ff.mutual_information(x, y, z, method="mle", normalize="target")
    assert found == close(naive.conditional_information(x, y, z) / left)


@pytest.mark.parametrize("normalize", [*MEANS, "target"])
def test_a_copy_gives_one_and_a_constant_zero(normalize):
    x = [0, 0, 1, 2, 2, 2]
    assert ff.mutual_information(x, x, normalize=normalize) == 1
    for pair in ((x, [7] * 6), ([7] * 6, x), ([7], [7])):
        assert repr(ff.mutual_information(*pair, normalize=normalize)) == "0.0"


@pytest.mark.parametrize("normalize", [True, "mean", ["min"]])
def test_a_bad_choice(normalize):
    for function, arguments in {
        ff.mutual_information: ([0], [0]),
        ff.mutual_information_matrix: ([[0]],),
        ff.mutual_information_scores: ([[0]], [0]),
    }.items():
        with pytest.raises(ValueError, match="normalize must be None or one of 'arithmetic'"):
            function(*arguments, normalize=normalize)
