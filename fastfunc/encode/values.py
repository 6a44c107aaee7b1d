"""The values of a chunk, in the few forms that an encoder tells apart."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array
from fastfunc.runtime.arrow import cast, contiguous, values_of

STRING_FAMILIES = ("text", "bytes")
TIME_FAMILIES = ("time", "zoned time", "duration", "time of day")
# Each of these values fits 64 bits, and so is its own label.
FIXED_FAMILIES = ("number", *TIME_FAMILIES)


@dataclass(frozen=True)
class Values:
    family: str
    data: Any  # a large binary Arrow array for strings, otherwise a NumPy array
    type: str | None = None  # Arrow's name for what they were, if they are compared as text

    def objects(self) -> list[Any]:
        """The Python values that a list would hold in their place."""
        if self.family == "text":
            return [item.decode(errors="surrogatepass") for item in self.data.to_pylist()]
        if self.family == "bytes":
            return self.data.to_pylist()
        if self.family in TIME_FAMILIES:
            return [_python_time(value, self.family) for value in self.data]
        return self.data.tolist()

    def as_keys(self) -> Any:
        """The NumPy or Arrow array that `from_samples` would make of them."""
        if self.family == "text":
            try:
                return cast(self.data, pa.large_string())
            except pa.ArrowInvalid:  # a lone surrogate
                return object_array(self.objects())
        if self.family == "object" and set(map(type, self.data)) == {complex}:
            return self.data.astype(complex)  # Python's complex numbers have no order
        return object_array(self.objects()) if self.family == "time of day" else self.data


def object_array(items: list[Any]) -> Array:
    return np.fromiter(items, object, len(items))


def canonical(array: Any) -> Values:
    """A NumPy or Arrow array with nothing missing, or what already is `Values`."""
    if isinstance(array, Values):
        return array
    if not isinstance(array, np.ndarray):
        return _arrow_values(contiguous(array))
    if array.dtype.kind in "biuf" and array.dtype.itemsize <= 8:
        return Values("number", array)
    if array.dtype.kind in "Mm":
        return Values("time" if array.dtype.kind == "M" else "duration", array)
    return _object_values(array.tolist())


def _arrow_values(array: Any) -> Values:
    kind = array.type
    if arrow.is_text(kind) or pa.types.is_fixed_size_binary(kind):
        return Values("text" if "string" in str(kind) else "bytes", cast(array, pa.large_binary()))
    if pa.types.is_boolean(kind):
        return Values("number", values_of(cast(array, pa.uint8()), np.bool_))
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return Values("number", values_of(array, kind.to_pandas_dtype()))
    if pa.types.is_date(kind):
        return Values("time", values_of(cast(array, pa.date32()), np.int32).astype("M8[D]"))
    if pa.types.is_timestamp(kind):
        return Values("zoned time" if kind.tz else "time", values_of(array, f"M8[{kind.unit}]"))
    if pa.types.is_duration(kind):
        return Values("duration", values_of(array, f"m8[{kind.unit}]"))
    if pa.types.is_time(kind):
        return Values("time of day", values_of(cast(array, pa.time64("ns")), "m8[ns]"))
    return _object_values(array.to_pylist())


def _object_values(items: list[Any]) -> Values:
    types = set(map(type, items))
    if types and types <= {str, np.str_}:
        return Values("text", arrow.texts([item.encode(errors="surrogatepass") for item in items]))
    if types and types <= {bytes, np.bytes_}:
        return Values("bytes", arrow.texts(items))
    if types == {int, float} and all(type(x) is float or abs(x) <= 1 << 53 for x in items):
        return Values("number", np.array(items, np.float64))
    return Values("object", object_array(items))


def _python_time(value: Any, family: str) -> Any:
    unit = np.datetime_data(value.dtype)[0]
    coarse = value.astype(f"{value.dtype.kind}8[us]") if unit in ("ns", "ps", "fs", "as") else value
    item = coarse.item()
    if coarse != value or isinstance(item, int):
        raise TypeError(
            f"the {family} {value} has no equal in Python, so it cannot be counted with values "
            "of other types; give every chunk the same type"
        )
    if family == "time of day":
        return (datetime.min + item).time()
    return item.replace(tzinfo=UTC) if family == "zoned time" else item
