"""Symbols from Arrow columns, read straight from their buffers."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.encode.plain import numpy_symbols
from fastfunc.encode.symbols import Symbols, places_among
from fastfunc.encode.text import encode_rows
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import IntArray, Strings, frozen, joined, offsets_of

# String views must be copied end to end. A batch this size stays in the cache and reuses its pages.
_VIEW_ROWS = 1 << 16


def is_list(kind: Any) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def unnest(column: Any) -> tuple[Any, IntArray]:
    """The items of a list column, and the offsets of its lists. A null list is an empty one."""
    lengths = arrow.cast(arrow.call("list_value_length", column), pa.int64())
    nulls, sizes = arrow.null_mask(lengths), arrow.fixed_values(lengths, np.int64)
    offsets = offsets_of(sizes if nulls is None else sizes * ~nulls)
    return arrow.call("list_flatten", column), offsets


def arrow_symbols(column: Any, name: str, workers: int) -> Symbols:
    column = arrow.chunked(column)
    kind = column.type
    if isinstance(kind, pa.BaseExtensionType):
        return arrow_symbols(pa.chunked_array([c.storage for c in column.chunks]), name, workers)
    if pa.types.is_run_end_encoded(kind):
        return arrow_symbols(arrow.without_runs(column), name, workers)
    if pa.types.is_dictionary(kind):
        symbols = _categories(column, name, workers)
    elif arrow.is_text(kind):
        symbols = _text(column, workers)
    elif pa.types.is_null(kind):
        symbols = Symbols(frozen(np.zeros(len(column), np.int8)), lambda found: pa.nulls(0))
    elif pa.types.is_boolean(kind):
        bits = joined([arrow.bits_of(chunk, 1) for chunk in column.chunks])
        flags = numpy_symbols(bits, name, workers)
        symbols = replace(flags, decode=lambda found: arrow.numbers(found != 0))
    elif pa.types.is_nested(kind):
        raise TypeError(f"{name} has the nested type {kind}; give a column of plain values")
    else:
        symbols = _fixed_width(column, name, workers)
    nulls = arrow.null_mask(column)
    return symbols if nulls is None else symbols.with_missing(nulls)


def _fixed_width(column: Any, name: str, workers: int) -> Symbols:
    kind, width = column.type, column.type.bit_width // 8
    letter = "f" if pa.types.is_floating(kind) else "i" if width in (1, 2, 4, 8) else "S"
    symbols = numpy_symbols(arrow.fixed_values(column, f"{letter}{width}"), name, workers)
    return replace(symbols, decode=lambda found: arrow.numbers(symbols.decode(found), kind))


def _text(column: Any, workers: int) -> Symbols:
    are_views = column.type in (pa.string_view(), pa.binary_view())

    def read(first: int, last: int) -> Iterator[Strings]:
        step = _VIEW_ROWS if are_views else max(last - first, 1)
        for start in range(first, last, step):
            yield from map(arrow.strings_of, column.slice(start, min(step, last - start)).chunks)

    codes, dictionary = encode_rows(len(column), read, workers)
    kind = pa.large_binary() if arrow.is_bytes(column.type) else pa.large_string()
    entries = arrow.from_strings(dictionary.entries, kind)
    return Symbols(frozen(codes), lambda found: arrow.take(entries, found))


def _categories(column: Any, name: str, workers: int) -> Symbols:
    """Chunks may number their categories differently, repeat one, or have a null among them."""
    dictionaries: list[Any] = []
    positions = []
    for chunk in column.chunks:
        if not (dictionaries and _same_memory(dictionaries[-1], chunk.dictionary)):
            dictionaries.append(chunk.dictionary)
        positions.append(len(dictionaries) - 1)
    categories = arrow_symbols(pa.chunked_array(dictionaries), name, workers)
    if not len(categories):
        return replace(categories, labels=frozen(np.zeros(len(column), np.int8)))
    starts = offsets_of(np.array([len(dictionary) for dictionary in dictionaries]))
    index_type = column.type.index_type.to_pandas_dtype()
    # Clipped, since the index under a null is arbitrary.
    labels = joined([
        categories.labels[min(starts[position], len(categories) - 1) :].take(
            arrow.fixed_values(chunk.indices, index_type), mode="clip"
        )
        for position, chunk in zip(positions, column.chunks, strict=True)
    ])  # fmt: skip
    in_use = categories.missing is not None and (labels == categories.missing).any()
    return Symbols(frozen(labels), categories.decode, categories.missing if in_use else None)


def _same_memory(first: Any, second: Any) -> bool:
    def place(array: Any) -> list[Any]:
        return [array.offset, len(array), *(part and part.address for part in array.buffers())]

    return place(first) == place(second)


def arrow_column(symbols: Symbols) -> Any:
    """The values of symbols that came from Arrow, with a null for each missing one."""
    if (present := symbols.present()) is None:
        return symbols.decode(symbols.labels)
    return arrow.take(symbols.decode(symbols.labels[present]), places_among(present))
