"""Parquet. Its parts are its row groups."""

import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from fastfunc.read.typed import TypedFile


class Parquet(TypedFile):
    title = "Parquet"
    # After the letters comes a page or the footer, or in an empty file perhaps a column's record.
    magic = re.compile(rb"PAR1([\x15\x19]|&[\x80-\xff]*[\x00-\x7f]\x1c)")

    def __init__(self, file: Any) -> None:
        from pyarrow.parquet import ParquetFile  # slow to import

        self._file = ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        self.schema, index = self._file.schema_arrow, self._file.metadata
        self.group_sizes = [index.row_group(at).num_rows for at in range(index.num_row_groups)]

    def read_group(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        return self._file.iter_batches(rows, [group], names, use_threads=False)
