"""What the formats with typed columns share. Their positions count rows, and files never grow."""

import binascii
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError
from fastfunc.read import columns
from fastfunc.read.files.stream import Stream
from fastfunc.read.formats import formats_of
from fastfunc.read.names import locate
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.text import cells
from fastfunc.read.times import dating
from fastfunc.read.times import timestamps as ts
from fastfunc.runtime import arrow, scheduler
from fastfunc.runtime.arrays import BoolArray, IntArray, Strings

_CELLS_PER_BATCH = 1 << 21
_MAX_BATCH_ROWS = 1 << 17
_BYTES_AHEAD = 1 << 28  # about how much all the workers together decode in advance
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_FIRST_TIME, _LAST_TIME = -719_162 * ts.DAY_LENGTH, 2_932_897 * ts.DAY_LENGTH - 1


class TypedFile:
    """An open file. A subclass defines `title`, `magic`, `__init__` and `read_group`."""

    title: ClassVar[str]
    magic: ClassVar[re.Pattern[bytes]]  # its first bytes, which no text starts with
    is_shared: ClassVar[bool] = False  # whether threads may read several parts at once
    schema: pa.Schema
    group_sizes: Sequence[int]  # the rows in each part that can be read by itself

    def __init__(self, file: Any) -> None:
        raise NotImplementedError

    def read_group(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        """These columns of one part, in batches of about so many rows."""
        raise NotImplementedError

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(name for name, _ in _leaves(self.schema))


def typed_format(head: bytes, stated: str | None = None) -> str | None:
    """The format with typed columns, if any, of a source that starts with these bytes."""
    known = formats_of(TypedFile)
    if stated is not None:
        return stated if stated in known and head else None
    return next((name for name, cls in known.items() if cls.magic.match(head)), None)


@contextmanager
def open_typed(stream: Stream, name: str) -> Iterator[TypedFile]:
    with ExitStack() as stack:
        file, file_class = stream.file, formats_of(TypedFile)[name]
        if file is None:  # the index is at the end, so a pipe has to be stored first
            file = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stream, file)
        with _translating_errors(stream.name, file_class.title):
            opened = file_class(file)
        yield opened


