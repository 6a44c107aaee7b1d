import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given

import fastfunc as ff
from fastfunc.estimate.method import Method
from tests.dependence import naive
from tests.dependence.strategies import close, masked, tables

RAW = {"method": "mle", "clip": False}
X, Y = [0, 0, 1, 1, 2, 2, 2, 0], [0, 0, 1, 0, 1, 1, 1, 1]


@dataclass(frozen=True)
class LogSupport(Method):
    """Shows which support each entropy was given."""

    name, needs_support = "log_support", True

    def entropy(self, fingerprints, support, workers):
        return np.log(support)


@dataclass(frozen=True)
class InfiniteAboveThree(Method):
    def entropy(self, fingerprints, support, workers):
        return np.where(fingerprints.observed > 3, np.inf, 1.0)


@given(tables(3))
def test_the_plug_in_equals_its_definition(columns):
    x, y, z = map(masked, columns)
    assert ff.mutual_information(x, y, **RAW) == close(naive.information(*columns[:2]))
    assert ff.mutual_information(x, y, z, **RAW) == close(naive.conditional_information(*columns))
    a, b = naive.complete(*columns[:2])
    expected = naive.plug_in(naive.joint(a, b)) - naive.plug_in(b)
    assert ff.conditional_entropy(x, y, **RAW) == close(expected)


@given(tables(3))
def test_swapping_x_and_y_changes_no_bit(columns):
    x, y, z = map(masked, columns)
    for condition in (None, z):
        np.testing.assert_equal(
            ff.mutual_information(x, y, condition, clip=False),
            ff.mutual_information(y, x, condition, clip=False),
        )


@given(tables(3))
def test_a_keyed_batch_equals_its_streams(columns):
    x, y, keys = columns
    order = sorted(set(keys), key=lambda key: (key is None, key))
    rows = [[at for at, own in enumerate(keys) if own == key] for key in order]
    alone = [ff.mutual_information(masked(x)[own], masked(y)[own]) for own in rows]
    np.testing.assert_equal(ff.mutual_information(masked(x), masked(y), by=masked(keys)), alone)


def test_matrices_ragged_lists_and_offsets_agree():
    x, y = np.random.default_rng(0).integers(0, 5, (2, 3, 40))
    alone = [ff.mutual_information(a, b, clip=False) for a, b in zip(x, y, strict=True)]
    for arguments, options in [
        ((x, y), {}),
        ((x.T, y.T), {"axis": 0}),
        ((x.tolist(), y.tolist()), {}),
        ((x.ravel(), y.ravel()), {"offsets": [0, 40, 80, 120]}),
    ]:
        assert ff.mutual_information(*arguments, clip=False, **options).tolist() == alone


def test_weights_stand_for_repeated_rows():
    weights, keys = [3, 0, 2, 1, 5, 1, 0, 2], [1, 0] * 4
    x = masked([*X[:-1], None])
    expanded = ff.mutual_information(
        x.repeat(weights), np.repeat(Y, weights), by=np.repeat(keys, weights), clip=False
    )
    weighted = ff.mutual_information(x, Y, by=keys, weights=weights, clip=False)
    assert weighted.tolist() == expanded.tolist()


def test_scikit_learn_agrees_on_a_long_stream_with_any_workers():
    from sklearn.metrics import mutual_info_score

    rng = np.random.default_rng(1)
    x = rng.integers(0, 300, 600_000)
    y = (x + rng.integers(0, 40, len(x))) % 300
    results = {ff.mutual_information(x << 40, y << 50, method="mle", workers=w) for w in (1, 2)}
    assert list(results) == [close(mutual_info_score(x, y))]


@pytest.mark.parametrize(
    "convert",
    [
        lambda v: [str(item) for item in v],
        lambda v: np.array(v, np.uint64) + 2**63,
        lambda v: (np.array(v) * 120 - 120).astype(np.int8),
        lambda v: np.array(v) - 1.5,
        lambda v: np.array(v, "M8[D]"),
        lambda v: [(item, "a") for item in v],
        lambda v: pd.Series(v, dtype="category"),
        lambda v: pl.Series(v).cast(pl.String),
        lambda v: pa.chunked_array([v[:3], v[3:]]),
    ],
)
def test_any_label_type(convert):
    assert ff.mutual_information(convert(X), Y, **RAW) == close(naive.information(X, Y))


