"""Reading sources in turn for whoever counts them, with a progress bar and a report at the end."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from fastfunc.read.blocks import Block, Position
from fastfunc.read.files.folders import InputFile
from fastfunc.read.files.sources import source_name, status_of
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import Transform, read
from fastfunc.report.messages import tell
from fastfunc.report.reading import ReadingReport
from fastfunc.run.query import Query
from fastfunc.runtime.progress import progress

Advance = Callable[[float], None]


class Source(NamedTuple):
    size: int  # in bytes, or 0 if that is not known
    blocks: Callable[[Advance], Iterable[Block[Any]]]  # its argument moves the progress bar
    name: str | None = None  # to warn with if it has no rows; a resumed source gives None


class Driver:
    def __init__(self) -> None:
        self.report, self.rows_read = ReadingReport(), 0

    def drive(self, sources: Sequence[Source]) -> Iterator[Block[Any]]:
        """The blocks of each source in turn. What they left out is told at the end."""
        sizes = [source.size for source in sources]
        with progress("Reading", sum(sizes) if all(sizes) else None) as advance:
            for source in sources:
                yield from self.take(source.blocks(advance))
                if source.name is not None:
                    self.report.end(source.name)
        self.report.show()

    def take(self, blocks: Iterable[Block[Any]]) -> Iterator[Block[Any]]:
        """Pass blocks on, and keep what there is to tell of them for `report.show`."""
        for block in blocks:
            self.report.add(block)
            self.rows_read += block.size
            yield block

    def check_samples(self, query: Query, options: ReadOptions, has_samples: bool) -> None:
        if self.rows_read and not has_samples:
            passing, values = " that passes --where" * bool(options.where), query.values
            weighted = " and a weight above 0" * (query.weight is not None)
            tell(f"warning: no row{passing} has a value for {' or '.join(values)}{weighted}")


def whole_files(
    files: Sequence[InputFile],
    options: ReadOptions,
    transform: Transform | None = None,
    workers: int | None = None,
) -> list[Source]:
    """Files that are each read from start to end, in this order."""
    reached = Position()

    def blocks(file: InputFile, advance: Advance) -> Iterator[Block[Any]]:
        nonlocal reached
        reached = reached.for_next_file() if file.inherits_year(options) else Position()
        how: dict[str, Any] = {"transform": transform, "workers": workers, "advance": advance}
        for block in read(file.name, options, position=reached, **how):
            reached = block.position
            yield block

    def size(file: InputFile) -> int:
        return 0 if file.name == "-" else status_of(file.name).st_size

    # Asking for the sizes shows a missing file before the others are read.
    return [Source(size(file), partial(blocks, file), source_name(file.name)) for file in files]
