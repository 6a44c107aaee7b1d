"""What `@kernel` accepts and refuses, on kernels that are made for the purpose."""

import math
import pickle
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastfunc.runtime import machine
from fastfunc.runtime.arrays import Array, ArrayOf, ByteArray, FloatArray, IntArray, frozen
from fastfunc.runtime.jit import Label, Matrix, Out, Uint64Array, helper, kernel, loop
from fastfunc.runtime.native import calling
from fastfunc.runtime.native.targets import host_target


class Weighting(NamedTuple):
    scale: float
    negated: bool
    totals: Out[Matrix[np.float64]]


@kernel
def add_up(labels: ArrayOf[Label], weights: FloatArray | None, how: Weighting, row: int) -> int:
    for place in range(len(labels)):
        weight = how.scale * (1.0 if weights is None else weights[place])
        how.totals[row, labels[place]] += -weight if how.negated else weight
    return -len(labels)


def test_each_variant_gets_its_arguments():
    assert len(add_up.variants) == 8
    totals = np.zeros((2, 3))
    assert add_up(frozen([2, 0, 2], np.int8), None, Weighting(2, np.True_, totals), 0) == -3
    add_up(np.array([1, 2]), np.array([0.5, 4]), Weighting(3.0, False, totals), np.int32(1))
    assert totals.tolist() == [[-2, 0, -4], [0, 1.5, 12]]
    assert pickle.loads(pickle.dumps(add_up)) is add_up


LABELS, TOTALS = np.zeros(4, np.int64), np.zeros((3, 3))
HOW = Weighting(1.0, False, TOTALS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((LABELS.astype("u8"), None, HOW, 0), "labels must be .* not a 1-D array of uint64"),
        ((LABELS.astype(">i8"), None, HOW, 0), "not a 1-D array of >i8"),
        ((LABELS.reshape(2, 2), None, HOW, 0), "not a 2-D array"),
        ((LABELS[::2], None, HOW, 0), "labels must be .* not c_contiguous"),
        ((np.frombuffer(bytes(17), np.int64, offset=1), None, HOW, 0), "not aligned"),
        (([0], None, HOW, 0), "not list"),
        ((LABELS, LABELS, HOW, 0), "weights must be"),
        ((LABELS, None, HOW._replace(totals=frozen(TOTALS)), 0), r"how\[2\] .* not writeable"),
        ((LABELS, None, HOW._replace(totals=TOTALS.T), 0), "not c_contiguous"),
        ((LABELS, None, HOW[:2], 0), "how must be a tuple of 3"),
        ((LABELS, None, HOW, 0.0), "row must be int, not float"),
        ((LABELS, None, HOW), "takes 4 arguments, not 3"),
    ],
)
def test_a_wrong_type_or_layout_raises_before_any_code_runs(arguments, message):
    add_up(LABELS[:0], None, HOW, 0)  # so that a like call is remembered
    with pytest.raises(TypeError, match=message):
        add_up(*arguments)
    assert not TOTALS.any()


def unannotated(values) -> None: ...
def vague(values: Array) -> None: ...
def gives_an_array(values: IntArray) -> IntArray: ...


@pytest.mark.parametrize(
    ("function", "message"),
    [(unannotated, "no annotation"), (vague, "which machine type"), (gives_an_array, "a number")],
)
def test_types_must_be_declared(function, message):
    with pytest.raises(TypeError, match=message):
        kernel(function)(LABELS)


@kernel
def allocates(values: IntArray) -> int:
    return len(np.zeros(values[0]))


@kernel
def writes_to_an_input(values: IntArray) -> None:
    values[0] = 1


@kernel
def needs_numbas_library(values: IntArray) -> int:
    return math.frexp(values[0] / 3)[1]


@pytest.mark.parametrize(
    ("faulty", "message"),
    [(allocates, "zeros"), (writes_to_an_input, "readonly"), (needs_numbas_library, "numba_frexp")],
)
def test_what_a_kernel_may_not_do(faulty, message):
    with pytest.raises(RuntimeError, match=f"(?s)the kernel {faulty.__name__}: .*{message}"):
        faulty(LABELS)


@helper
def _element(values, at):
    return values[at]


@kernel
def element_and_word(data: ByteArray, at: int, word_at: int) -> int:
    return _element(data, at) + np.int64(machine.load_word(data, word_at))


@pytest.mark.parametrize("places", [(9, 0), (-10, 0), (0, 2), (0, -1)])
def test_a_planted_index_out_of_bounds_raises(places, monkeypatch):
    monkeypatch.setattr(calling, "host_target", lambda: host_target()._replace(checks_bounds=True))
    data = np.array([3, 4, 0, 0, 0, 0, 0, 0, 0], np.uint8)
    assert element_and_word(data, 0, 1) == 7
    with pytest.raises(IndexError, match="element_and_word"):
        element_and_word(data, *places)


@loop
def _every_operation(left, right, at, byte, out):
    word, other = machine.load_word(left, at), machine.load_word(right, at)
    out[0], out[1] = word, machine.folded_product(word, other)
    out[2], out[3] = machine.matches(left, at, byte), machine.at_least(left, at, byte)
    out[4], out[5] = machine.bits_above(left, at, byte), machine.differences(left, at, right, 1)
    out[6], out[7] = machine.trailing_zeros(word), machine.leading_zeros(word)
    out[8] = machine.bits_set(word)
    machine.prefetch(left, at + 1000)
    machine.copy_lanes(left, at, right, 2)
    machine.clear(right[60 : 60 + at])


@kernel
def every_operation(
    left: ByteArray, right: Out[ByteArray], at: int, byte: int, out: Out[Uint64Array]
) -> None:
    _every_operation(left, right, at, byte, out)


BYTES = st.sampled_from([0, 0, 1, 127, 128, 255])
BUFFERS = st.lists(BYTES, min_size=70, max_size=70)


@given(BUFFERS, BUFFERS, st.integers(0, 6), BYTES)
def test_machine_operations_do_what_their_python_says(left, right, at, byte):
    found = []
    for run in (every_operation, _every_operation):
        target, out = np.array(right, np.uint8), np.zeros(9, np.uint64)
        run(np.array(left, np.uint8), target, at, byte, out)
        found.append((target.tolist(), out.tolist()))
    assert found[0] == found[1]
