"""What an `Accumulator` holds, as the header and the arrays of a state file or of a pickle."""

from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np

from fastfunc.count.rows import Rows
from fastfunc.encode.encoder import Encoder
from fastfunc.encode.symbols import Symbols
from fastfunc.encode.values import FIXED_FAMILIES, STRING_FAMILIES, Values, object_array
from fastfunc.encode.whole import LIMIT
from fastfunc.runtime.arrays import Array, Strings
from fastfunc.runtime.arrow import from_strings, strings_of, take
from fastfunc.state import container

KEYED = "keyed"
# KEYED, or the shape of a result: () for one stream. None before the first sample.
StreamShape = str | tuple[int, ...] | None
# How a Python object is stored, or read back.
Codec = Callable[[Any], Any]
# Every 64-bit label may be a value, so rows with no key or no value have tables of their own.
_TABLES = {
    (True, True): "pairs",
    (True, False): "no_value",
    (False, True): "no_key",
    (False, False): "neither",
}
_SIDES = ("keys", "values")


def stored(
    layout: StreamShape, rows: Rows, codec: Codec
) -> tuple[container.Header, container.Arrays]:
    header: container.Header = {"kind": "accumulator", "layout": layout}
    arrays, sides = dict[str, Array](), (rows.keys[0], rows.symbols)
    for name, symbols in zip(_SIDES, sides, strict=True):
        encoder = symbols.encoder
        assert encoder is not None
        header[name] = {"family": encoder.family}
        if encoder.dtype is not None:
            header[name]["type"] = encoder.dtype.name
        elif encoder.family == "object":
            header[name]["objects"] = list(map(codec, encoder.values().data))
        elif encoder.family is not None:
            arrays |= container.string_arrays(name, strings_of(encoder.values().data))
    masks = (symbols.present() for symbols in sides)
    has_key, has_value = (np.ones(len(rows), bool) if mask is None else mask for mask in masks)
    for has, table in _TABLES.items():
        part = rows.where((has_key == has[0]) & (has_value == has[1]))
        for name, symbols, present in zip(_SIDES, (part.keys[0], part.symbols), has, strict=True):
            arrays[f"{table}.{name}"] = symbols.labels if present else np.zeros(len(part), np.int64)
        arrays[f"{table}.counts"] = np.asarray(part.weights)
    return header, arrays


def restored(
    header: container.Header, arrays: container.Arrays, codec: Codec
) -> tuple[StreamShape, Rows]:
    columns = [[arrays[f"{table}.{n}"] for table in _TABLES.values()] for n in (*_SIDES, "counts")]
    sizes = [list(map(len, parts)) for parts in columns]
    container.require(sizes[0] == sizes[1] == sizes[2], "the length of an array")
    *labels, counts = (np.concatenate(parts, dtype=np.int64) for parts in columns)
    container.require_within(counts, 0, LIMIT, "a count")
    present = np.repeat(list(_TABLES), sizes[0], axis=0).T
    keys, values = (
        Symbols(column, _decoder(name, header[name], arrays, column[has], codec)).with_missing(~has)
        for name, column, has in zip(_SIDES, labels, present, strict=True)
    )
    layout = header["layout"]
    if layout not in (None, KEYED) and (layout := tuple(map(int, layout))):
        is_whole = header["keys"].get("type") == "int64" and keys.missing is None
        container.require((is_whole or not len(keys)) and min(layout) >= 0, "the layout")
        container.require_within(keys.labels, 0, min(prod(layout), 1 << 31), "a row")
    return layout, Rows(values, [keys], None, counts)


def _decoder(
    name: str, header: container.Header, arrays: container.Arrays, labels: Array, codec: Codec
) -> Callable[[Array], Values]:
    if (family := header["family"]) in FIXED_FAMILIES:
        dtype, kinds = np.dtype(str(header["type"])), "biuf" if family == "number" else "Mm"
        container.require(dtype.kind in kinds and dtype.itemsize <= 8, "a type")
        return Encoder().of_kind(family, dtype).values
    if family in STRING_FAMILIES:
        strings = from_strings(container.stored_strings(name, arrays))
        container.require_within(labels, 0, len(strings), "a label")
        return lambda found: Values(family, take(strings, found))
    container.require(family in (None, "object"), "a family")
    objects = object_array(list(map(codec, header["objects"] if family else ())))
    container.require_within(labels, 0, len(objects), "a label")
    return lambda found: Values("object", objects[found])


def from_first_pickle(counter: Any) -> tuple[container.Header, container.Arrays]:
    """Release 0.1.0 pickled its private objects, of which only the attributes come back."""
    header: container.Header = {"layout": counter.layout}
    arrays: dict[str, Array] = {}
    for name, known in zip(_SIDES, counter._vocabularies, strict=True):
        header[name] = {"family": known.family, "type": str(known.dtype)}
        header[name]["objects"] = [*known._codes]
        if (text := known._strings) is not None:
            strings = Strings(text._bounds[: text._size + 1], text._store)
            arrays |= container.string_arrays(name, strings)
    for has, table in counter._tables.items():
        for name, column in zip((*_SIDES, "counts"), (*table._pairs.T, table._counts), strict=True):
            arrays[f"{_TABLES[has]}.{name}"] = column[: table._size]
    return header, arrays
