"""The one scheduler: it cuts work by cost and runs serial `nogil` kernels on threads.

Threads last for one call. Nothing survives to be broken by `fork` or shared between callers.
"""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from typing import TypeVar

from fastfunc.errors import UsageError, whole_number
from fastfunc.runtime.arrays import IntArray
from fastfunc.runtime.cpus import usable_cpus

Item = TypeVar("Item")
Result = TypeVar("Result")
Span = tuple[int, int]

# Enough that a slow task does not leave the other workers idle for long.
TASKS_PER_WORKER = 8
_LONG_TASK = 8  # in grains


def resolve_workers(workers: int | None) -> int:
    """The number of threads to use: by default, the CPUs that this process can keep busy."""
    if workers is None:
        return usable_cpus()
    if (workers := whole_number(workers, "workers", " or None")) < 1:
        raise UsageError(f"workers must be at least 1, or None for all CPUs, not {workers}")
    return workers


def split_by_cost(
    cumulative: IntArray | range, workers: int, grain: int, block: int = 1 << 62
) -> list[Span]:
    """Cut m items into spans of about equal cost, none much cheaper than `grain`.

    `cumulative` has m + 1 entries, like offsets. A span costs more than `block` only by its last
    item. There is always at least one span.
    """
    items = len(cumulative) - 1
    first, total = int(cumulative[0]), int(cumulative[-1] - cumulative[0])
    # Each task has a fixed cost, so a worker gets more than two only if they are long.
    each = min(max(total // (workers * _LONG_TASK * grain), 2), TASKS_PER_WORKER)
    tasks = min(items, total // grain, max(workers * each, total // block + 1))
    if tasks <= 1:
        return [(0, items)]
    cuts = [bisect_left(cumulative, first + total * task // tasks) for task in range(1, tasks)]
    return list(pairwise(sorted({0, items, *cuts})))


def split_evenly(
    items: int, workers: int, grain: int, tasks_per_worker: int = TASKS_PER_WORKER
) -> list[Span]:
    """Cut `items` of equal cost into spans of at least `grain`. There is always at least one."""
    tasks = max(1, min(items // grain, workers * tasks_per_worker))
    return list(pairwise(items * task // tasks for task in range(tasks + 1)))


def run(task: Callable[[Item], Result], items: Sequence[Item], workers: int) -> list[Result]:
    """`task` of each item, in order. If any fail, the earliest one's error is raised."""
    if workers == 1 or len(items) <= 1:
        return [task(item) for item in items]
    waiting = deque(enumerate(items))
    results: dict[int, Result] = {}
    errors: dict[int, Exception] = {}

    def work() -> None:
        with suppress(IndexError):  # nothing is left
            while not errors:
                position, item = waiting.popleft()
                try:
                    results[position] = task(item)
                except Exception as error:
                    errors[position] = error

    # The caller works too: waking a thread for each result would cost more than a short task.
    with ThreadPoolExecutor(workers - 1, thread_name_prefix="fastfunc") as pool:
        try:
            others = [pool.submit(work) for _ in range(min(workers, len(items)) - 1)]
            work()
        finally:
            waiting.clear()
    for other in others:
        other.result()
    if errors:
        raise errors[min(errors)]
    return [results[position] for position in range(len(items))]


def run_on_runs(
    task: Callable[[IntArray], Result],
    offsets: IntArray,
    workers: int,
    grain: int,
    block: int = 1 << 62,
) -> list[Result]:
    """`task` of the offsets of each span that `split_by_cost` makes."""
    spans = split_by_cost(offsets, workers, grain, block)
    return run(task, [offsets[first : last + 1] for first, last in spans], workers)


def stream(
    task: Callable[[Item], Result], items: Iterable[Item], workers: int, ahead: int | None = None
) -> Iterator[Result]:
    """Yield `task` of each item, in order, with at most `ahead` results held at a time."""
    if workers == 1:
        yield from map(task, items)
        return
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(workers, thread_name_prefix="fastfunc")
    try:
        for item in items:
            pending.append(pool.submit(task, item))
            if len(pending) >= (ahead or 2 * workers):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
