"""A lock around mpmath, whose precision and stored constants are shared by all threads."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from mpmath import mp

from fastfunc.runtime.forks import per_process

# mpmath has no annotations.
Real = Any

_lock = per_process(threading.RLock)


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute with `bits` bits, one thread at a time, and restore the caller's precision."""
    # A caller's f is tried where its formula may fail, and NumPy need not warn about that.
    with _lock(), mp.workprec(bits), np.errstate(all="ignore"):
        yield


def to_fixed(value: Real, bits: int) -> int:
    """`value` in units of 2^−bits."""
    return int(mp.ldexp(value, bits))


def from_fixed(value: int, bits: int) -> Real:
    return mp.ldexp(value, -bits)
