"""`fastfunc entropy --scheduler`: the same job, with the files read on a Dask cluster."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import dask.dataframe as dd
import pyarrow as pa

from fastfunc.dask import pieces
from fastfunc.dask.connecting import connected, waited
from fastfunc.dask.messages import messages, tables_in, together
from fastfunc.dask.stages import Stages, each_partition
from fastfunc.errors import DataError, UsageError
from fastfunc.read.blocks import Block, Position
from fastfunc.read.files.folders import InputFile, find_files
from fastfunc.read.files.sources import archive_of
from fastfunc.read.options import ReadOptions
from fastfunc.report.messages import tell
from fastfunc.run.driver import Driver
from fastfunc.run.job import QueryJob
from fastfunc.run.results import Summary
from fastfunc.run.running import Run
from fastfunc.runtime.progress import progress

Wait = Callable[[Any], Any]
# A piece of the file with this place among the arguments.
Placed = tuple[int, pieces.Piece]


def count_on_cluster(job: QueryJob, address: str) -> Any:
    """The table, and the messages, of a plain run."""
    if "-" in job.files:
        raise UsageError(
            "--scheduler cannot read standard input: workers open the files themselves"
        )
    if address == "local":
        for name in job.files:
            if archive_of(name) is None:
                os.stat(name)  # before the wait for a cluster
    with connected(address, job.workers) as client, progress("Counting", None) as advance:
        wait = partial(waited, client, advance=advance)
        files = _inputs(job, client, wait)
        names = [file.name for file in files]
        cut = partial(pieces.survey, options=job.options, piece_bytes=pieces.PIECE_BYTES)
        cuts = client.map(cut, names, list(map(os.path.abspath, names)), pure=False)
        for place, file in enumerate(files):
            if file.inherits_year(job.options):
                before, cut_now = cuts[place - 1 : place + 1]
                cuts[place] = client.submit(_with_inherited_year, before, cut_now, job.options)
        placed = [(place, piece) for place, found in enumerate(cuts) for piece in wait(found)]
        return _count(job, placed, client, wait) if placed else Run(job.query).table(job.analysis)


def _inputs(job: QueryJob, client: Any, wait: Wait) -> list[InputFile]:
    """A worker lists the folders if this machine does not have them."""
    if all(map(os.path.exists, job.files)):
        return job.inputs()
    names = {os.path.abspath(name): name for name in reversed(job.files)}
    listing = client.submit(_listed, list(map(os.path.abspath, job.files)), pure=False)
    files, notices = wait(listing)
    for notice in notices:
        tell(notice)
    return [replace(file, name=names.get(file.name, file.name)) for file in files]


def _listed(paths: list[str]) -> tuple[list[InputFile], list[str]]:
    notices: list[str] = []
    try:
        return find_files(paths, notices.append), notices
    except OSError as error:  # which would be taken for a fault of the connection
        raise DataError(
            f"{error.filename}: {error.strerror}. That is what a worker found"
        ) from None


def _with_inherited_year(
    before: list[pieces.Piece], cut: list[pieces.Piece], options: ReadOptions
) -> list[pieces.Piece]:
    """A file's pieces, set to start in the year that the file before it ends in.

    To find that year, the earlier file is read to its end.
    """
    reached = before[0].start or Position()
    with suppress(OSError, ValueError):  # the error is reported when that file is counted
        for block in replace(before[0], stop=None).blocks(options):
            reached = block.position
    if reached.calendar is None:
        return cut
    return [replace(cut[0].whole(), start=reached.for_next_file())]


def _count(job: QueryJob, placed: list[Placed], client: Any, wait: Wait) -> Any:
    parts = [piece for _, piece in placed]
    needed = -(-sum(piece.size for piece in parts) // pieces.PIECE_BYTES)
    shards = max(needed, min(len(parts), sum(client.nthreads().values())), 1)
    assert isinstance(job.analysis, Summary)
    serial = replace(job.analysis, estimation=job.estimation.with_workers(1))
    stages = Stages(job.query, serial, shards)
    read = partial(pieces.read_piece, options=job.options, stages=stages)
    reduced = _messages_from(read, list(enumerate(parts)))
    counted = client.persist(stages.counted(reduced))
    try:
        offers = wait(client.compute(stages.offers(counted)))
    except pieces.ReadError as failure:
        del counted
        number, error = failure.args
        earlier = parts[:number]
        for check in client.map(pieces.check_piece, earlier, options=job.options, pure=False):
            wait(check)
        raise error from None
    outcomes = pieces.outcomes_in(offers)
    told = [outcome.told for outcome in outcomes]
    if (recut := _uncut_where_needed(placed, told)) != placed:
        return _count(job, recut, client, wait)
    plan = stages.plan(offers)
    possibles = set().union(*(outcome.possibles for outcome in outcomes))
    _report(job, told, has_samples=bool(possibles))
    if len(possibles) == 1:
        stages = replace(stages, summary=stages.summary.within(*possibles))
    if stages.one_stream:  # here, so that the user sees its warning
        return stages.table(wait(client.compute(counted)), plan)
    sent = _messages_from(together, [plan])
    finish = partial(pieces.table_message, stages=stages)
    tables = each_partition(finish, stages.gathered(counted, sent), sent)
    table = pa.concat_tables(tables_in(wait(client.compute(tables)))).combine_chunks()
    # A key that no row has is text, as it is on one machine.
    text = pa.large_binary()
    fields = (field.with_type(text) if field.type == pa.null() else field for field in table.schema)
    return table.cast(pa.schema(fields))


def _messages_from(task: Callable[[Any], Any], items: list[Any]) -> Any:
    # Under a new name each time, or Dask might reuse what it read before the files changed.
    label = f"read-{os.urandom(8).hex()}"
    return dd.from_map(task, items, meta=messages(), label=label, enforce_metadata=False)


def _uncut_where_needed(placed: list[Placed], outcomes: Sequence[Block[None]]) -> list[Placed]:
    """Times with no year may turn up late in a file. Then it has to be read in one go."""
    places = zip((place for place, _ in placed), outcomes, strict=True)
    guessed = {place for place, block in places if block.position.calendar}
    recut: list[Placed] = []
    for place, group in groupby(placed, lambda entry: entry[0]):
        entries = list(group)
        recut += [(place, replace(entries[0][1], stop=None))] if place in guessed else entries
    return recut


def _report(job: QueryJob, told: Sequence[Block[None]], has_samples: bool) -> None:
    driver = Driver()
    for name, blocks in groupby(told, lambda block: block.source):
        list(driver.take(blocks))
        driver.report.end(name)
    driver.report.show()
    driver.check_samples(job.query, job.options, has_samples)
