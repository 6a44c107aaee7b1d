"""Reading every cell of a table as a number, since any column may turn out to be counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastfunc.errors import DataError
from fastfunc.read import columns
from fastfunc.read.blocks import Chunk, Layout
from fastfunc.read.formats import format_class
from fastfunc.read.formats.csv import DelimitedTable
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.text import cells
from fastfunc.read.text.scanner import Scanner
from fastfunc.runtime import arrow


def counts_scanner(layout: Layout, options: ReadOptions, source: str, named: Sequence[str]) -> Any:
    if layout.format not in ("csv", "uniq"):
        raise DataError(f"{source} is not a table with a column of labels and then counts")
    scanner = _DelimitedCounts if layout.format == "csv" else format_class(layout.format)
    return scanner(layout, options, source, named)


def number_cells(records: Records, scanner: Any, source: str) -> None:
    """Turn the columns that a scanner has read into counts, unless it has done so itself."""
    if records.counts is None:
        numbers = np.stack(list(map(scanner.weights, records.columns)), axis=1)
        records.set_counts(numbers, records.columns.__getitem__, source)


class _DelimitedCounts(DelimitedTable):
    """Reads numbers where they lie. Only the few columns that are needed as text are gathered."""

    def __init__(
        self, layout: Layout, options: ReadOptions, source: str, named: Sequence[str]
    ) -> None:
        super().__init__(layout, options, source, named)
        # Counts may also be in columns that have no name.
        self.names, self.scanned = layout.names, dict(enumerate(layout.names))
        self.slots = np.arange(-layout.framed, len(layout.names))
        self.seen = np.ones(len(layout.names), np.uint8)

    def read(self, chunk: Chunk) -> Records:
        spans, records = Scanner.find_records(self, chunk)  # a row of totals is dealt with later
        records.names, flat = self.names, spans.reshape(-1, 1, 2)
        numbers = np.empty(len(flat), np.int64)
        cells.whole_numbers(chunk.data, flat[:, 0], self.layout.separator == ";", numbers)
        if self.options.na:
            texts = columns.without(columns.gather(chunk.data, flat, 0), self.options.na)
            numbers[~arrow.present(texts) & (numbers < 0)] = cells.EMPTY
        # Any column may turn out to be the labels. The user hears now if they are not UTF-8.
        self.decoded(columns.gather(chunk.data, flat[numbers == cells.NOT_A_NUMBER], 0), records)
        records.set_counts(
            numbers.reshape(spans.shape[:2]),
            lambda slot: self.decoded(columns.gather(chunk.data, spans, slot), records),
            self.source,
        )
        return records
