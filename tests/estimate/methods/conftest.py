import warnings

import pytest
from mpmath import mp

import fastfunc as ff


@pytest.fixture(autouse=True)
def precise_and_quiet():
    """The twins need many digits, and many of these samples are meant to be sparse."""
    with mp.workdps(150), warnings.catch_warnings():
        warnings.simplefilter("ignore", ff.UndersampledWarning)
        yield
