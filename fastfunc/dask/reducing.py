"""The first stage: some rows to a count for each (pane, key, symbol), packed for the shards."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fastfunc.count.frames import count_pairs, sample_rows
from fastfunc.count.pairs import PairTable, exact_sum
from fastfunc.count.query import check_total
from fastfunc.count.windows import Windows
from fastfunc.dask.names import TIME_BYTES, key_names, timed_names
from fastfunc.dask.parcels import NO_ENTRIES, NO_STRINGS, buffers, joined, memo_parcel, pack
from fastfunc.dask.records import hash_strings, read_numbers, spread
from fastfunc.encode.arrow import arrow_symbols
from fastfunc.encode.spelling import MISSING, FieldCodes
from fastfunc.encode.symbols import Symbols
from fastfunc.runtime.arrays import Array, BoolArray, IntArray, Strings, frozen
from fastfunc.runtime.arrow import chunked, is_bytes


def reduce_rows(
    columns: Sequence[Any],
    times: IntArray | None,
    timeless: BoolArray | None,
    weights: IntArray | None,
    windows: Windows | None,
    shards: int,
) -> pd.DataFrame:
    """Parcels from Arrow columns: the value, then the keys. A memo gives the keys' types.

    As in the command, cells are equal if they read the same as text. So neither the width of a
    number nor the code of a category matters.
    """
    symbols, spellings = _symbols(chunked(columns[0]))
    rows = sample_rows(symbols, weights, timeless)
    labels, weights = symbols.labels[rows], None if weights is None else weights[rows]
    if weights is not None:
        check_total(exact_sum(weights))
    fields = [FieldCodes() for _ in columns[1:]]
    codes = [_codes(field, key)[rows] for field, key in zip(fields, columns[1:], strict=True)]
    owners, names = _groups(fields, codes, len(labels))
    if windows is not None and times is not None:
        table = PairTable(growth=4)
        owners = table.number(windows.panes(times[rows]), owners)
        names = timed_names(table.firsts, names, table.seconds)
    pairs, entries = count_pairs(owners, labels, weights, 1), NO_ENTRIES
    if spellings is not None:
        words = hash_strings(*buffers(spellings), 0)
        is_text = read_numbers(*buffers(spellings), words)
        entries = np.where(is_text[pairs.labels], pairs.labels, -1)
        pairs = pairs._replace(labels=words[pairs.labels])
    # Windows that overlap need all panes of a key's symbol in one shard.
    sliding = windows is not None and windows.length > windows.step
    hashes = hash_strings(*buffers(names), TIME_BYTES * sliding)[pairs.owners]
    places = spread(frozen(hashes), frozen(pairs.offsets), frozen(pairs.labels), shards)
    binary = [is_bytes(getattr(key.type, "value_type", key.type)) for key in columns[1:]]
    memo = json.dumps({"types": [field.type for field in fields], "binary": binary})
    return joined(pack(names, pairs, places, entries, spellings or NO_STRINGS), memo_parcel([memo]))


def _codes(field: FieldCodes, column: Any) -> Array:
    return np.concatenate([field.encode(chunk) for chunk in chunked(column).chunks])


def _symbols(column: Any) -> tuple[Symbols, Strings | None]:
    """Labels, and the text of each. Numbers that fit an int64 are their own labels."""
    kind = column.type
    if pa.types.is_signed_integer(kind):
        return arrow_symbols(column, "value", 1), None
    if pa.types.is_unsigned_integer(kind):
        try:
            return arrow_symbols(column.cast(pa.int64()), "value", 1), None
        except pa.ArrowInvalid:
            pass
    field = FieldCodes()
    return Symbols(_codes(field, column), field.decode, MISSING), field.entries


def _groups(fields: list[FieldCodes], codes: list[Array], rows: int) -> tuple[Array, Strings]:
    """A number for each row's combination of keys, and the name of each number."""
    if not fields:
        return np.zeros(rows, np.int64), key_names([], 1)
    groups, distinct = np.add(codes[0], 1, dtype=np.int64), [np.arange(MISSING, len(fields[0]))]
    for own in codes[1:]:
        table = PairTable(growth=4)
        groups = table.number(groups, own)
        distinct = [*(earlier[table.firsts] for earlier in distinct), table.seconds]
    keys = [(field.entries, own) for field, own in zip(fields, distinct, strict=True)]
    return groups, key_names(keys, len(distinct[0]))
