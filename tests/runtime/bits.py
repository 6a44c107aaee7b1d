import numpy as np


def bits(value):
    """Something that is equal for two results only if their types and all their bits are."""
    if isinstance(value, tuple):
        return [type(value), *map(bits, value)]
    if isinstance(value, np.ndarray):
        # Which NaN an operation gives is the compiler's choice.
        plain = np.where(np.isnan(value), np.nan, value) if value.dtype.kind == "f" else value
        return value.dtype, value.shape, plain.tobytes()
    return type(value), repr(value)
