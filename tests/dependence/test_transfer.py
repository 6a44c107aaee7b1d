import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfunc as ff
from tests.dependence import naive
from tests.dependence.strategies import close, masked, tables
from tests.dependence.test_information import RAW

XS, YS = [0, 1, 1, 1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 1, 0, 0, 0]
A, B = ([*map(int, digits)] for digits in ("02110221001201120210", "10211020100120212022"))


@pytest.mark.parametrize(
    ("source", "target", "memory", "bits"),
    [
        (XS, YS, 1, 0.8112781244591329),
        (YS, XS, 1, 0.12255624891826564),
        (A, B, 1, 1.1395518133896438),
        (B, A, 1, 0.5993064183112011),
        # From its manual. It keeps one symbol of the source, which here tells all there is.
        (XS, YS, 2, 0.6792696431662097),
    ],
)
def test_pyinform_agrees(source, target, memory, bits):
    """The values are those of `transfer_entropy` in PyInform 0.2.0."""
    assert ff.transfer_entropy(source, target, memory, method="mle", base=2) == close(bits)


@given(tables(3), st.integers(1, 3))
def test_each_key_is_a_sequence_and_no_past_crosses_a_gap(columns, memory):
    x, y, keys = columns[0], columns[1], [(key or 0) % 2 for key in columns[2]]
    rows = [[at for at, own in enumerate(keys) if own == key] for key in sorted(set(keys))]
    expected = [naive.transfer(*([v[at] for at in own] for v in (x, y)), memory) for own in rows]
    assert ff.transfer_entropy(masked(x), masked(y), memory, by=keys, **RAW) == close(expected)


@pytest.mark.parametrize("memory", [1, 2, 3])
def test_batches_of_longer_sequences(memory):
    x, y = np.random.default_rng(0).integers(0, 2, (2, 3, 80)).tolist()
    x[0][40] = y[1][0] = y[2][78] = None
    h = naive.estimator("jvhw")
    expected = [naive.transfer(a, b, memory, h) for a, b in zip(x, y, strict=True)]
    assert ff.transfer_entropy(x, y, memory, clip=False) == close(expected)
    assert ff.transfer_entropy(*map(np.transpose, (x, y)), memory, axis=0, clip=False) == close(
        expected
    )


def test_a_delay_shows_in_one_direction_once_the_memory_reaches_it():
    x = np.random.default_rng(0).integers(0, 4, 20_000)
    y = np.roll(x, 2)
    found = [ff.transfer_entropy(*own, base=2) for own in ((x, y, 1), (x, y, 2), (y, x, 2))]
    assert found == pytest.approx([0, 2, 0], abs=0.01)


def test_edges():
    for memory in (9, 10**30):
        assert math.isnan(ff.transfer_entropy(XS, YS, memory))
    assert math.isnan(ff.transfer_entropy([], []))
    assert repr(ff.transfer_entropy([1] * 9, YS, clip=False)) == "0.0"
    with pytest.warns(ff.UndersampledWarning, match="both pasts"):
        ff.transfer_entropy(*np.random.default_rng(0).integers(0, 2, (2, 2000)), 1100, support=2)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((XS, YS, 0), {}, "memory must be 1 or more"),
        ((XS, YS, 1.0), {}, "memory must be a whole number"),
        ((XS, YS[1:]), {}, "source and target must be paired"),
        (([XS, XS], YS), {}, "but target is one stream$"),
        ((A, B), {"support": (3, 2)}, "target: support is 2"),
        (([0, None], [0, 1]), {"missing": "raise"}, "source has a missing entry at position 1"),
    ],
)
def test_bad_calls(arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ff.transfer_entropy(*arguments, **options)
