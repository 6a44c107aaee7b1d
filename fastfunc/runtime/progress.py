"""Progress bars on standard error, for terminals only, once the work proves long."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from fastfunc.runtime.forks import per_process

PATIENCE_SECONDS = 0.5
_REDRAW_SECONDS = 0.1


def on_terminal() -> bool:
    """Whether a person is watching standard error."""
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # detached or closed
        return False


@dataclass(eq=False)
class _Bar:
    description: str
    total: float | None
    done: float = 0


class _Screen:
    """The bars of work in hand. A thread draws them, since a kernel or the compiler cannot."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.bars: list[_Bar] = []

    def add(self, bar: _Bar, most: int) -> bool:
        """Show a bar, unless there are `most` already."""
        with self.lock:
            if len(self.bars) >= most:
                return False
            if not self.bars:
                self._over = threading.Event()
                self._painter = threading.Thread(target=self._draw, name="fastfunc", daemon=True)
                self._painter.start()
            self.bars.append(bar)
            return True

    def remove(self, bar: _Bar) -> None:
        with self.lock:
            self.bars.remove(bar)
            if not self.bars:
                self._over.set()
                self._painter.join()

    def _draw(self) -> None:
        if self._over.wait(PATIENCE_SECONDS):
            return
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        options: Any = {"transient": True, "auto_refresh": False, "redirect_stdout": False}
        tasks: dict[_Bar, Any] = {}
        with suppress(OSError), Progress(console=Console(stderr=True), **options) as display:
            while True:
                bars = self.bars.copy()
                for bar in tasks.keys() - bars:
                    display.remove_task(tasks.pop(bar))
                for bar in bars:
                    if bar not in tasks:
                        tasks[bar] = display.add_task(escape(bar.description), total=bar.total)
                    display.update(tasks[bar], completed=bar.done)
                display.refresh()
                if self._over.wait(_REDRAW_SECONDS):
                    return


_screen = per_process(_Screen)


@contextmanager
def _shown(bar: _Bar, most: int) -> Iterator[None]:
    screen = _screen()
    is_shown = on_terminal() and screen.add(bar, most)
    try:
        yield
    finally:
        if is_shown:
            screen.remove(bar)


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function, safe to call from any thread, that advances the bar.

    Work inside other work gets no bar of its own.
    """
    bar, lock = _Bar(description, total), threading.Lock()

    def advance(amount: float) -> None:
        with lock:
            bar.done += amount

    with _shown(bar, most=1):
        yield advance


@contextmanager
def activity(description: str) -> Iterator[None]:
    """A bar for a wait of unknown length, under the bar of the work that it holds up, if any."""
    with _shown(_Bar(description, None), most=2):
        yield
