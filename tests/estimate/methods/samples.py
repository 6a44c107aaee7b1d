"""Fingerprints to test on, as dicts from j to f_j."""

from hypothesis import strategies as st

import fastfunc as ff

TERA, VAST = 10**12, int(1e30)
EXTREMES = [
    ({1: 1}, 1),
    ({1: 1}, VAST),
    ({TERA: 1}, 1),
    ({TERA: 1}, VAST),
    ({TERA: 2}, 2),
    ({TERA: 2}, 3),
    ({1: 1, TERA: 1}, VAST),
    ({1: TERA}, TERA),
    ({1: TERA}, VAST),
    ({1: TERA, 2: 3}, VAST),
    ({1: 2, 2: TERA}, 10 * TERA),
    ({10**6: 10**6}, 10**6),
    ({4 * 10**18: 2}, 2),
    ({1: 50, 2: 10, 30: 2, 100: 1}, VAST),
]

fingerprints = st.dictionaries(
    st.integers(1, 4) | st.integers(1, 30), st.integers(1, 12), min_size=1, max_size=5
)
spare_symbols = st.sampled_from([0, 1, 7, 100, 10**4, 10**7])


def estimate(f, method, support=None):
    return ff.entropy(ff.from_fingerprint(f), method=method, support=support)
