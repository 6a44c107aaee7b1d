import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfunc as ff
from fastfunc.errors import DataError
from fastfunc.estimate.methods import adaptive
from tests.estimate.adaptive import naive

pytestmark = pytest.mark.filterwarnings("ignore::fastfunc.errors.UndersampledWarning")

fingerprints = st.dictionaries(
    st.integers(1, 6) | st.integers(1, 80) | st.integers(1, 10**6),
    st.integers(1, 5) | st.integers(1, 10**5),
    min_size=1,
    max_size=12,
)


def entropy(data, **options):
    return ff.entropy(data, method="adaptive", **options)


@given(fingerprints, st.floats(0.67, 2.6))
def test_the_kernel_matches_its_twin(fingerprint, z):
    sample = ff.from_fingerprint(fingerprint)
    estimate, *margins = naive.estimate_and_margins(fingerprint, z)
    found = adaptive.estimates_and_margins(sample, z, 1)[:, 0]
    # The networks run in single precision.
    assert found[0] == pytest.approx(estimate, abs=1e-3 * naive.spread(fingerprint))
    assert found[1:] == pytest.approx(margins, rel=1e-3)
    assert entropy(sample) == found[0]


@given(fingerprints)
def test_it_stays_within_ten_standard_errors_of_jvhw(fingerprint):
    sample = ff.from_fingerprint(fingerprint)
    assert entropy(sample) >= 0
    assert abs(entropy(sample) - ff.entropy(sample)) <= 10 * naive.spread(fingerprint)


@pytest.mark.parametrize("n", [1, 2, 3, 1000, 10**15])
def test_a_constant_stream_gives_plus_zero(n):
    assert str(entropy(ff.from_counts([n]))) == "0.0"


def test_an_empty_stream_gives_nan_and_leaves_its_neighbours_alone():
    first, empty, last = entropy([[1, 1, 2], [], [1, 1, 2]])
    assert math.isnan(empty)
    assert first == last == entropy([1, 1, 2])
    assert entropy(np.empty((0, 5), int)).shape == (0,)


def test_support_only_caps():
    assert entropy(range(8)) > math.log(8)
    assert entropy(range(8), support=8) == math.log(8)
    assert entropy(range(8), support=10**6) == entropy(range(8))


def test_a_stream_is_the_same_to_the_last_bit_alone_or_in_a_batch():
    samples = np.random.default_rng(0).zipf(1.3, (7001, 60))
    batch = entropy(samples, workers=1)
    assert np.array_equal(batch, entropy(ff.from_samples(samples), workers=2))
    assert np.array_equal(batch[3:], entropy(samples[3:]))
    assert [entropy(row) for row in samples[:300]] == list(batch[:300])


@pytest.mark.parametrize("n", [10**4, 10**6, 10**9, 10**12, 10**17])
def test_it_converges_to_the_truth(n):
    counts = ff.from_counts([n // 2, n // 4, n // 8, n // 8])
    assert entropy(counts, base=2) == pytest.approx(1.75, abs=10 / n + 1e-14)


@pytest.mark.parametrize("counts", [[21, 21], [21, 50, 9000], [10**9 + 3, 10**9]])
def test_with_no_rare_symbol_it_is_jvhw(counts):
    assert entropy(ff.from_counts(counts)) == ff.entropy(ff.from_counts(counts))


def test_it_beats_jvhw_on_a_heavy_tail():
    p = 1 / np.arange(1, 20_001)
    p /= p.sum()
    samples = ff.from_counts(np.random.default_rng(1).multinomial(10_000, p, size=100))
    errors = [ff.entropy(samples, method=name) + p @ np.log(p) for name in ("adaptive", "jvhw")]
    assert np.linalg.norm(errors[0]) < 0.8 * np.linalg.norm(errors[1])


def test_other_orders_are_refused():
    with pytest.raises(ValueError, match="only Shannon"):
        ff.renyi([1, 1, 2], 2, method="adaptive")


@pytest.mark.parametrize("kept", [0, 0.5, 0.97, 0.9998])
def test_a_damaged_table_is_an_error(tmp_path, monkeypatch, kept):
    text = (adaptive.tables_folder() / adaptive.ESTIMATOR_TABLE).read_text()
    (tmp_path / "cut.txt").write_text(text[: int(kept * len(text))])
    monkeypatch.setattr(adaptive, "tables_folder", lambda: tmp_path)
    with pytest.raises(DataError, match=r"cut\.txt"):
        adaptive.read_network("cut.txt", 2)
