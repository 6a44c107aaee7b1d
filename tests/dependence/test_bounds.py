"""No measure gives a result that cannot be true."""

import math
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfunc as ff
from tests.dependence.strategies import close

pytestmark = pytest.mark.filterwarnings("ignore::fastfunc.errors.UndersampledWarning")

SUPPORTS = 3, 10, 6
ROWS = st.lists(st.tuples(*(st.integers(0, s - 1) for s in SUPPORTS)), min_size=3, max_size=25)
COLUMNS = ROWS.map(lambda rows: np.array(rows).T)
METHODS = st.sampled_from(["jvhw", "adaptive", "mle", "miller_madow", "grassberger", "dirichlet"])


def shared(x, y, **options):
    """The mutual information of two columns, by every way of asking for it."""
    table = {"x": x, "y": y}
    return [
        ff.mutual_information(x, y, **options),
        ff.mutual_information_matrix(table, **options)[0, 1],
        *ff.mutual_information_scores({"x": x}, y, **options),
        *ff.chow_liu(table, **options).weights,
    ]


def held_by_x(x, y, z, supports=None, **options):
    """Every measure that cannot exceed H(X)."""

    def told(*which):
        return options | {"support": supports and tuple(supports[at] for at in which)}

    alone = options | {"support": supports and supports[0]}
    return [
        *shared(x, y, **told(0, 1)),
        *shared(y, x, **told(1, 0)),
        ff.mutual_information(x, y, z, **told(0, 1, 2)),
        ff.conditional_entropy(x, y, **told(0, 1)),
        ff.mutual_information_matrix({"x": x}, **alone)[0, 0],
        *(ff.entropy_rate(x, memory, **alone) for memory in (0, 1)),
    ]


def between(low, values, high):
    return low <= np.min(values) and np.max(values) <= max(high, 0) + 1e-12


@given(COLUMNS, METHODS)
def test_a_clipped_measure_is_within_the_entropy_and_the_support(columns, method):
    x, y, z = columns
    h = partial(ff.entropy, method=method, support=3)
    found = held_by_x(x, y, z, SUPPORTS, method=method)
    assert between(0, found, min(h(x), math.log(3)))
    given_z = ff.conditional_entropy(x, z, method=method, support=(3, 6))
    assert between(0, ff.mutual_information(x, y, z, method=method, support=SUPPORTS), given_z)
    for source, target, sizes, own in ((y, x, (10, 3), x[1:]), (x, y, (3, 10), x[:-1])):
        flow = ff.transfer_entropy(source, target, method=method, support=sizes)
        assert between(0, flow, min(h(own), math.log(3)))
    assert between(0, ff.jensen_shannon(x, y, method=method, support=10), math.log(2))
    for measure in (ff.cross_entropy, ff.kl_divergence):
        found = measure(x, y, method=method, support=10)
        assert found >= 0 and (method == "mle" or math.isfinite(found))


@given(COLUMNS, st.sampled_from(["jvhw", "adaptive"]))
def test_a_support_changes_a_result_only_by_capping_it(columns, method):
    options = {"method": method, "clip": False}
    free, told = held_by_x(*columns, **options), held_by_x(*columns, (3, 99, 99), **options)
    assert told == close(np.minimum(free, math.log(3)))
    x, y = columns[:2]
    flow = ff.transfer_entropy(y, x, **options)
    assert ff.transfer_entropy(y, x, support=(10, 3), **options) == close(min(flow, math.log(3)))
    apart = ff.jensen_shannon(x, y, **options)
    assert ff.jensen_shannon(x, y, support=10, **options) == close(min(apart, math.log(10)))


@given(COLUMNS, st.sampled_from(["jvhw", "miller_madow"]), st.booleans())
def test_a_boolean_has_at_most_one_bit(columns, method, clip):
    x, y, z = columns
    options = {"method": method, "clip": clip, "base": 2}
    flows = [ff.transfer_entropy(*pair, **options) for pair in ((x > 0, y), (y, x > 0))]
    apart = ff.jensen_shannon(x > 0, y > 4, **options)
    assert between(-math.inf, [*held_by_x(x > 0, y, z, **options), *flows, apart], 1)


@given(COLUMNS, st.sampled_from(["arithmetic", "geometric", "min", "max", "target"]))
def test_shares_and_coincidence_are_bounded_too(columns, normalize):
    x, y, z = columns
    assert between(0, ff.mutual_information(x, y, z, normalize=normalize), 1)
    for method in ("jvhw", "coincidence"):
        matrix = ff.mutual_information_matrix(columns.T, method=method, normalize=normalize)
        assert matrix.min() >= 0 and matrix.max() <= 1
    assert between(0, shared(x, y, method="coincidence"), min(ff.entropy(x), ff.entropy(y)))


@pytest.mark.parametrize("method", ["jvhw", "adaptive"])
def test_a_variable_explains_itself(method):
    x, options = np.arange(10), {"method": method, "support": 10}
    assert shared(x, x, **options) == close([math.log(10)] * 4)
    assert ff.conditional_entropy(x, x, **options) == 0


def test_a_condition_adds_no_entropy():
    x, z = [0, 1] * 4, np.arange(8) // 2
    assert ff.conditional_entropy(x, z, clip=False, base=2) > 4
    assert ff.conditional_entropy(x, z) == ff.entropy(x)


@pytest.mark.parametrize(
    "kind",
    [list, pa.array, pl.Series, partial(pd.Series, dtype="boolean"), partial(np.array, dtype="O")],
)
def test_every_kind_of_boolean(kind):
    flags, other = kind([None, True, False]), [0, 1, 2]
    assert shared(flags, other, base=2) == close([1] * 4)
    assert shared(flags, other, missing="symbol") == close([math.log(3)] * 4)


def test_only_a_boolean_column_is_held_to_one_bit():
    rows = [[True, 5], [False, 6]]
    expected = [1, ff.entropy([5, 6], base=2)]
    assert ff.mutual_information_matrix(rows, base=2).diagonal() == close(expected)
    assert ff.mutual_information_matrix(np.eye(2, dtype=bool), base=2) == close(np.ones((2, 2)))
    assert ff.conditional_entropy(pl.DataFrame({"a": [True, False]}), [0, 0], base=2) == close(1)
    assert ff.entropy_rate([True] * 70 + [*"abcdefg"] * 70, 0, base=2) > 2.9
