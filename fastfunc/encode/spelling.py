"""Lasting codes for the cells of one field, across files of any format."""

import threading
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.count.sorting import dense_codes
from fastfunc.encode.arrow import arrow_symbols
from fastfunc.encode.text import TextDictionary
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, Strings, frozen
from fastfunc.runtime.arrow import call, cast, compute, numbers, take, values_of
from fastfunc.runtime.hashing import SEED

MISSING = -1
TEXT = "text"
_NUMBERS = ("int", "uint", "float", "double")


class FieldCodes:
    """Cells are compared as text, so 200 in Parquet is the 200 of a CSV file. Safe for threads."""

    def __init__(self) -> None:
        self._dictionary, self._lock = TextDictionary(), threading.Lock()
        self.type: str | None = None  # Arrow's name for the type that all cells so far have had

    def __len__(self) -> int:
        return len(self._dictionary)

    @property
    def entries(self) -> Strings:
        return self._dictionary.entries

    def encode(self, column: Any) -> Array:
        """The code of each cell of an Arrow array, or `MISSING`."""
        if column.null_count == len(column):
            return np.full(len(column), MISSING, np.int32)
        if arrow.is_text(column.type):
            codes = self.encode_strings(arrow.strings_of(column), TEXT)
            if (nulls := arrow.null_mask(column)) is not None:
                codes[nulls] = MISSING
            return codes
        symbols = arrow_symbols(column, "a field", 1)
        rows, labels = dense_codes(frozen(symbols.labels, np.int64), SEED)
        codes, present = np.full(len(labels), MISSING, np.int32), labels != symbols.missing
        if present.any():
            values = symbols.decode(labels[present])
            kind = TEXT if arrow.is_text(values.type) else str(values.type)
            codes[present] = self.encode_strings(arrow.strings_of(_spelled(values)), kind)
        return codes[rows]

    def encode_strings(self, strings: Strings, kind: str | None) -> Array:
        with self._lock:
            self.type = _common_type(self.type, kind)
            return self._dictionary.encode(strings)

    def decode(self, codes: Array) -> Any:
        """The cells of these codes: in the field's type if it has one, else as binary."""
        cells = take(arrow.from_strings(self.entries), codes)
        if self.type in (None, TEXT):
            return cells
        try:
            return cast(cast(cells, pa.large_string()), _parse_type(str(self.type)))
        except (ValueError, pa.ArrowException):  # Arrow cannot read every type back
            return cells


def _common_type(held: str | None, new: str | None) -> str | None:
    if held is None or new is None or held == new:
        return held or new
    if "int" in held and "int" in new:
        return "int64"
    return "double" if held.startswith(_NUMBERS) and new.startswith(_NUMBERS) else TEXT


def _parse_type(name: str) -> Any:
    if name.startswith("timestamp") and ", tz=" in name:
        return pa.timestamp(*name.removeprefix("timestamp[").removesuffix("]").split(", tz="))
    if name.startswith("decimal128("):
        return pa.decimal128(*map(int, name.removeprefix("decimal128(")[:-1].split(",")))
    return pa.type_for_alias(name)


def _spelled(values: Any) -> Any:
    """Values as text that is the same whatever their width, unit, scale or time zone."""
    kind = values.type
    if arrow.is_text(kind) or pa.types.is_fixed_size_binary(kind):
        return cast(values, pa.large_binary())
    if pa.types.is_duration(kind):
        values = cast(values, pa.duration("ns"))
    elif pa.types.is_timestamp(kind):
        values = values.view(pa.timestamp(kind.unit))
    text = cast(values, pa.large_string())
    if pa.types.is_floating(kind):
        floats = values_of(cast(values, pa.float64()), np.float64)
        whole = (np.abs(floats) < 2.0**63) & (floats == np.floor(floats))
        integers = numbers(np.where(whole, floats, 0).astype(np.int64), absent=~whole)
        return call("coalesce", cast(integers, pa.large_string()), text)
    if pa.types.is_timestamp(kind) or pa.types.is_time(kind) or pa.types.is_decimal(kind):
        zeros = compute("ReplaceSubstringOptions")(r"\.0*$|(\.\d*[1-9])0*$", r"\1")
        text = cast(call("replace_substring_regex", text, options=zeros), pa.large_binary())
    if pa.types.is_timestamp(kind) and kind.tz:
        text = call("binary_join_element_wise", text, b"Z", b"")
    return text
