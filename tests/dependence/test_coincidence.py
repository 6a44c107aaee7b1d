import math
import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import fastfunc as ff
from bench import coincidence as bench
from bench.accuracy.populations import read_populations
from fastfunc.dependence import coincidence
from tests.dependence import naive
from tests.dependence.strategies import close, masked, tables

RAW = {"method": "coincidence", "clip": False}
near = partial(pytest.approx, abs=2e-5, nan_ok=True)


@given(tables(2))
def test_the_kernel_equals_its_twin_either_way_round(columns):
    x, y = map(masked, columns)
    found = ff.mutual_information(x, y, **RAW)
    assert found == near(naive.coincidence(*columns))
    np.testing.assert_equal(ff.mutual_information(y, x, **RAW), found)


@pytest.mark.parametrize("classes", [2, 5])
@pytest.mark.parametrize("noise", [0, 0.3, 0.8])
def test_large_counts_equal_the_twin(classes, noise):
    rng = np.random.default_rng(0)
    x = rng.zipf(1.4, 500)
    y = np.where(rng.random(500) < noise, rng.integers(classes, size=500), x % classes)
    assert ff.mutual_information(x, y, **RAW) == near(naive.coincidence(x.tolist(), y.tolist()))


@given(tables(3, min_rows=1), st.randoms())
def test_every_way_of_asking_agrees(columns, random):
    table = np.ma.column_stack([masked(column) for column in columns])
    options = RAW | {"weights": [random.randrange(4) for _ in table]}
    matrix = ff.mutual_information_matrix(table, **options)
    x, y, z = table.repeat(options["weights"], axis=0).T
    alone = [ff.mutual_information(x, other, **RAW) for other in (y, z)]
    assert matrix[0, 1:] == near(alone)
    assert ff.mutual_information_scores(table[:, 1:], table[:, 0], **options) == near(alone)
    assert ff.chow_liu(table, **options).edges == naive.kruskal(matrix)
    np.testing.assert_equal(matrix[0, 0], ff.entropy(x))


def test_batches_keys_and_workers_change_nothing(monkeypatch):
    monkeypatch.setattr(coincidence, "_CELLS_PER_TASK", 10)
    rng = np.random.default_rng(0)
    x = rng.integers(0, 12, (30, 40))
    y, keys = (x + rng.integers(0, 2, x.shape)) % 3, np.arange(30, 0, -1).repeat(40)
    alone = [ff.mutual_information(a, b, **RAW) for a, b in zip(x, y, strict=True)]
    assert ff.mutual_information(x, y, workers=3, **RAW).tolist() == alone
    assert ff.mutual_information(x.ravel(), y.ravel(), by=keys, **RAW).tolist() == alone[::-1]
    ragged = ff.mutual_information([x[0], [], [1, 1]], [y[0], [], [1, 2]], **RAW)
    np.testing.assert_equal(ragged, [alone[0], np.nan, 0])
    assert ff.mutual_information(x[:0], y[:0], **RAW).shape == (0,)


@pytest.mark.parametrize("scale", [10**4, 10**17])
def test_plenty_of_data_gives_the_plug_in(scale):
    x, y, weights = [0, 0, 1, 1, 2, 2], [0, 1] * 3, np.array([9, 1, 2, 8, 5, 5])
    expected = naive.information(*(np.repeat(own, weights).tolist() for own in (x, y)))
    assert ff.mutual_information(x, y, weights=weights * scale, **RAW) == near(expected)
    assert ff.mutual_information(x, y, weights=[scale] * 6, **RAW) == near(0)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
def test_neither_an_identifier_nor_a_heavy_tail_outscores_a_hint(kind):
    rng = np.random.default_rng(0)
    y = rng.integers(0, 2, 2000)
    hint = np.where(rng.random(2000) < 0.3, 1 - y, y)
    features = kind(np.column_stack([np.arange(2000), rng.zipf(1.1, 2000), hint]))
    with pytest.warns(ff.UndersampledWarning, match="^column 0 is .* 'coincidence'"):
        assert ff.mutual_information_scores(features, y).argmin() == 2
    with warnings.catch_warnings(action="error"):
        scores = ff.mutual_information_scores(features, y, method="coincidence")
    truth = math.log(2) - naive.plug_in([0] * 3 + [1] * 7)
    assert scores[0] == 0 and scores[1:] == pytest.approx([0, truth], abs=0.02)


def test_warnings():
    x, y = np.arange(200), np.arange(200) % 2
    with pytest.warns(ff.UndersampledWarning, match="^x is undersampled.* 'coincidence'"):
        ff.mutual_information(x, y)
    with warnings.catch_warnings(action="error"):
        assert repr(ff.mutual_information(x, y, **RAW)) == "0.0"
    x[2] = 0
    with pytest.warns(ff.UndersampledWarning, match="^y is .* a few repeats"):
        ff.mutual_information(y, x, **RAW)
    with pytest.warns(ff.UndersampledWarning, match="^column 'id' is .* a few repeats"):
        ff.mutual_information_matrix({"id": x, "y": y}, **RAW)


def test_a_tree_pickles():
    tree = ff.chow_liu({"a": [0, 0, 1, 1], "b": [0, 0, 1, 1]}, method="coincidence", base=2)
    assert pickle.loads(pickle.dumps(tree)).weights == close(tree.weights)


@pytest.mark.parametrize(
    "call",
    [
        ff.entropy,
        partial(ff.entropy_rate, memory=1),
        partial(ff.mutual_information, [0, 1], [0, 1]),
        *(
            partial(function, [0, 1])
            for function in (
                ff.conditional_entropy,
                ff.transfer_entropy,
                ff.jensen_shannon,
                ff.cross_entropy,
                ff.kl_divergence,
            )
        ),
    ],
)
def test_other_measures_refuse_it(call):
    with pytest.raises(ValueError, match="only the mutual information of two variables"):
        call([0, 1], method="coincidence")


def test_its_mean_error_on_real_populations_is_at_most_half_of_jvhws(shared_data):
    cases = list(bench.measure(read_populations(shared_data / "populations"), draws=10))
    ours, jvhw, _ = bench.mean_errors(cases)
    assert len(cases) == 240 and ours <= jvhw / 2
    assert f"| All | {ours:.3f} | {jvhw:.3f} |" in bench.tables(cases)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array, lambda t: dict(enumerate(t.T))])
def test_a_continuous_feature_does_not_score_zero_in_silence(kind):
    rng = np.random.default_rng(0)
    y = rng.integers(0, 2, 300)
    table = np.column_stack([rng.integers(0, 20, 300) / 4, *(y + rng.normal(size=(2, 300)))])
    for call in (partial(ff.mutual_information_scores, y=y), ff.mutual_information_matrix):
        with pytest.warns(UserWarning, match="^column 1 looks like continuous") as caught:
            call(kind(table), method="coincidence")
        assert [warning.filename for warning in caught] == [__file__]
        with warnings.catch_warnings(action="error"):
            call(kind(table.round()), method="coincidence")
