"""Labels that keep their meaning from chunk to chunk, whatever types the chunks have.

Numbers and times are their own labels, and strings have codes. When a chunk fits none of these
together with what came before, all become Python objects, equal when `==` says so.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastfunc.encode.text import TextDictionary
from fastfunc.encode.values import FAMILIES, STRING_FAMILIES, TIME_FAMILIES, Values, object_array
from fastfunc.runtime.arrays import Array, IntArray
from fastfunc.runtime.arrow import from_strings, strings_of, take
from fastfunc.state import container, objects


class Vocabulary:
    def __init__(self, family: str | None = None, dtype: Any = None) -> None:
        self.family = family  # None before the first value
        self.dtype = dtype  # of numbers and times
        self._strings = TextDictionary() if family in STRING_FAMILIES else None
        self._codes: dict[Any, int] = {}

    def admitting(
        self, new: Values | None, held: Callable[[], IntArray], name: str
    ) -> "Vocabulary":
        """This vocabulary, unchanged, if it can take `new`; else an empty one for old and new.

        `held` gives the labels in use. It is called only when they may have to change.
        """
        if new is None:
            return self
        dtype = new.data.dtype if new.family in ("number", *TIME_FAMILIES) else None
        if self.family is None:
            return Vocabulary(new.family, dtype)
        if self.family == new.family and dtype is None:
            return self
        if self.family == new.family:
            wider = self._wider_type(new.data, held)
            if wider is not None:
                return self if wider == self.dtype else Vocabulary(self.family, wider)
        if self.family in TIME_FAMILIES and new.family in TIME_FAMILIES:
            raise TypeError(
                f"{name} holds a {new.family} ({dtype}), which cannot be compared with the "
                f"{self.family} ({self.dtype}) counted before; give every chunk the same type"
            )
        if new.family in TIME_FAMILIES:
            new.objects()  # refuse now, before anything has changed
        return self if self.family == "object" else Vocabulary("object")

    def _wider_type(self, new: Array, held: Callable[[], IntArray]) -> Any:
        """A type that holds old and new exactly, if possible with the labels as they are."""
        try:
            common = np.result_type(self.dtype, new.dtype)
        except TypeError:  # months and days
            return None
        own, other = _storage(self.dtype), _storage(new.dtype)
        for dtype in (common, own):
            if _storage(dtype) == own and _fits(new, dtype):
                return dtype
        old = self.decode(held()).data
        choices = (
            [common, other, np.dtype(np.int64)] if self.family == "number" else [common, other]
        )
        return next((dtype for dtype in choices if _fits(new, dtype) and _fits(old, dtype)), None)

    def labels_like(self, other: "Vocabulary") -> bool:
        """Whether labels made by `other` mean the same here."""
        if other is self or other.family is None:
            return True
        return self.dtype is not None and _storage(self.dtype) == _storage(other.dtype)

    def encode(self, values: Values) -> Array:
        """The integer labels of values that have been admitted."""
        if self._strings is not None:
            return self._strings.encode(strings_of(values.data))
        if self.family == "object":
            codes, items = self._codes, values.objects()
            return np.array([codes.setdefault(item, len(codes)) for item in items], np.int64)
        if values.data.dtype.kind == "i" and self.dtype.kind == "i":
            return values.data
        return values.data.astype(_storage(self.dtype), copy=False).view(np.int64)

    def decode(self, labels: Array) -> Values:
        if self._strings is not None:
            return Values(str(self.family), take(from_strings(self._strings.entries), labels))
        if self.dtype is None:
            return Values("object", object_array(list(self._codes))[labels])
        stored = labels.astype(np.int64, copy=False).view(_storage(self.dtype))
        return Values(str(self.family), stored.astype(self.dtype, copy=False))

    def stored(self, name: str) -> tuple[container.Header, container.Arrays]:
        header: container.Header = {"family": self.family}
        if self.dtype is not None:
            header["type"] = self.dtype.name
        if self.family == "object":
            header["objects"] = list(map(objects.to_json, self._codes))
        strings = self._strings
        return header, {} if strings is None else container.string_arrays(name, strings.entries)

    @classmethod
    def restored(
        cls, name: str, header: container.Header, arrays: container.Arrays, labels: Array
    ) -> "Vocabulary":
        family, size = header["family"], 0
        container.require(family is None or family in FAMILIES, "a family")
        if family == "number" or family in TIME_FAMILIES:
            dtype = np.dtype(str(header["type"]))
            kinds = "biuf" if family == "number" else "Mm"
            container.require(dtype.kind in kinds and dtype.itemsize <= 8, "a type")
            return cls(family, dtype)
        vocabulary = cls(family)
        if family is not None:
            if family == "object":
                data = object_array(list(map(objects.from_json, header["objects"])))
            else:
                data = from_strings(container.stored_strings(name, arrays))
            codes, size = vocabulary.encode(Values(family, data)), len(data)
            container.require(np.array_equal(codes, np.arange(size)), "a list of symbols")
        container.require_within(labels, 0, size, "a label")
        return vocabulary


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
