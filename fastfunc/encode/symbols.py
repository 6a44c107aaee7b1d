"""A column of values of any type, as integer labels that are equal exactly when the values are."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastfunc.encode.codes import numbered
from fastfunc.runtime.arrays import Array, BoolArray, frozen

# The code of a missing entry, wherever codes count from 0.
ABSENT = -1


@dataclass(frozen=True)
class Symbols:
    labels: Array  # flat, of a signed integer type; often a view of the caller's data
    decode: Callable[[Array], Any]  # labels that are not missing -> a NumPy or Arrow array
    missing: int | None = None  # the label of all missing entries; None if there are none
    encoder: Any = None  # the `Encoder` whose labels these are, if they outlast this column
    kind: str = ""  # "bool" or "float", if a caller's values are known to be such

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, rows: Array) -> "Symbols":
        return replace(self, labels=frozen(self.labels[rows]))

    def present(self) -> BoolArray | None:
        """Which entries are not missing; None if all."""
        return None if self.missing is None else self.labels != self.missing

    def possible(self, missing: str = "drop") -> int | None:
        """How many symbols the type allows under this policy for missing entries, if few."""
        has_third = missing == "symbol" and self.missing is not None
        return 2 + has_third if self.kind == "bool" else None

    def distinct(self) -> tuple[Array, Array]:
        """Each entry's position among the labels that are present, or ABSENT; and those labels."""
        codes, labels = numbered(self.labels)
        if self.missing is None:
            return codes, labels
        present = labels != self.missing
        return places_among(present).astype(np.int32)[codes], labels[present]

    def with_missing(self, absent: BoolArray) -> "Symbols":
        """These symbols, with the marked entries missing too."""
        if not absent.any():
            return self
        labels, missing = self.labels, self.missing
        if missing is None:
            missing = _unused_label(labels)
            least = np.min_scalar_type(min(missing, -missing - 1))
            labels = labels.astype(np.promote_types(labels.dtype, least), copy=False)
        narrow = self.labels.dtype
        labels = frozen(np.where(absent, labels.dtype.type(missing), labels))
        other = replace(self, labels=labels, missing=missing)
        return replace(other, decode=lambda found: self.decode(found.astype(narrow)))


def places_among(present: BoolArray) -> Array:
    """Each marked entry's place among the marked ones, and ABSENT for the others."""
    return np.where(present, np.cumsum(present) - 1, ABSENT)


def _unused_label(labels: Array) -> int:
    """A label next to the others if there is one, so that a narrow range stays narrow."""
    limits = np.iinfo(np.int64)
    if (low := int(labels.min())) > limits.min:
        return low - 1
    if (high := int(labels.max())) < limits.max:
        return high + 1
    distinct = np.unique(labels)
    return int(distinct[np.argmax(distinct[:-1] + 1 != distinct[1:])]) + 1


def type_size(symbols: Symbols, missing: str) -> float:
    """How many symbols the column's type allows. Only that of a boolean is worth knowing."""
    return float(symbols.possible(missing) or math.inf)
