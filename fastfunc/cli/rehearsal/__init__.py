"""Made-up jobs that between them call every kernel, with the types of ordinary use.

A kernel is compiled for the types that it is called with, so running the callers is the one way to
get those right. A scene is a function that runs a few jobs, in a folder of its own.
"""

import gc
import multiprocessing
import os
import signal
import tempfile
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import chdir
from pathlib import Path

from fastfunc.cli.rehearsal import commands, functions
from fastfunc.errors import DataError
from fastfunc.runtime.cache import unsaved
from fastfunc.runtime.progress import progress

# The first few share no dear kernel, so that processes do not start by compiling the same ones.
SCENES = [*commands.SCANNING, *functions.SCENES, *commands.SCENES]
# Each takes a few hundred MB, and more would only repeat one another's work.
_MOST_PROCESSES = 16


def rehearse(workers: int) -> None:
    """Play every scene. It takes processes, since Numba compiles on one thread at a time."""
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, progress("Compiling", len(SCENES)) as advance:
        pool = ProcessPoolExecutor(min(workers, _MOST_PROCESSES), context, _begin)
        try:
            # The processes start now and inherit this, so that Ctrl-C is left to this one.
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            try:
                playing = [pool.submit(play, scene, folder) for scene in SCENES]
            finally:
                signal.signal(signal.SIGINT, handler)
            for scene in as_completed(playing):
                scene.result()
                advance(1)
        except BrokenProcessPool:
            raise DataError("a compiling process died: try fewer --workers") from None
        finally:
            for process in multiprocessing.active_children():
                process.terminate()
            pool.shutdown(cancel_futures=True)


def _begin() -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.environ["FASTFUNC_ALWAYS_COMPILE"] = "1"
    gc.set_threshold(100_000)  # the compiler makes millions of objects
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def play(scene: Callable[[], None], folder: str | Path) -> None:
    with chdir(tempfile.mkdtemp(dir=folder)), warnings.catch_warnings(action="ignore"):
        scene()
    if unsaved:
        raise DataError(f"cannot keep a compiled kernel: {unsaved[0]}")
