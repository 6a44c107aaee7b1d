"""The processors that machine code is made for, and which of them this one is."""

import functools
import os
from typing import NamedTuple

WITH_AVX2, ANY_X86, ANY_OTHER = "x86-64-v3", "x86-64", "generic"
_AVX2_LEVEL = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse4.2 xsave"


class CodeTarget(NamedTuple):
    processor: str  # as LLVM names it
    checks_bounds: bool = False


def processors() -> list[str]:
    """Those that between them cover this platform, the most demanding first."""
    from llvmlite.binding import get_process_triple

    return [WITH_AVX2, ANY_X86] if get_process_triple().startswith("x86_64") else [ANY_OTHER]


@functools.cache
def host_target() -> CodeTarget:
    """The best code that runs here. Two of Numba's variables keep their meaning."""
    from llvmlite.binding import get_host_cpu_features

    *demanding, processor = processors()
    is_wanted = demanding and os.environ.get("NUMBA_CPU_NAME") not in (ANY_X86, ANY_OTHER)
    if is_wanted and all(map(get_host_cpu_features().get, _AVX2_LEVEL.split())):
        processor = WITH_AVX2
    return CodeTarget(processor, os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0"))
