"""When a kernel that is not in the cache runs as Python, and when it is compiled.

Work is counted in steps, of under a microsecond. A process has an allowance of them, and once that
is spent it compiles whatever it needs. No kernel takes more steps than compiling it is worth.
"""

import math
import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numba

from fastfunc.runtime.cache import KernelFiles
from fastfunc.runtime.forks import per_process

# Few enough that nobody notices them, whatever the input turns out to be.
FIRST_STEPS = 100_000
# What a call costs before its first step.
STEPS_PER_CALL = 1000
# About what compiling costs: the first for any kernel, and the second for each of its functions.
STEPS_PER_KERNEL, STEPS_PER_FUNCTION = 600_000, 200_000
# A command that reads no more text than this has no limit but those.
SMALL_INPUT = 3 << 20
# A binary file is taken for text that is compressed this many times.
PACKING = 10
# A call with a larger array is not tried. Much of a reader's buffer may be unused.
LARGEST_ARRAY = 8 << 20
# After trying so many kernels in vain, trying more would only add to the wait.
MOST_FAILURES = 2
# Once earlier processes have spent `MOST_USES` times `STEPS_PER_USE` on a kernel, the job is one
# that is repeated, and compiling will pay.
STEPS_PER_USE, MOST_USES = 10_000, 100

_steps_left: float = FIRST_STEPS
_steps_left_for: dict[Any, int] = {}
_has_input = False
_lock = per_process(threading.Lock)


def expect_input(names: Iterable[str]) -> None:
    """Say that the whole work of this process is to read these files."""
    global _steps_left, _has_input
    with _lock():
        if _has_input:
            return
        _has_input, total = True, 0
        for name in names:
            if (total := total + _text_size(name)) > SMALL_INPUT:
                _steps_left = 0
                return
        _steps_left = math.inf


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


def _with_helpers(function: Any, found: set[Any]) -> set[Any]:
    found.add(function)
    for name in function.__code__.co_names:
        if (helper := getattr(function.__globals__.get(name), "py_func", function)) not in found:
            _with_helpers(helper, found)
    return found


def try_uncompiled(function: Any, arguments: tuple[Any, ...], files: KernelFiles) -> list[Any]:
    """A list of the call's one result, or an empty list if the kernel is to be compiled."""
    global _steps_left
    # Intel's vector library has logarithms of its own.
    if os.environ.get("FASTFUNC_ALWAYS_COMPILE") or getattr(numba.config, "USING_SVML", False):
        return []
    with _lock():
        failures = sum(left <= 0 for left in _steps_left_for.values())
        is_large = failures >= MOST_FAILURES or _largest_array(arguments) > LARGEST_ARRAY
        if is_large or files.earlier_uses >= MOST_USES:
            _steps_left = 0
        if function not in _steps_left_for:
            functions = len(_with_helpers(function, set()))
            _steps_left_for[function] = STEPS_PER_KERNEL + STEPS_PER_FUNCTION * functions
        steps = int(min(_steps_left, _steps_left_for[function]))
        if steps <= STEPS_PER_CALL:
            return []
        from fastfunc.runtime.uncompiled.trial import Trial

        trial = Trial(steps - STEPS_PER_CALL)
        try:
            return [trial.run(function, arguments)]
        except Exception:
            _steps_left_for[function] = 0
            return []
        finally:
            spent = steps - trial.steps_left
            files.add_uses(spent // STEPS_PER_USE)
            _steps_left -= spent
            _steps_left_for[function] -= spent
