"""When a kernel that is not in the cache runs as Python, and when it is compiled.

Work is counted in steps, of about a microsecond: compiling a kernel is worth millions. A process
has an allowance of steps, and once that is spent it compiles whatever it needs.
"""

import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numba

from fastfunc.runtime.cache import KernelFiles

# Little enough that nobody notices it, whatever the input turns out to be.
FIRST_STEPS = 50_000
# What a call costs before its first step.
STEPS_PER_CALL = 300
# Reading text of up to this size is quicker than compiling the kernels for it.
SMALL_INPUT, STEPS_PER_BYTE = 3 << 20, 4
# A binary file is taken for text that is compressed this many times.
PACKING = 10
# A call with a larger array is not tried. Much of a reader's buffer may be unused.
LARGEST_ARRAY = 8 << 20
# Once earlier processes have spent `MOST_USES` times `STEPS_PER_USE` on a kernel, the job is one
# that is repeated, and compiling will pay.
STEPS_PER_USE, MOST_USES = 10_000, 100

_steps_left = FIRST_STEPS
_has_input = False
_lock = threading.Lock()
_refused: set[Any] = set()


def _unlock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock)


def expect_input(names: Iterable[str]) -> None:
    """Say that the whole work of this process is to read these files."""
    global _steps_left, _has_input
    with _lock:
        if not _has_input:
            _has_input = True
            for size in map(_text_size, names):
                _steps_left += STEPS_PER_BYTE * size
                if _steps_left > STEPS_PER_BYTE * SMALL_INPUT:
                    _steps_left = 0
                    break


def _text_size(name: str) -> int:
    """About how much text a file holds. Of a pipe or the like, nothing is known."""
    if name != "-" and not name.startswith("/dev/") and os.path.isfile(name):
        with suppress(OSError), open(name, "rb") as file:
            is_packed = b"\0" in file.read(4096)
            return os.path.getsize(name) * (PACKING if is_packed else 1)
    return 0


def _largest_array(value: Any) -> int:
    if isinstance(value, tuple):
        return max(map(_largest_array, value), default=0)
    return getattr(value, "nbytes", 0)


def try_uncompiled(function: Any, arguments: tuple[Any, ...], files: KernelFiles) -> list[Any]:
    """A list of the call's one result, or an empty list if the kernel is to be compiled."""
    global _steps_left
    # Intel's vector library has logarithms of its own.
    if os.environ.get("FASTFUNC_ALWAYS_COMPILE") or getattr(numba.config, "USING_SVML", False):
        return []
    with _lock:
        if _largest_array(arguments) > LARGEST_ARRAY or files.earlier_uses >= MOST_USES:
            _steps_left = 0
        if _steps_left <= STEPS_PER_CALL or function in _refused:
            return []
        from fastfunc.runtime.uncompiled.trial import Trial

        trial = Trial(_steps_left - STEPS_PER_CALL)
        try:
            return [trial.run(function, arguments)]
        except Exception:
            _refused.add(function)
            return []
        finally:
            files.add_uses((_steps_left - trial.steps_left) // STEPS_PER_USE)
            _steps_left = trial.steps_left
