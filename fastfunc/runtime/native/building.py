"""Getting machine code made, by processes of their own.

So Numba is never imported here, a program's own use of Numba is left alone, and several kernels can
compile at once.
"""

import atexit
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

from fastfunc.runtime import PACKAGE
from fastfunc.runtime.forks import per_process
from fastfunc.runtime.native import store
from fastfunc.runtime.native.store import Recipe
from fastfunc.runtime.progress import activity

_SERVE = "import sys; sys.path[:] = sys.argv[1:]; import {0}.compiler as c; c.serve()"
_NUMBA_SETTINGS = {
    "NUMBA_OPT": "0",
    "NUMBA_LOOP_VECTORIZE": "0",
    "NUMBA_CPU_NAME": "generic",
    "NUMBA_DISABLE_INTEL_SVML": "1",
    "NUMBA_DISABLE_JIT": "0",
}


class _Compiler:
    """A process that runs `compiler.serve`. It ends when this one does."""

    def __init__(self, checks_bounds: bool) -> None:
        settings = {key: text for key, text in os.environ.items() if not key.startswith("NUMBA_")}
        self.process = subprocess.Popen(
            [sys.executable, "-c", _SERVE.format(__package__), str(PACKAGE.parent), *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("FASTFUNC_DEBUG") else subprocess.DEVNULL,
            env=settings | _NUMBA_SETTINGS | {"NUMBA_BOUNDSCHECK": str(int(checks_bounds))},
            start_new_session=True,  # Ctrl-C is for this process to handle
        )

    def ask(self, recipes: Sequence[Recipe]) -> list[bytes] | str:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(recipes, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ImportError(
                f"cannot compile the kernel {recipes[0].kernel}: the compiling process died. It "
                "needs Numba and 500 MB of memory (FASTFUNC_DEBUG=1 shows its output)"
            ) from None

    def close(self) -> None:
        with suppress(OSError), self.process:
            self.process.kill()


class _Pool:
    """This process's compilers. They are kept, since starting one takes a second or two."""

    def __init__(self) -> None:
        self._resting: dict[bool, list[_Compiler]] = {False: [], True: []}
        self._busy: set[_Compiler] = set()

    def compile(self, recipes: Sequence[Recipe]) -> list[bytes]:
        """The code of recipes that differ only in their processor."""
        checks_bounds = recipes[0].target.checks_bounds
        try:
            compiler: _Compiler | None = self._resting[checks_bounds].pop()
        except IndexError:
            compiler = None
        if compiler is None or compiler.process.poll() is not None:  # killed, as for its memory
            compiler = _Compiler(checks_bounds)
        self._busy.add(compiler)
        try:
            reply = compiler.ask(recipes)
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                self.close()  # so that no other thread keeps the user waiting
            compiler.close()
            raise
        finally:
            self._busy.discard(compiler)
        self._resting[checks_bounds].append(compiler)
        if isinstance(reply, str):
            raise RuntimeError(f"cannot compile the kernel {recipes[0].kernel}: {reply}")
        return reply

    def close(self) -> None:
        for compiler in self._busy.copy():
            compiler.process.kill()
        for compilers in self._resting.values():
            while compilers:
                compilers.pop().close()


compilers = per_process(_Pool)
atexit.register(lambda: compilers().close())


def compile_now(recipe: Recipe) -> bytes:
    with activity(f"Compiling {recipe.kernel.lstrip('_')}; later runs skip this"):
        (code,) = compilers().compile([recipe])
    with suppress(OSError):  # a full disk costs only the next start's time
        if folder := store.cache_folders()[1]:
            store.save(recipe, code, folder)
    return code
