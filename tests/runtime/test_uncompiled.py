"""Uncompiled code gives the bits that compiled code does, or gives up and leaves no trace.

Here for each operation. `test_compile.py` does the same for the kernels themselves.
"""

import itertools
import math

import numpy as np
import pytest

from fastfunc.runtime import machine
from fastfunc.runtime.jit import helper, signed
from fastfunc.runtime.machine import (
    at_least,
    bits_above,
    bits_set,
    copy_lanes,
    differences,
    folded_product,
    leading_zeros,
    load_word,
    matches,
    trailing_zeros,
)
from fastfunc.runtime.uncompiled.library import STAND_INS
from fastfunc.runtime.uncompiled.trial import Trial
from tests.runtime.bits import bits

VALUES = {
    bool: [False, True],
    np.uint32: [0, 1, 7, 2**32 - 1],
    np.int32: [0, -1, 5, -(2**31), 2**31 - 1],
    np.int64: [0, 1, -3, 63, 64, 2**53 + 1, 2**63 - 1, -(2**63)],
    np.uint64: [0, 2, 63, 2**53, 2**63, 2**64 - 1],
    np.float64: [0.0, -0.0, 1.0, 0.1, -2.5, 2.0**53, 2.0**63, 1e300, math.inf, math.nan],
}
GAVE_UP = object()


def uncompiled(function, *arguments, steps=1000):
    try:
        return Trial(steps).run(function.py_func, arguments)
    except Exception:
        return GAVE_UP


def share_that_agrees(function, calls):
    """Of the calls, the share that Python did not give up on. None of those may differ."""
    agreed = []
    for arguments in calls:
        found = uncompiled(function, *arguments)
        agreed.append(found is not GAVE_UP)
        assert not agreed[-1] or bits(found) == bits(function(*arguments)), arguments
    return np.mean(agreed)


@helper
def shown(value):
    """A float that tells a signed value from an unsigned one, and loses none of its low bits."""
    return value / 1, signed(value) if abs(value / 1) < 2.0**63 else 0


@helper
def on_numbers(which, a, b):
    if which == 0:
        return shown(a + b)
    if which == 1:
        return shown(a - b)
    if which == 2:
        return shown(a * b)
    if which == 3:
        return shown(a / b)
    if which == 4:
        return shown(a // b)
    if which == 5:
        return shown(a % b)
    if which == 6:
        return shown(min(a, b))
    if which == 7:
        return shown(max(a, b))
    return shown((a < b) + 2 * (a == b) + 4 * (a >= b > 0) + 8 * (a in (b, b)))


@helper
def on_integers(which, a, b):
    # What is then done with a result shows its type.
    if which == 0:
        return shown((a & b) - np.uint64(9))
    if which == 1:
        return shown(a | b)
    if which == 2:
        return shown(a ^ b)
    if which == 3:
        return shown(a << b)
    if which == 4:
        return shown((a >> b) - np.uint64(9))
    if which == 5:
        return shown(a + b - np.uint64(9))
    return shown(~a)


KINDS = list(VALUES)
# Each with itself, and each mixture one way round, since compiling takes a while.
PAIRS = list(itertools.combinations_with_replacement([np.uint64, np.int64, bool, np.uint32], 2))
PAIRS += [(np.float64, kind) for kind in (np.float64, np.uint64)]
PAIRS += [(np.int64, np.float64), (np.int64, np.uint64), (np.int32, np.uint32)]


@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_operators(first, second):
    pairs = [(first(a), second(b)) for a in VALUES[first] for b in VALUES[second]]
    assert share_that_agrees(on_numbers, [(n, *pair) for n in range(9) for pair in pairs]) > 0.5
    if np.float64 not in (first, second) and (first, second) != (bool, bool):
        calls = [(n, *pair) for n in range(7) for pair in pairs]
        assert share_that_agrees(on_integers, calls) > 0.2


@helper
def conversions(which, a):
    if which == 0:
        return shown(np.uint64(a))
    if which == 1:
        return shown(np.int8(a))
    if which == 2:
        return shown(np.uint32(a))
    if which == 3:
        return shown(int(a) - np.uint64(9))
    if which == 4:
        return shown(-a)
    if which == 5:
        return shown(abs(a))
    cells = np.zeros(2, np.int16)
    cells[np.uint64(1)] = a
    cells[-1] += 1
    return shown(cells[1])


@pytest.mark.parametrize("kind", KINDS[1:])
def test_conversions(kind):
    calls = [(n, kind(a)) for n in range(7) for a in VALUES[kind]]
    assert share_that_agrees(conversions, calls) > 0.5


@helper
def from_libm(x):
    rounded = math.floor(x), math.ceil(-x), x**2
    return math.log(x), math.log1p(x), math.log2(x), math.exp(-x), math.expm1(-x), *rounded


def test_the_c_library():
    samples = np.exp(np.random.default_rng(0).uniform(-30, 8, 3000))
    assert share_that_agrees(from_libm, [(x,) for x in samples]) == 1


@helper
def on_machine(data, cells, at):
    word, copy = load_word(data, at), np.zeros(40, np.uint8)
    copy_lanes(data, at, copy, 3)
    found, above = matches(data, at, data[at + 5]), bits_above(cells, at, cells[at])
    counted = bits_set(signed(word)), trailing_zeros(found), leading_zeros(above)
    return (
        word,
        copy,
        found,
        above,
        counted,
        folded_product(word, ~word),
        differences(data, at, data, 7),
        at_least(data, at, data[at]),
    )


def test_machine_operations():
    random = np.random.default_rng(0)
    data, cells = random.choice(np.uint8([0, 10, 200, 255]), 200), random.integers(-9, 99, 200)
    assert share_that_agrees(on_machine, [(data, cells, at) for at in range(100)]) == 1


def test_every_machine_operation_has_a_stand_in():
    """Without one, each kernel that uses the operation is compiled on the first run."""
    operations = [own for own in vars(machine).values() if type(own) is type(load_word)]
    assert len(operations) > 5
    assert [own for own in operations if own not in STAND_INS] == []


@helper
def fill(source, out, last):
    for row in range(len(out)):
        out[row] += source[row]
    if last == 1:
        out[0] = math.lgamma(3)
    elif last == 2:
        out[0] = (source + source)[0]
    elif last == 3:
        out[0] = np.float32(0.1) * 3
    return out[:1] if last == 4 else np.zeros(1)


def test_giving_up_leaves_the_arguments_as_they_were():
    source, out = np.arange(5.0), np.ones(5)
    for last in range(1, 5):
        assert uncompiled(fill, source, out, last) is GAVE_UP
    assert uncompiled(fill, source, out, 0, steps=4) is GAVE_UP
    assert uncompiled(fill, source.astype(np.float32), out, 0) is GAVE_UP
    assert uncompiled(fill, out[::-1], out, 0) is GAVE_UP
    assert uncompiled(fill, source[:3], out, 0) is GAVE_UP
    assert out.tolist() == [1] * 5
    assert uncompiled(fill, source, out, 0) is not GAVE_UP
    assert out.tolist() == [1, 2, 3, 4, 5]
