"""What users of SciPy and xarray expect."""

import numpy as np
import pyarrow as pa
import pytest
import xarray as xr
from scipy import sparse, stats
from scipy.spatial import distance

import fastfunc as ff

CUBE, OTHER = np.random.default_rng(0).integers(1, 5, (2, 3, 4, 5))
AXES = [None, 1, (1,), (0, 2), (-1, 0), (1, 2), (0, 1, 2)]


def plugin(data, **options):
    return ff.entropy(data, method="mle", **options)


@pytest.mark.parametrize("axis", AXES, ids=str)
def test_axes_are_those_of_scipy(axis):
    assert plugin(ff.from_counts(CUBE, axis=axis)) == pytest.approx(stats.entropy(CUBE, axis=axis))
    for weights in (None, OTHER):
        weighted = [(own == CUBE) * (1 if weights is None else weights) for own in range(1, 5)]
        expected = stats.entropy([own.sum(axis=axis) for own in weighted])
        assert plugin(CUBE, axis=axis, weights=weights) == pytest.approx(expected)
    both = plugin(CUBE, axis=axis) + plugin(OTHER, axis=axis) - plugin(9 * CUBE + OTHER, axis=axis)
    assert ff.mutual_information(CUBE, OTHER, method="mle", axis=axis) == pytest.approx(both)


@pytest.mark.parametrize("axis", [None, (1, 0)], ids=str)
def test_all_axes_of_any_container_are_one_stream(axis):
    matrix, flat = CUBE[0], CUBE[0].ravel()
    for rows in (matrix.tolist(), pa.array(matrix.tolist()), np.ma.array(matrix)):
        assert ff.entropy(rows, axis=axis) == ff.entropy(flat)
    assert ff.entropy_rate(matrix, 1, axis=axis) == ff.entropy_rate(flat, 1)
    expected = distance.jensenshannon(flat, OTHER[0].ravel()) ** 2
    for kind in (np.ndarray.tolist, sparse.csc_array):
        assert plugin(ff.from_counts(kind(matrix), axis=axis)) == pytest.approx(stats.entropy(flat))
        found = ff.jensen_shannon(kind(matrix), kind(OTHER[0]), True, method="mle", axis=axis)
        assert found == pytest.approx(expected)


def test_ragged_lists_join_under_none():
    assert ff.from_samples([[1, 2], [2]], weights=[[1, 2], [4]], axis=None).n == 7
    assert ff.from_counts([[1, 2], [2]], axis=None).distinct == 3
    assert ff.from_samples([1, 2, 2], axis=None).n == 3


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ff.entropy(CUBE, axis=(0, -3)), ValueError, "different axes"),
        (lambda: ff.entropy(CUBE, axis=()), ValueError, "one or more"),
        (lambda: ff.entropy(CUBE, axis=(0, 3)), ValueError, "axis 3 is out of bounds"),
        (lambda: ff.entropy(CUBE, axis="time"), TypeError, "axis must be a whole number"),
        (lambda: ff.entropy(CUBE, axis=None, weights=OTHER[0]), ValueError, "shape of the values"),
        (lambda: ff.entropy(ff.from_counts(CUBE), axis=None), ValueError, "applies to samples"),
        (lambda: ff.from_counts([{1: 2}, {1: 3}], axis=None), ValueError, "cannot join mappings"),
        (lambda: ff.from_counts([2.5, 1]), ValueError, "sample size.*scipy.stats.entropy"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    "measure",
    [
        lambda x: ff.entropy(x, axis=0),
        lambda x: ff.entropy([x[0], x[1]]),
        lambda x: ff.entropy(x[0], by=x[1], weights=x[2]),
        lambda x: ff.entropy(ff.from_counts(x)),
        lambda x: ff.mutual_information(x[0], x[1]),
        lambda x: ff.mutual_information_scores(x.T, x[0]),
    ],
)
def test_a_data_array_is_its_values(measure):
    array = xr.DataArray(CUBE[0], dims=["site", "time"], coords={"site": list("abcd")})
    np.testing.assert_array_equal(measure(array), measure(CUBE[0]))
