"""Arrow IPC, which is also Feather. A file's parts are its batches; a stream is one part."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

from fastfunc.read.formats.typed import TypedFile

_FILE, _OLD_FEATHER = b"ARROW1", b"FEA1"


class ArrowIpc(TypedFile):
    title = "Arrow"
    # A stream starts with a marker and the length of its schema.
    magic = re.compile(rb"ARROW1\0\0|FEA1\0\0\0\0|\xff{4}...\0..", re.DOTALL)

    def __init__(self, file: Any) -> None:
        file.seek(0)
        self._file, head = file, file.read(len(_FILE))
        self._is_stream = head != _FILE
        if head.startswith(_OLD_FEATHER):
            self._file = _as_stream(file)
        self._readers: dict[tuple[int, ...], Any] = {}
        self.schema = self._reader(()).schema
        # No index has the sizes, so one column is read for them.
        groups = range(1 if self._is_stream else self._reader(()).num_record_batches)
        first = (0,)[: len(self.schema)]
        self.group_sizes = [sum(map(len, self._batches(group, first))) for group in groups]

    def _reader(self, columns: tuple[int, ...]) -> Any:
        """A reader that decodes only these columns, or all of them if none is given."""
        options = pa.ipc.IpcReadOptions(included_fields=list(columns), use_threads=False)
        if self._is_stream:
            self._file.seek(0)
            return pa.ipc.open_stream(self._file, options=options)
        if columns not in self._readers:
            self._readers[columns] = pa.ipc.open_file(self._file, options=options)
        return self._readers[columns]

    def _batches(self, group: int, columns: tuple[int, ...]) -> Iterable[pa.RecordBatch]:
        reader = self._reader(columns)
        return reader if self._is_stream else [reader.get_batch(group)]

    def read_group(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        # A name with dots may be a column's own, or that of a field within a struct.
        starts = {name[: dot.start()] for name in names for dot in re.finditer(r"\.|\Z", name)}
        columns = tuple(at for at, name in enumerate(self.schema.names) if name in starts)
        for batch in self._batches(group, columns):
            batch.validate(full=True)  # Arrow takes a file's offsets on trust, and so do kernels
            yield from (batch.slice(start, rows) for start in range(0, len(batch), rows))


def _as_stream(file: Any) -> Any:
    """Feather's first version, which R's package of that name writes, is not IPC."""
    from pyarrow.feather import read_table

    file.seek(0)
    table, sink = read_table(file, use_threads=False), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return pa.BufferReader(sink.getvalue())
