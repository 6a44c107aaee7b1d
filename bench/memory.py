"""Peak memory as the operating system sees it, which takes in NumPy's and Arrow's allocations."""

import ctypes
import gc
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

from fastfunc.runtime.buffers import drop_spares

_PROCESS = Path("/proc/self")


def _status_bytes(field: str) -> int:
    return int(re.findall(rf"{field}:\s*(\d+) kB", (_PROCESS / "status").read_text())[0]) * 1024


def return_free_memory() -> None:
    """Give the system all that was freed, so that the next call needs fresh pages."""
    libc = ctypes.CDLL(None)
    if not (_PROCESS.exists() and hasattr(libc, "malloc_trim")):
        pytest.skip("memory is measured only on Linux with glibc")
    gc.collect()
    drop_spares()
    libc.malloc_trim(0)


def extra_peak_bytes(call: Callable[[], Any]) -> int:
    """How far resident memory rises during `call`. Call it once before, to load its kernels."""
    return_free_memory()  # or it would be reused unseen
    (_PROCESS / "clear_refs").write_text("5")  # resets the high-water mark
    before = _status_bytes("VmRSS")
    call()
    return _status_bytes("VmHWM") - before
