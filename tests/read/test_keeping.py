import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from fastfunc.read.filters.keeping import only

CELLS = st.binary(max_size=3) | st.binary(min_size=30, max_size=70)


@given(st.lists(st.tuples(CELLS, st.booleans())), st.integers(0, 2), st.booleans())
def test_the_marked_cells_stay(rows, skipped, has_null):
    rows = rows + [(None, True)] * has_null
    column = pa.array([b"before"] * skipped + [cell for cell, _ in rows], pa.binary())[skipped:]
    found = only(column, np.array([kept for _, kept in rows], bool))
    found.validate(full=True)
    assert found.to_pylist() == [cell for cell, kept in rows if kept]
