"""Where results go, and in which format: `--format` and `--output`."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from fastfunc.errors import UsageError
from fastfunc.report.plotting import check_plot
from fastfunc.runtime.files import check_writable, replacing

if TYPE_CHECKING:
    from fastfunc.report.ranking import Ranking

FORMATS = ("table", "csv", "jsonl", "parquet", "prometheus")
_SUFFIXES = {
    ".ndjson": "jsonl",
    ".json": "jsonl",
    ".pq": "parquet",
    ".gv": "dot",
    ".prom": "prometheus",
}
_ROWS_AT_ONCE = 1 << 17


@dataclass(frozen=True)
class Destination:
    format: str
    path: Path | None  # None for standard output
    plot: Path | None = None
    ranking: "Ranking | None" = None

    def chosen(self, table: Any) -> Any:
        """The rows that will be written, in their original order."""
        return table if self.ranking is None else self.ranking.chosen(table)

    def _ordered(self, table: Any) -> Any:
        return table if self.ranking is None else self.ranking.ordered(table)

    def write(self, table: Any) -> Any:
        """Write an Arrow table, or a dict of NumPy arrays, lists of strings and Arrow columns.

        Returns the rows that were written.
        """
        from fastfunc.report import formats
        from fastfunc.report.table import keyed_table

        table = self._ordered(keyed_table((), table) if isinstance(table, dict) else table)
        with self.opened() as file:
            if self.format == "parquet":
                import pyarrow.parquet as pq

                pq.write_table(formats.with_text_typed(table), file)
            elif self.format == "prometheus":
                from fastfunc.report.prometheus import exposition

                for text in exposition(table):
                    _write_all(file, text)
            else:
                _TextWriter(self.format, file).write(table)
        return table

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        """The binary stream. A file is replaced when the block ends without an error."""
        if self.path is None:
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        else:
            with replacing(self.path) as file:
                yield file

    @contextmanager
    def live(self, append: bool) -> Iterator[Callable[[Any], Any]]:
        """Yield a function like `write` that appends rows in a text format, and flushes them.

        For Prometheus, which wants only the latest rows, each table replaces the file.
        """
        if self.format == "prometheus":
            if self.path is None:
                raise UsageError("--follow replaces Prometheus's file at each window: add --output")
            yield self.write
            return
        with (
            self.opened() if self.path is None else self.path.open("ab" if append else "wb") as file
        ):
            continued = self.path is not None and self.path.is_file() and self.path.stat().st_size
            writer = _TextWriter(self.format, file, header=not continued)

            def write(table: Any) -> Any:
                writer.write(table := self._ordered(table))
                return table

            yield write


def destination(
    format: str | None,
    output: Path | None,
    formats: Sequence[str] = FORMATS,
    plot: Path | None = None,
) -> Destination:
    """Check `--format`, `--output` and `--plot`, before the work."""
    path = None if output is None or str(output) == "-" else output
    if format is None:
        suffix = "" if path is None else path.suffix.lower()
        implied = _SUFFIXES.get(suffix, suffix[1:])
        format = implied if implied in formats else "table"
    if format.lower() not in formats:
        raise UsageError(f"unknown --format {format!r}; choose from {', '.join(formats)}")
    if path is not None:
        check_writable(path)
    elif format.lower() == "parquet" and sys.stdout.isatty():
        raise UsageError("Parquet is not for a terminal: add --output FILE")
    check_plot(plot)
    return Destination(format.lower(), path, plot)


def _write_all(file: BinaryIO, data: bytes) -> None:
    rest = memoryview(data)
    while rest:  # with PYTHONUNBUFFERED, a signal can cut a write short
        rest = rest[file.write(rest) :]


class _TextWriter:
    def __init__(self, format: str, file: BinaryIO, header: bool = True) -> None:
        self._format, self._file, self._header = format, file, header
        self._widths: list[int] = []

    def write(self, table: Any) -> None:
        for first in range(0, max(len(table), self._header), _ROWS_AT_ONCE):
            _write_all(self._file, self._lines(table.slice(first, _ROWS_AT_ONCE)))
            self._header = False
        self._file.flush()

    def _lines(self, table: Any) -> bytes:
        from fastfunc.report import formats

        table = formats.with_local_windows(table)
        if self._format == "csv":
            return formats.csv_lines(table, self._header, self._file.isatty())
        if self._format == "jsonl":
            return formats.json_lines(table)
        self._widths = self._widths or [0] * table.num_columns
        return formats.aligned_lines(table, self._header, self._widths)
