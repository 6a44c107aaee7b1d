"""A progress bar on standard error, for terminals only, once the work proves long."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

PATIENCE_SECONDS = 0.5
# Held while a bar is on screen: work inside other work gets no bar of its own.
_on_screen = threading.Lock()


def on_terminal() -> bool:
    """Whether a person is watching standard error."""
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # detached or closed
        return False


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function, safe to call from any thread, that advances the bar."""
    if not on_terminal() or not _on_screen.acquire(blocking=False):
        yield lambda amount: None
        return
    began, done, lock = time.monotonic(), 0.0, threading.Lock()
    show: Callable[[float], None] | None = None

    def advance(amount: float) -> None:
        nonlocal done, show
        with lock:
            done += amount
            if show is None and time.monotonic() - began > PATIENCE_SECONDS:
                show = stack.enter_context(_bar(description, total))
            if show is not None:
                show(done)

    with ExitStack() as stack:
        stack.callback(_on_screen.release)
        yield advance


@contextmanager
def _bar(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(description), total=total)
        yield lambda done: bar.update(task, completed=done)