def test_a_frame_is_one_compound_condition():
    first, second = [0, 0, 0, 0, 1, 1, None, 1], ["a", "a", "b", "a", "b", "b", "b", "b"]
    both = [None if a is None else (a, b) for a, b in zip(first, second, strict=True)]
    frame = pl.DataFrame({"first": first, "second": second})
    expected = naive.conditional_information(X, Y, both)
    assert ff.mutual_information(X, Y, frame, **RAW) == close(expected)


@pytest.mark.parametrize("method", ["jvhw", "mle", LogSupport()])
def test_a_constant_gives_exactly_zero(method):
    x, constant = [0, 0, 1, 1, 0, 1], ["k"] * 6
    options = {"method": method, "support": 5, "clip": False}
    for result in (
        ff.mutual_information(x, constant, **options),
        ff.mutual_information(constant, x, given=[0, 1, 2] * 2, **options),
        ff.conditional_entropy(constant, x, **options),
    ):
        assert repr(result) == "0.0"


def test_an_identifier_column_is_named_in_one_warning():
    with pytest.warns(ff.UndersampledWarning, match="^x is undersampled") as caught:
        ff.mutual_information(np.arange(1000), np.arange(1000) % 2)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_pair_can_be_undersampled_when_its_parts_are_not():
    with pytest.warns(ff.UndersampledWarning, match=r"joint symbol \(x, y\)"):
        ff.mutual_information(np.arange(100) // 10, np.arange(100) % 10)


def test_clip_and_base():
    x, y = [0, 0, 1, 1] * 50, [0, 1] * 100
    raw = ff.mutual_information(x, y, clip=False)
    assert raw == close(naive.information(x, y, naive.estimator("jvhw")))
    x, y = [0, 0, 0, 1, 1, 1] * 50, [0, 1, 2] * 100
    assert ff.mutual_information(x, y, clip=False) == close((2 + 3 - 6) / 600)
    assert ff.mutual_information(x, y) == 0
    assert ff.mutual_information(x, x, method="mle", base=2) == close(1)


def test_missing_policies():
    x, y = [0, 0, None, None], [0, 0, 1, 1]
    assert ff.mutual_information(x, y) == 0
    assert ff.mutual_information(x, y, missing="symbol", **RAW) == close(math.log(2))
    assert math.isnan(ff.mutual_information([None, 1], [1, None]))
    with pytest.raises(ValueError, match="y has a missing entry at position 2"):
        ff.mutual_information(y, x, missing="raise")


def test_each_variable_has_its_own_support():
    assert ff.conditional_entropy(X, Y, method=LogSupport(), support=(7, 2)) == close(math.log(7))
    batch = ff.conditional_entropy([X, X], [Y, Y], method=LogSupport(), support=([3, 9], 2))
    assert batch == close(np.log([3, 9]))


def test_an_infinite_entropy_gives_nan_and_not_zero():
    assert math.isnan(ff.mutual_information(X, Y, method=InfiniteAboveThree()))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((X, Y[1:]), {}, "lengths are 8 and 7"),
        (([[1, 2], [3]], [[1], [2, 3]]), {}, "lengths in stream 0 are 2 and 1"),
        (([X, X], Y), {}, "x is a batch of 2 streams, but y is one stream"),
        ((ff.from_counts([1]), [1]), {}, "x must be samples"),
        ((X, Y), {"support": (2, 2)}, "x: support is 2, but the sample has 3"),
        ((X, Y), {"support": (3, 3, 3)}, r"one entry for each of \(x, y\)"),
        ((X, Y), {"method": LogSupport()}, "needs support"),
        ((X, Y), {"method": LogSupport(), "support": 10**200}, "above 1e308"),
        ((X, Y), {"by": [1]}, "one key per value"),
        ((X, Y), {"offsets": [0, 9]}, "offsets must run"),
        ((X, Y), {"clip": "no"}, "clip must be"),
        ((X, Y), {"weight": X}, "unexpected keyword argument 'weight'"),
    ],
)
def test_bad_calls(arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ff.mutual_information(*arguments, **options)
