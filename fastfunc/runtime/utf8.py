"""Where a UTF-8 character ends, for kernels."""

import numpy as np

from fastfunc.runtime.arrays import ByteArray
from fastfunc.runtime.jit import loop, signed


@loop
def character_length(data: ByteArray, at: int, last: int, allows_surrogates: bool) -> int:
    """The bytes in the character at `at`, before `last`; 0 if they are not its shortest spelling.

    A lone surrogate is not valid UTF-8, but a Python string may hold one.
    """
    lead = signed(data[np.uint64(at)])
    if lead < 0x80:
        return 1
    more = 1 if lead < 0xE0 else 2 if lead < 0xF0 else 3
    if not 0xC2 <= lead <= 0xF4 or at + more >= last:
        return 0
    code = lead & (0x3F >> more)
    for place in range(np.uint64(at + 1), np.uint64(at + more + 1)):
        if data[place] >> 6 != 2:
            return 0
        code = code << 6 | signed(data[place]) & 0x3F
    is_overlong = more > 1 and code < 1 << (5 * more + 1)
    is_refused = code >> 11 == 0x1B and not allows_surrogates
    return 0 if is_overlong or is_refused or code > 0x10FFFF else more + 1
