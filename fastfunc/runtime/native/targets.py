"""The processors that machine code is made for, and which of them this one is."""

import functools
import os
from typing import NamedTuple

WITH_AVX512, WITH_AVX2, ANY_X86, ANY_OTHER = "x86-64-v4", "x86-64-v3", "x86-64", "generic"
_AVX2 = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse4.2 xsave"
# The code does not use VBMI2, but the processors that lack it slow their clocks for AVX-512.
_AVX512 = f"{_AVX2} avx512bw avx512cd avx512dq avx512f avx512vl avx512vbmi2"
_FEATURES = {WITH_AVX512: _AVX512, WITH_AVX2: _AVX2, ANY_X86: ""}
# Whose timings guide the optimiser. With LLVM's generic ones, counting is a tenth slower.
TUNINGS = {WITH_AVX512: "znver4", WITH_AVX2: "znver3"}


class CodeTarget(NamedTuple):
    processor: str  # as LLVM names it
    checks_bounds: bool = False


def processors() -> list[str]:
    """Those that between them cover this platform, the most demanding first."""
    from llvmlite.binding import get_process_triple

    return list(_FEATURES) if get_process_triple().startswith("x86_64") else [ANY_OTHER]


@functools.cache
def host_target() -> CodeTarget:
    """The best code that runs here, unless NUMBA_CPU_NAME asks for less."""
    from llvmlite.binding import get_host_cpu_features

    usable = processors()
    if len(usable) > 1:
        features = get_host_cpu_features()
        usable = [name for name in usable if all(map(features.get, _FEATURES[name].split()))]
    asked = os.environ.get("NUMBA_CPU_NAME", "").replace(ANY_OTHER, usable[-1])
    processor = asked if asked in usable else usable[0]
    return CodeTarget(processor, os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0"))
