"""A call of a command that reads files, checked before any data is read."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.estimate.estimation import Estimation
from fastfunc.read.blocks import Batch, Block
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import read
from fastfunc.read.sources import source_name
from fastfunc.report.output import Destination
from fastfunc.report.reading import ReadingReport
from fastfunc.runtime.progress import progress


@dataclass(frozen=True)
class Job:
    files: Sequence[str]
    options: ReadOptions
    estimation: Estimation
    results: Destination

    @property
    def workers(self) -> int:
        return self.estimation.workers

    def load(self) -> Batch:
        """All rows of the files at once. An empty source has whatever fields were asked for."""
        blocks = read_files(self.files, self.options, workers=self.workers)
        parts = [block.data for block in blocks if block.data.names]
        if not parts:
            names = self.options.fields or ()
            return Batch(0, names, tuple(pa.nulls(0, pa.binary()) for _ in names))
        columns = tuple(map(pa.chunked_array, zip(*(part.columns for part in parts), strict=True)))
        weighted = self.options.weight is not None
        weights = np.concatenate([part.weights for part in parts]) if weighted else None
        return Batch(sum(part.size for part in parts), parts[0].names, columns, None, weights)


def read_files(
    sources: Sequence[str],
    options: ReadOptions,
    transform: Callable[[Batch], Any] | None = None,
    workers: int | None = None,
) -> Iterator[Block[Any]]:
    """The blocks of each source in turn, with a progress bar, and the report at the end."""
    # A missing file should show before the others are read.
    sizes = [0 if source == "-" else os.stat(source).st_size for source in sources]
    report = ReadingReport()
    with progress("Reading", sum(sizes) if all(sizes) else None) as advance:
        for source in sources:
            for block in read(
                source, options, transform=transform, workers=workers, advance=advance
            ):
                report.add(block)
                yield block
            report.end(source_name(source))
    report.show()
