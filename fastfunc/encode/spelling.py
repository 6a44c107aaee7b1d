"""The rule for files, and for shards: cells are equal if they read the same as text.

So 200 in Parquet is the 200 of a CSV file, and the width of a number never matters.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.encode.arrow import arrow_symbols
from fastfunc.encode.encoder import Encoder, Incoming
from fastfunc.encode.symbols import ABSENT, Symbols
from fastfunc.encode.values import Values
from fastfunc.read.text.digits import plain_numbers
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, frozen, offsets_of, places_of
from fastfunc.runtime.arrow import call, cast, numbers, values_of

TEXT, BOOL = "text", "bool"
_NUMBERS = ("int", "uint", "float", "double")


class TextEncoder(Encoder):
    """It keeps whole numbers as numbers, until a cell of another kind makes it spell them."""

    general = "bytes"
    type: str | None = None  # Arrow's name for the type that all cells so far have had

    def read(self, column: Any) -> Symbols:
        """The symbols of an Arrow array. Text gets its lasting codes at once, on any thread."""
        if pa.types.is_dictionary(column.type) and arrow.is_text(column.type.value_type):
            if column.null_count or not 0 < len(column.dictionary) <= len(column):
                return self.read(arrow.without_dictionary(column))
            entries = self.read(column.dictionary)
            return entries[arrow.values_of(cast(column.indices, pa.int32()), np.int32)]
        if not arrow.is_text(column.type) or column.null_count == len(column):
            return arrow_symbols(column, "a field", 1)
        codes = self._strings.encode(arrow.strings_of(column))
        if (nulls := arrow.null_mask(column)) is not None:
            codes[nulls] = ABSENT
        return self.of_text(TEXT).symbols(codes)

    def read_values(self, column: Any) -> Symbols:
        """As `read`, but while all text spells whole numbers, they are their own labels."""
        if column.type == pa.binary() and self.family in (None, "number") and len(column):
            offsets, data = arrow.strings_of(column)
            labels = np.empty(len(column), np.int64)
            if plain_numbers(frozen(offsets), frozen(data), ABSENT, labels):
                numeric = self.of_kind("number", labels.dtype)
                numeric.type, numeric.missing = TEXT, ABSENT
                if (nulls := arrow.null_mask(column)) is not None:
                    labels[nulls] = ABSENT
                if np.count_nonzero(labels == ABSENT) == column.null_count < len(column):
                    return numeric.symbols(labels)
        return self.read(column)

    def of_text(self, type: str | None) -> "TextEncoder":
        other = self.of_kind("bytes")
        other.type = type
        return other

    def chunk(self, symbols: Symbols) -> Incoming:
        chunk = super().chunk(symbols)
        if symbols.kind != BOOL or chunk.values is None:
            return chunk
        return chunk._replace(values=replace(chunk.values, type=BOOL))  # even if they are stacked

    def symbols(self, labels: Array) -> Symbols:
        return replace(super().symbols(labels), kind=BOOL if self.type == BOOL else "")

    def encode(self, chunk: Incoming) -> Array:
        if chunk.values is not None:
            self.type = common_type(self.type, chunk.values.type)
        return super().encode(chunk)

    def values(self, labels: Array | None = None) -> Values:
        return replace(super().values(labels), type=self.type)

    def spellings(self, labels: Array) -> Any:
        return self._generalised(self.values(labels))

    def _canonical(self, array: Any) -> Values:
        cells = comparable(array)
        if cells.type == pa.int64():
            return Values("number", values_of(cells, np.int64), type_name(array.type))
        return Values("bytes", cells, type_name(array.type))

    def _generalised(self, values: Values) -> Any:
        if values.family == "object":  # of an encoder that has met no value
            return arrow.texts([])
        return spelled(numbers(values.data)) if values.family == "number" else values.data

    def _keys(self, values: Values) -> Any:
        whole = values.family == "number"
        return restored(numbers(values.data) if whole else self._generalised(values), self.type)


def type_name(kind: Any) -> str:
    return TEXT if arrow.is_text(kind) else str(kind)


def comparable(cells: Any) -> Any:
    """An Arrow array as int64 if it holds such numbers, and otherwise spelled."""
    if pa.types.is_integer(cells.type):
        with suppress(pa.ArrowInvalid):
            return cast(cells, pa.int64())
    return spelled(cells)


def restored(cells: Any, type: str | None) -> Any:
    """Comparable cells in the type with this name if they can be, and otherwise as binary."""
    if type not in (None, TEXT):
        with suppress(ValueError, pa.ArrowException):  # Arrow cannot read every type back
            kind = _parse_type(str(type))
            both_whole = pa.types.is_integer(kind) and pa.types.is_integer(cells.type)
            typed = cast(cells if both_whole else cast(cells, pa.large_string()), kind)
            # Beside floats, large whole numbers would be rounded, and some then look alike.
            if type != "double" or spelled(typed).equals(spelled(cells)):
                return typed
    return spelled(cells)


def common_type(held: str | None, new: str | None) -> str | None:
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


def spelled(values: Any) -> Any:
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
        whole = (np.abs(floats) < 2.0**63) & (floats == np.floor(floats)) & arrow.present(values)
        integers = numbers(np.where(whole, floats, 0).astype(np.int64), absent=~whole)
        text = call("coalesce", cast(integers, pa.large_string()), text)
    if pa.types.is_timestamp(kind) or pa.types.is_time(kind) or pa.types.is_decimal(kind):
        text = cast(arrow.replaced(text, r"\.0*$|(\.\d*[1-9])0*$", r"\1", True), pa.large_binary())
    if pa.types.is_timestamp(kind) and kind.tz:
        text = call("binary_join_element_wise", text, b"Z", b"")
    return cast(text, pa.large_binary())


def texts_of(symbols: Symbols, labels: Array) -> Any:
    """What these labels stand for, spelled."""
    values = symbols.decode(labels)
    if not isinstance(values, np.ndarray):
        return spelled(values)
    if values.dtype.kind in "biuf":
        return spelled(numbers(values))
    return arrow.texts([value if isinstance(value, bytes) else str(value) for value in values])


def stacked(parts: Sequence[Symbols]) -> Symbols:
    """Several columns end to end, as text. The same text may get another label in each column."""
    if (encoder := parts[0].encoder) and all(part.encoder for part in parts):
        return encoder.symbols(np.concatenate([part.labels for part in parts]))
    codes, distinct = zip(*(part.distinct() for part in parts), strict=True)
    starts = offsets_of(np.array(list(map(len, distinct))))
    labels = np.concatenate(
        [np.where(part == ABSENT, ABSENT, part + starts[at]) for at, part in enumerate(codes)]
    )

    def decode(found: Array) -> Any:
        owners = np.searchsorted(starts, found, "right") - 1
        texts = [
            texts_of(part, distinct[at][found[owners == at] - starts[at]])
            for at, part in enumerate(parts)
        ]
        return arrow.take(pa.chunked_array(texts), places_of(np.argsort(owners, kind="stable")))

    kind = parts[0].kind if len({part.kind for part in parts}) == 1 else ""
    return Symbols(labels, decode, ABSENT if ABSENT in labels else None, kind=kind)
