"""The one encoder: labels that keep their meaning from chunk to chunk, whatever the types.

Numbers and times are their own labels, and strings have codes. If a chunk's family differs from
that of the earlier values, or no type holds both, all move to a general family that takes anything.
"""

import random
from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np

from fastfunc.encode.symbols import ABSENT, Symbols, places_among
from fastfunc.encode.text import TextDictionary
from fastfunc.encode.values import (
    FIXED_FAMILIES,
    STRING_FAMILIES,
    TIME_FAMILIES,
    Values,
    canonical,
    object_array,
)
from fastfunc.runtime.arrays import Array
from fastfunc.runtime.arrow import from_strings, strings_of, take, texts

# Gives the labels in use. It is called only when they may have to change.
Held = Callable[[], Array]


class Incoming(NamedTuple):
    """A column that `Encoder.chunk` has prepared for `admitting` and `encode`."""

    symbols: Symbols
    values: Values | None = None  # of the entries that are present; None if there are none
    places: Array | None = None  # of each entry in `values`, or ABSENT; None if they are in order


class Encoder:
    """Values are equal when Python's `==` says so, and the general family is that of objects.

    A subclass states another rule through the four methods at the end. To add a column, call
    `chunk`, then `admitting`, and then `encode` on the encoder that `admitting` returned.
    """

    general = "object"

    def __init__(self) -> None:
        self.family: str | None = None  # None before the first value
        self.dtype: Any = None  # of numbers and times
        self.missing = ABSENT
        self._strings, self._codes = TextDictionary(), dict[Any, int]()

    def chunk(self, symbols: Symbols) -> Incoming:
        source, labels = symbols.encoder, symbols.labels

        def read(labels: Array) -> Values:
            return source.values(labels) if source else self._canonical(symbols.decode(labels))

        present = symbols.present()
        if not (len(labels) if present is None else present.any()):
            return Incoming(symbols)
        if self._shares_codes(source):
            return Incoming(symbols, read(labels[:0]))
        if self.family == self.general or read(labels[:0]).family not in FIXED_FAMILIES:
            places, distinct = symbols.distinct()
            return Incoming(symbols, read(distinct), places)
        if present is None:
            return Incoming(symbols, read(labels))
        return Incoming(symbols, read(labels[present]), places_among(present))

    def admitting(self, chunk: Incoming, held: Held, name: str) -> Self:
        """An encoder for both the chunk and earlier values: this one if it can. Changes nothing."""
        if chunk.values is None:
            return self
        family, dtype = self._kind_for(chunk.values, held, name)
        is_same = family == self.family and dtype == self.dtype
        wider = self if is_same else self.of_kind(family, dtype)

        def changed(wider: Encoder) -> bool:
            return self.dtype is not None and not wider.labels_like(self)

        # Any 64 bits may be a value, so the label of missing entries is drawn until it is free.
        while dtype is not None and (
            wider.missing in wider._labels(chunk.values)
            or (changed(wider) and wider.missing in wider._labels(self._present(held())))
        ):
            wider = wider.of_kind(family, dtype)
            wider.missing = _spare_label()
        return wider

    def of_kind(self, family: str, dtype: Any = None) -> Self:
        other = copy(self)
        other.family, other.dtype = family, dtype
        if dtype is None or self.dtype is None:
            other.missing = ABSENT if dtype is None else _spare_label()
        if family != self.family and self.family in STRING_FAMILIES:
            other._strings = TextDictionary()
        return other

    def encode(self, chunk: Incoming) -> Array:
        """The labels of a chunk that has been admitted."""
        if chunk.values is None:
            return np.full(len(chunk.symbols), self.missing)
        if self._shares_codes(chunk.symbols.encoder):
            return chunk.symbols.labels
        labels = self._labels(chunk.values)
        if chunk.places is None:
            return labels
        return np.append(labels, np.int64(self.missing))[chunk.places]

    def labels_like(self, other: "Encoder") -> bool:
        """Whether the labels of `other`, from which this encoder came, mean the same here."""
        if self.dtype is None or other.dtype is None:
            return self.missing == other.missing and other.family in (None, self.family)
        return self.missing == other.missing and _storage(self.dtype) == _storage(other.dtype)

    def relabel(self, other: "Encoder", labels: Array) -> Array:
        """Translate labels of `other`, from which this encoder came, into this encoder's."""
        return labels if self.labels_like(other) else self.encode(self.chunk(other.symbols(labels)))

    def symbols(self, labels: Array) -> Symbols:
        missing = self.missing if self.missing in labels else None
        kind = "bool" if self.dtype == np.bool_ else ""
        return Symbols(labels, lambda found: self._keys(self.values(found)), missing, self, kind)

    def values(self, labels: Array | None = None) -> Values:
        """What these labels stand for. Without them, every code in its order."""
        if self.dtype is not None:
            assert labels is not None
            stored = labels.astype(np.int64, copy=False).view(_storage(self.dtype))
            return Values(str(self.family), stored.astype(self.dtype, copy=False))
        if self.family in STRING_FAMILIES:
            if labels is not None and not len(labels):  # no need to wait for other threads
                return Values(self.family, texts([]))
            strings = from_strings(self._strings.entries)
            return Values(self.family, strings if labels is None else take(strings, labels))
        objects = object_array(list(self._codes))
        return Values("object", objects if labels is None else objects[labels])

    def _present(self, labels: Array) -> Values:
        return self.values(labels[labels != self.missing])

    def _shares_codes(self, other: "Encoder | None") -> bool:
        return bool(other and other._strings is self._strings and other.family in STRING_FAMILIES)

    def _labels(self, values: Values) -> Array:
        data = self._generalised(values) if self.family == self.general else values.data
        if self.family in STRING_FAMILIES:
            return self._strings.encode(strings_of(data))
        if self.family == "object":
            codes = self._codes
            return np.array([codes.setdefault(item, len(codes)) for item in data], np.int64)
        if data.dtype.kind == "i" and self.dtype.kind == "i":
            return data
        return data.astype(_storage(self.dtype), copy=False).view(np.int64)

    def _kind_for(self, new: Values, held: Held, name: str) -> tuple[str, Any]:
        """The family and the type that hold both old and new."""
        dtype = new.data.dtype if new.family in FIXED_FAMILIES else None
        if self.family is None or (self.family == new.family and dtype is None):
            return new.family, dtype
        if self.family == new.family and (wider := self._wider_type(new.data, held)) is not None:
            return new.family, wider
        self._check_mixing(new, name)
        return self.general, None

    def _wider_type(self, new: Array, held: Held) -> Any:
        """A type that holds old and new exactly, if possible with the labels as they are."""
        try:
            common = np.result_type(self.dtype, new.dtype)
        except TypeError:  # months and days
            return None
        old_storage, new_storage = _storage(self.dtype), _storage(new.dtype)
        for dtype in (common, old_storage):
            if _storage(dtype) == old_storage and _fits(new, dtype):
                return dtype
        old = self._present(held()).data
        choices = [common, new_storage] + [np.dtype(np.int64)] * (self.family == "number")
        return next((dtype for dtype in choices if _fits(new, dtype) and _fits(old, dtype)), None)

    def _canonical(self, array: Any) -> Values:
        """The values of a NumPy or Arrow array, in the form in which they are compared."""
        return canonical(array)

    def _generalised(self, values: Values) -> Any:
        """Values of any family as those of the general one."""
        return values.objects()

    def _keys(self, values: Values) -> Any:
        """Values as the NumPy or Arrow array that users get."""
        return values.as_keys()

    def _check_mixing(self, new: Values, name: str) -> None:
        """Refuse, before anything has changed, what cannot join the general family."""
        if new.family not in TIME_FAMILIES:
            return
        if self.family in TIME_FAMILIES:
            raise TypeError(
                f"{name} holds a {new.family} ({new.data.dtype}), which cannot be compared with "
                f"the {self.family} ({self.dtype}) counted before; give every chunk the same type"
            )
        new.objects()


def _spare_label() -> int:
    return random.SystemRandom().getrandbits(62) + (1 << 62)


def _storage(dtype: Any) -> Any:
    """The 64-bit type whose bits are the label."""
    if dtype.kind in "Mm" or dtype == np.uint64:
        return dtype
    return np.dtype(np.float64 if dtype.kind == "f" else np.int64)


def _fits(values: Array, dtype: Any) -> bool:
    """Whether conversion changes no value."""
    kinds = values.dtype.kind + dtype.kind
    if values.dtype == dtype or (kinds in ("ii", "ui", "ff") and np.can_cast(values.dtype, dtype)):
        return True
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            converted = values.astype(dtype)
            same = converted.astype(values.dtype) == values
    except OverflowError:
        return False
    if dtype.kind not in "Mm":
        # A round trip can also succeed by wrapping around, or by stopping at a type's limit.
        same &= (converted < 0) == (values < 0)
        if "f" in kinds:
            floats, integers = (values, converted) if kinds[0] == "f" else (converted, values)
            limit = np.float64(2.0**64 if integers.dtype == np.uint64 else 2.0**63)
            same &= floats < limit
    return bool(same.all())
