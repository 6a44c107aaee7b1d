"""The keys that name the streams of a batch."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastfunc.runtime.arrays import Array


@dataclass(frozen=True)
class Keys:
    """Keys as their source held them, so that text becomes Python objects only on request."""

    present: Any  # a NumPy or Arrow array, in stream order
    ends_with_missing: bool = False  # one more stream follows, of the rows without a key

    def to_numpy(self) -> Array:
        keys = self.present
        if not isinstance(keys, np.ndarray):
            keys = keys.to_numpy(zero_copy_only=False)
        if not self.ends_with_missing:
            return keys
        if keys.dtype.kind in "fmM":
            return np.append(keys, np.array([None], keys.dtype))
        return np.append(keys.astype(object), np.array([None]))
