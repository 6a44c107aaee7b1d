"""Mutual information between all the columns of a table."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import mutual_info_score

import fastfunc as ff
from bench.memory import extra_peak_bytes


def test_matrix_against_scikit_learn(full, race, require):
    rows, width = (50_000, 50) if full else (5000, 6)
    # Column-major, so that the peer reads each column without a copy.
    table = np.asfortranarray(np.random.default_rng(0).integers(0, 200, (rows, width)))

    def loop():
        return [mutual_info_score(x, y) for x, y in combinations(table.T, 2)]

    laps = race(
        {
            "fastfunc": lambda: ff.mutual_information_matrix(table),
            "plug-in": lambda: ff.mutual_information_matrix(table, method="mle"),
            "scikit-learn": loop,
        },
        rounds=3,
    )
    above = np.triu_indices(width, 1)
    np.testing.assert_allclose(
        laps["plug-in"].answer[above], laps["scikit-learn"].answer, atol=1e-9
    )
    # The columns are independent.
    assert laps["fastfunc"].answer[above].max() < min(laps["scikit-learn"].answer) / 5
    what = "Mutual information of 50 columns × 50,000 rows: times as fast as scikit-learn"
    require(what, laps["scikit-learn"].seconds / laps["fastfunc"].seconds, at_least=50)


def test_memory_of_a_wide_matrix(full, require):
    table = np.random.default_rng(0).integers(0, 8, (200, 3000 if full else 100))
    result = ff.mutual_information_matrix(table)
    assert result[7, 90] == ff.mutual_information(table[:, 7], table[:, 90])
    peak = extra_peak_bytes(lambda: ff.mutual_information_matrix(table, workers=2))
    what = "Mutual information of 3,000 columns: peak memory over the size of the result"
    require(what, peak / result.nbytes, at_most=4)


@pytest.mark.filterwarnings("ignore::fastfunc.errors.UndersampledWarning")
@pytest.mark.parametrize("method", ["jvhw", "coincidence"])
def test_sparse_scores_follow_the_stored_entries(method, full, race, require):
    """Word counts, with the same 2·10⁶ entries spread over ten times the rows."""
    rows, width, stored = (50_000, 20_000, 2_000_000) if full else (500, 40, 2000)
    rng, calls = np.random.default_rng(0), {}
    for height in (rows, 10 * rows):
        places = rng.integers(0, height, stored), rng.integers(0, width, stored)
        X = sparse.csc_array((rng.geometric(0.6, stored), places), shape=(height, width))
        y = rng.integers(0, 20, height)
        calls[str(height)] = partial(ff.mutual_information_scores, X, y, method=method)
    short, tall = race(calls, rounds=3).values()
    dense = ff.mutual_information_scores(X[:, :10].toarray(), y, method=method)
    assert np.array_equal(tall.answer[:10], dense)
    what = f"Sparse scores, `{method}`"
    require(f"{what}: ns a stored entry", tall.seconds / stored * 1e9)
    require(f"{what}: time with ten times the rows", tall.seconds / short.seconds, at_most=2)
    peak = extra_peak_bytes(partial(calls[str(10 * rows)], workers=2))
    require(f"{what}: peak bytes a stored entry", peak / stored, at_most=100)
