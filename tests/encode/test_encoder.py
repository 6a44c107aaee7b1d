import numpy as np
import pytest

import fastfunc as ff
from fastfunc.encode import encoder


@pytest.mark.parametrize("kind", [np.int64, np.float64])
def test_a_value_with_the_bits_of_the_missing_label_stays_a_value(kind, monkeypatch):
    labels = iter(range(1 << 62, (1 << 62) + 9))
    monkeypatch.setattr(encoder, "_spare_label", labels.__next__)
    clashing = np.arange(1 << 62, (1 << 62) + 4).view(kind)
    seen = ff.Accumulator().update(np.ma.array([1, 0, 0], kind, mask=[0, 1, 1]), missing="symbol")
    for value in clashing:
        seen.update(np.array([value]))
    seen.update([None], missing="symbol")
    found = seen.fingerprints()
    assert (found.counts.tolist(), found.multiplicities.tolist()) == ([1, 3], [5, 1])
