import re

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from fastfunc.read import columns
from fastfunc.read.text.digits import plain_numbers
from fastfunc.runtime.arrays import Strings
from tests.read import naive

DIGITS = st.text("0123456789", max_size=21)
# The neighbours of the digits, and bytes that would carry into the next.
NEARLY = st.tuples(DIGITS, st.sampled_from("/:é\x00pq"), DIGITS).map(lambda own: "".join(own)[:19])
TEXTS = st.lists(st.one_of(DIGITS, st.integers(0, 2**64).map(str), NEARLY), max_size=3)


@given(TEXTS)
@example([str(2**63 - 1), "", "0"])
@example([str(2**63)])
@example(["07"])
def test_only_the_plain_spelling_stands_for_a_number(texts):
    out = np.empty(len(texts), np.int64)
    offsets, data = Strings.of([own.encode() for own in texts])
    is_plain = plain_numbers(offsets.astype(np.int32), data, -1, out)
    plain = [re.fullmatch("|0|[1-9][0-9]*", own) and int(own or 0) < 2**63 for own in texts]
    assert is_plain == all(plain)
    assert not is_plain or out.tolist() == [int(own or -1) for own in texts]


@given(TEXTS)
def test_digits_up_to_the_end_of_a_column(texts):
    found = columns.whole_numbers(columns.column_of(texts)).tolist()
    assert [None if own < 0 else own for own in found] == list(map(naive.whole_number, texts))
