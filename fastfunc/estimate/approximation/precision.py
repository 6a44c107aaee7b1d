"""The one door to mpmath, whose precision and stored constants are shared by all threads."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from mpmath import mp

# mpmath has no annotations.
Real = Any

_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


# A forked child lacks the thread that may have held the lock.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute with `bits` bits, one thread at a time, and restore the caller's precision."""
    # A caller's f is tried where its formula may fail, and NumPy need not warn about that.
    with _lock, mp.workprec(bits), np.errstate(all="ignore"):
        yield


def to_fixed(value: Real, bits: int) -> int:
    """`value` in units of 2^−bits."""
    return int(mp.ldexp(value, bits))


def from_fixed(value: int, bits: int) -> Real:
    return mp.ldexp(value, -bits)