@contextmanager
def _translating_errors(source: str, title: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        raise DataError(f"{source} cannot be read as {title}: {error}") from None


def flat_batch(batch: pa.RecordBatch) -> pa.RecordBatch:
    """With the fields of each struct as columns of their own."""
    while any(pa.types.is_struct(field.type) for field in batch.schema):
        table = pa.Table.from_batches([batch]).flatten()
        batch = pa.record_batch(list(map(arrow.contiguous, table.columns)), schema=table.schema)
    return batch


def _leaves(fields: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for field in fields:
        if pa.types.is_struct(field.type):
            yield from _leaves(field.type, f"{prefix}{field.name}.")
        else:
            yield prefix + field.name, field.type


class TypedScanner:
    """Reads the wanted columns of an open file."""

    def __init__(
        self, file: TypedFile, options: ReadOptions, source: str, named: Sequence[str]
    ) -> None:
        self._file, self._options, self._source = file, options, source
        fields = file.fields
        names = [fields[locate(name, fields, source)] for name in named]
        if options.fields is None:
            names[:0] = self._all_columns(fields)
        types = dict(_leaves(file.schema))
        for name in names:
            if not _is_single(types[name]) and not options.every_field:
                raise DataError(f"{source}: column {name} holds {types[name]}, not single values")
        self._names = tuple(names)

    def _all_columns(self, fields: tuple[str, ...]) -> list[str]:
        """The columns to read when none is named.

        pandas stores its index last. In a table of counts it goes first, as the labels. An unnamed
        index of integers only numbers the rows, and is always left out.
        """
        stored = (self._file.schema.pandas_metadata or {}).get("index_columns", [])
        index = [name for name in stored if name in fields]
        if self._options.counts:
            labels = [name for name in index if not self._is_row_number(name)][:1]
            return labels + [name for name in fields if name not in index]
        return [name for name in fields if not self._is_row_number(name)]

    def _is_row_number(self, name: str) -> bool:
        schema = self._file.schema
        return name.startswith("__index_level_") and pa.types.is_integer(schema.field(name).type)

    def batches(
        self, start: int, stop: int | None, workers: int = 1
    ) -> Iterator[tuple[int, pa.RecordBatch]]:
        """Yield (offset, batch) for the rows from `start` to the part that ends at `stop`."""
        ends = np.cumsum([0, *self._file.group_sizes])
        if (stop or start) > ends[-1]:
            raise DataError(f"{self._source} is shorter than when it was last read")
        first = int(np.searchsorted(ends, start, side="right")) - 1
        rows = min(max(_CELLS_PER_BATCH // max(len(self._names), 1), 1), _MAX_BATCH_ROWS)
        before, names = int(ends[first]), list(dict.fromkeys(self._names))
        groups = range(first, int(np.searchsorted(ends, stop or ends[-1])))
        workers = workers if self._file.is_shared and len(groups) > 1 else 1

        def begin(group: int) -> Iterator[pa.RecordBatch]:
            batches = self._file.read_group(group, names, rows)
            return batches if workers == 1 else _decoded_ahead(batches, _BYTES_AHEAD // workers)

        parts: Any = scheduler.stream(begin, groups, workers, ahead=workers + 1)
        with _translating_errors(self._source, self._file.title), closing(parts):
            for batch in chain.from_iterable(parts):
                if before + len(batch) > max(before, start):
                    yield max(before, start), batch.slice(max(start - before, 0))
                before += len(batch)

    def read(self, part: tuple[int, pa.RecordBatch]) -> Records:
        before, batch = part
        table = flat_batch(batch)
        arrays = [self._without_na(_plain(table[name])) for name in self._names]
        return Records(len(batch), self._names, arrays, lambda row: before + int(row) + 1, "row")

    def weights(self, column: pa.Array) -> IntArray:
        with _translating_errors(self._source, self._file.title):
            return _whole_numbers(column)

    def stamps(self, column: pa.Array, habit: str) -> tuple[pa.Array, dating.Stamps]:
        with _translating_errors(self._source, self._file.title):
            return column_stamps(column, self._options.time_format, habit)

    def _without_na(self, column: pa.Array) -> pa.Array:
        if not self._options.na or not _is_single(column.type):
            return column
        column = arrow.workable(arrow.without_dictionary(column))
        texts = as_binary(column)
        missing = columns.without(texts, self._options.na).is_null()
        return columns.with_nulls(column, arrow.call("and", missing, texts.is_valid()))


def _decoded_ahead(batches: Iterator[pa.RecordBatch], room: int) -> Iterator[pa.RecordBatch]:
    """The same batches, with only about `room` bytes decoded now, since a part may be huge."""
    ready = []
    while room > 0 and (batch := next(batches, None)) is not None:
        ready.append(batch)
        room -= batch.get_total_buffer_size()
    return chain(ready, batches)


def _is_single(kind: Any) -> bool:
    """Whether a cell is one value, and not a list or a calendar interval's three numbers."""
    kind = arrow.value_type(kind)
    return not (pa.types.is_nested(kind) or pa.types.is_interval(kind))


def _plain(column: pa.Array) -> pa.Array:
    """A column with no runs and no extension. A UUID is its usual text, as in any other format."""
    column = arrow.without_runs(column)
    if not isinstance(column.type, pa.BaseExtensionType):
        return column
    name = column.type.extension_name
    if name == "arrow.uuid":
        return uuid_texts(column.storage)
    return column.storage.cast(pa.bool_()) if name == "arrow.bool8" else _plain(column.storage)


def uuid_texts(column: pa.Array) -> pa.Array:
    """Cells of 16 bytes as hexadecimal digits, in groups of 8, 4, 4, 4 and 12."""
    digits = np.frombuffer(binascii.hexlify(arrow.values_of(column, "S16").tobytes()), np.uint8)
    data = np.insert(digits.reshape(-1, 32), [8, 12, 16, 20], ord("-"), axis=1)
    texts = arrow.from_strings(Strings(np.arange(len(column) + 1) * 36, data.ravel()))
    return columns.with_nulls(texts, column.is_null()) if column.null_count else texts


def as_binary(column: pa.Array) -> pa.Array:
    """Any column as a reader of text would give it."""
    column = arrow.without_dictionary(column)
    if not (arrow.is_text(column.type) or pa.types.is_fixed_size_binary(column.type)):
        column = arrow.workable(column).cast(pa.string())
    return columns.trimmed(column.cast(pa.binary()))


def _integers(column: Any) -> IntArray:
    """The values of a 64-bit column, with 0 for null."""
    values, nulls = arrow.fixed_values(column, np.int64), arrow.null_mask(column)
    return values if nulls is None else np.where(nulls, 0, values)


def _whole_numbers(column: pa.Array) -> IntArray:
    if not pa.types.is_signed_integer(column.type):
        return columns.whole_numbers(as_binary(column))
    values = _integers(column.cast(pa.int64()))
    values = np.where(values < 0, cells.NEGATIVE, values)
    return np.where(arrow.present(column), values, cells.EMPTY)


def _without_exponents(column: pa.Array) -> pa.Array:
    """Floats as plain decimal text. NaN is missing, as is whatever no clock could show."""
    column = column.cast(pa.float64())
    values = arrow.values_of(column, np.float64)
    column = columns.with_nulls(column, arrow.numbers(~(np.abs(values) < 1e19)))
    texts = column.cast(pa.decimal128(38, 9), safe=False).cast(pa.string())
    return arrow.replaced(texts, ".*E-.*", "0", regex=True)


def column_stamps(
    column: pa.Array, time_format: str | None, habit: str = ""
) -> tuple[pa.Array, dating.Stamps]:
    """The times, and a column from which to quote the bad ones."""
    if pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("ms"))
    if pa.types.is_floating(column.type):
        column = _without_exponents(column)
    if not pa.types.is_timestamp(column.type):
        column = as_binary(column)
        return column, dating.read_stamps(column, time_format, habit)
    clock, outside = microseconds_of(column)
    kinds = np.where(arrow.present(column), np.where(outside, ts.UNREADABLE, ts.DATED), ts.ABSENT)
    offsets = np.full(len(column), ts.NO_OFFSET if column.type.tz is None else 0, np.int64)
    stamps = dating.Stamps(kinds.astype(np.uint8), np.where(outside, 0, clock), offsets)
    return column.view(pa.int64()), stamps


def microseconds_of(timestamps: Any) -> tuple[IntArray, BoolArray]:
    """Microseconds since 1970, with 0 for null; and which are outside the years 1 to 9999."""
    ticks, scale = _integers(timestamps), _NANOSECONDS[timestamps.type.unit] // 1000
    if not scale:
        return ticks // 1000, np.zeros(len(ticks), bool)
    outside = (ticks < _FIRST_TIME // scale) | (ticks > _LAST_TIME // scale)
    return ticks if scale == 1 else ticks * scale, outside
