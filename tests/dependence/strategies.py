import numpy as np
from hypothesis import strategies as st
from pytest import approx

# The extremes make a product of two ranges overflow.
LABELS = st.sampled_from([0, 1, 2, -7, 2**32, 2**62, -(2**63), 2**63 - 1])
ENTRIES = st.one_of(LABELS, LABELS, LABELS, st.none())


def tables(width, min_rows=0):
    """Lists of equally long columns."""
    rows = st.lists(st.tuples(*[ENTRIES] * width), min_size=min_rows, max_size=30)
    return rows.map(lambda rows: [[row[at] for row in rows] for at in range(width)])


def masked(column):
    """As int64, so that the values themselves are the labels."""
    values = np.array([value or 0 for value in column], np.int64)
    return np.ma.array(values, mask=[value is None for value in column])


def close(expected):
    return approx(expected, abs=1e-11, nan_ok=True)
