"""A command's files, options and output, checked before any data is read; and the plain run."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.encode.spelling import spelled
from fastfunc.errors import DataError
from fastfunc.estimate.estimation import Estimation
from fastfunc.read.blocks import Batch, Block
from fastfunc.read.files.folders import InputFile, find_files
from fastfunc.read.files.partitions import partitions_of
from fastfunc.read.options import ReadOptions
from fastfunc.report.coverage import CoverageReport
from fastfunc.report.messages import tell
from fastfunc.report.output import Destination
from fastfunc.run.driver import Driver, whole_files
from fastfunc.run.query import Query
from fastfunc.run.running import Analysis, Run
from fastfunc.runtime.arrow import without_dictionary


@dataclass(frozen=True)
class Job:
    files: Sequence[str]  # as the user named them; `inputs` has what they mean
    options: ReadOptions
    estimation: Estimation
    results: Destination

    @property
    def workers(self) -> int:
        return self.estimation.workers

    def written(self, state: Path | None = None) -> list[str | int]:
        """What the command writes, and so must not read. The shell may have opened 1 and 2."""
        return [1, 2, *map(str, filter(None, (self.results.path, self.results.plot, state)))]

    def inputs(self, state: Path | None = None) -> list[InputFile]:
        return find_files(self.files, tell, self.written(state))

    def count(self, query: Query, asked_once: bool = True) -> Run:
        """A run over all of the files, from start to end."""
        run, driver = Run(query, asked_once), Driver()
        sources = whole_files(self.inputs(), self.options, run.begin, self.workers)
        for block in driver.drive(sources):
            run.complete(block.data)
        driver.check_samples(query, self.options, run.has_samples)
        return run

    def load(self) -> Batch:
        """All rows of the files at once. An empty source has whatever fields were asked for."""
        files = self.inputs()
        # Folders above the one that the user named are no part of the table.
        below = (os.path.relpath(file.name, self.files[0]) for file in files if file.log)
        keys = tuple(dict.fromkeys(key for path in below for key in partitions_of(path)))
        sources = whole_files(files, replace(self.options, partitions=keys), workers=self.workers)
        named = [block for block in Driver().drive(sources) if block.data.names]
        parts = [block.data for block in named]
        if not parts:
            names = self.options.fields or ()
            return Batch(0, names, tuple(pa.nulls(0, pa.binary()) for _ in names))
        pieces = [part.columns for part in parts]
        if self.options.fields is None:
            pieces = [_arranged_like(named[0], block) for block in named]
        columns = tuple(map(_joined, zip(*pieces, strict=True)))
        weighted = self.options.weight is not None
        weights = np.concatenate([part.weights for part in parts]) if weighted else None
        return Batch(sum(part.size for part in parts), parts[0].names, columns, None, weights)


@dataclass(frozen=True)
class QueryJob(Job):
    query: Query
    analysis: Analysis

    def write(self, table: Any) -> None:
        coverage = CoverageReport()
        coverage.add(self.results.write(table))
        coverage.show()


def _joined(pieces: Sequence[Any]) -> Any:
    """One column. If its files give it several types, cells are equal if they read the same."""
    mixed = len({piece.type for piece in pieces}) > 1
    return pa.chunked_array([spelled(without_dictionary(p)) for p in pieces] if mixed else pieces)


def _arranged_like(first: Block[Batch], block: Block[Batch]) -> tuple[Any, ...]:
    """A block's columns, in the order that another file has them."""
    wanted, names = first.data.names, block.data.names
    if Counter(wanted) != Counter(names):
        odd = min(Counter(wanted) - Counter(names) | Counter(names) - Counter(wanted))
        raise DataError(
            f"{first.source} and {block.source} differ in the field {odd!r}: "
            "name the fields to compare with --columns"
        )
    columns = np.empty(len(names), np.int64)
    columns[np.argsort(wanted, kind="stable")] = np.argsort(names, kind="stable")
    return tuple(block.data.columns[place] for place in columns)
