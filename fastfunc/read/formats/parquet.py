"""Parquet. Its parts are its row groups."""

import io
import os
import re
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.read.formats.typed import TypedFile, flat_batch, uuid_texts
from fastfunc.runtime import arrow


class Parquet(TypedFile):
    title, is_shared = "Parquet", True
    # After the letters comes a page or the footer, or in an empty file perhaps a column's record.
    magic = re.compile(rb"PAR1([\x15\x19]|&[\x80-\xff]*[\x00-\x7f]\x1c)")

    def __init__(self, file: Any) -> None:
        self._file, self._lock = file, threading.Lock()
        reader = self._open()
        self.schema, index = reader.schema_arrow, reader.metadata
        self.group_sizes = [index.row_group(at).num_rows for at in range(index.num_row_groups)]
        stored = list(map(reader.schema.column, range(index.num_columns)))
        self._index, self._coded = index, _coded_text(index, stored)
        self._int96 = {column.path for column in stored if column.physical_type == "INT96"}
        self._uuids = {column.path for column in stored if column.logical_type.type == "UUID"}

    def _open(self, **options: Any) -> Any:
        from pyarrow.parquet import ParquetFile  # slow to import

        cursor = _Cursor(self._file, self._lock)
        return ParquetFile(cursor, buffer_size=1 << 20, pre_buffer=False, **options)

    def read_group(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        reader = self._open(metadata=self._index, read_dictionary=self._coded)
        batches = reader.iter_batches(rows, [group], names, use_threads=False)
        if self._uuids.intersection(names):
            batches = map(self._with_uuids, batches)
        if times := [name for name in names if name in self._int96]:
            again = self._open(metadata=self._index, coerce_int96_timestamp_unit="us")
            coarse = again.iter_batches(rows, [group], times, use_threads=False)
            batches = map(_with_times, batches, coarse)
        return batches

    def _with_uuids(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """Older releases of Arrow give them as bare bytes."""
        batch = flat_batch(batch)
        for at, field in enumerate(batch.schema):
            if field.name in self._uuids and field.type == pa.binary(16):
                batch = batch.set_column(at, field.name, uuid_texts(batch[at]))
        return batch


class _Cursor(io.RawIOBase):
    """One reader's place in a file that readers on other threads move about in too."""

    def __init__(self, file: Any, lock: threading.Lock) -> None:
        self._file, self._lock, self._place = file, lock, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        with self._lock:
            self._file.seek(self._place)
            self._place = self._file.seek(offset, whence)
        return self._place

    def read(self, size: int = -1) -> Any:
        with self._lock:
            self._file.seek(self._place)
            data = self._file.read(size)
        self._place += len(data)
        return data


def _coded_text(index: Any, stored: list[Any]) -> list[str]:
    """The text columns that are stored as dictionary codes. Arrow would have to hash any other."""
    if not index.num_row_groups:
        return []
    group, coded = index.row_group(0), []
    for at, column in enumerate(stored):
        if column.logical_type.type == "STRING" and column.path == column.name:
            chunk = group.column(at)
            if chunk.has_dictionary_page and chunk.total_uncompressed_size < 8 * chunk.num_values:
                coded.append(column.path)
    return coded


def _with_times(batch: pa.RecordBatch, coarse: pa.RecordBatch) -> pa.RecordBatch:
    batch, coarse = flat_batch(batch), flat_batch(coarse)
    for name, micro in zip(coarse.schema.names, coarse.columns, strict=True):
        at = batch.schema.get_field_index(name)
        batch = batch.set_column(at, name, _exact_times(batch[at], micro))
    return batch


def _exact_times(nano: pa.Array, micro: pa.Array) -> pa.Array:
    """INT96 has any year, to the nanosecond. Arrow's nanoseconds wrap outside 1677 to 2262."""
    fine, coarse = (arrow.values_of(times, np.int64) for times in (nano, micro))
    present = arrow.present(micro)
    wrapped = present & (fine // 1000 != coarse)
    if not (present & ~wrapped & (fine % 1000 != 0)).any():
        return micro
    if not wrapped.any():
        return nano
    # No one unit holds all these times. As text, they read the same as in the other batches.
    texts = (arrow.cast(times, pa.string()) for times in (micro, nano))
    either = arrow.call("if_else", arrow.numbers(wrapped), *texts)
    return arrow.replaced(either, r"(?:\.0*|(\.\d*[1-9])0*)(Z?)$", r"\1\2", regex=True)
