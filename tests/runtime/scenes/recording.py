"""fastfunc, with a digest of every bit that it returns."""

import hashlib
from dataclasses import astuple, is_dataclass

import numpy as np

import fastfunc

digests = []


def _bits(value):
    if isinstance(value, fastfunc.Fingerprints):
        return _bits(value.entries())
    if isinstance(value, fastfunc.Accumulator):
        return _bits(value.fingerprints())
    if isinstance(value, tuple) or is_dataclass(value):
        return b"".join(map(_bits, value if isinstance(value, tuple) else astuple(value)))
    if isinstance(value, np.ndarray) and value.dtype.kind in "if":
        # Which NaN an operation gives is the compiler's choice.
        return np.where(np.isnan(value), np.nan, value).tobytes()
    for plain in ("to_pydict", "to_dict", "tolist"):
        if hasattr(value, plain):
            return repr(getattr(value, plain)()).encode()
    return repr(value).encode()


def note(value):
    digests.append(hashlib.sha256(_bits(value)).hexdigest()[:12])
    return value


class _Recording:
    def __getattr__(self, name):
        member = getattr(fastfunc, name)
        return member if isinstance(member, type) else lambda *a, **k: note(member(*a, **k))


ff = _Recording()
