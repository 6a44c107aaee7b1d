"""Every use of Numba's private parts. If a release changes one, we are slower and still right."""

import io
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numba

from fastfunc.runtime.cache import KernelFiles, source_stamp, unsaved
from fastfunc.runtime.progress import activity
from fastfunc.runtime.uncompiled.allowance import try_uncompiled


def _private(name: str) -> Any:
    """Something from `numba.core`, or None if it is no longer there."""
    with suppress(ImportError, AttributeError):
        return resolve_name(f"numba.core.{name}")
    return None


def known_options(**options: bool) -> dict[str, bool]:
    """Those of these undocumented compiler options that Numba has. Each only saves time."""
    known = _private("cpu:CPUTargetOptions")
    return {name: value for name, value in options.items() if hasattr(known, name)}


def share_between_constants(dispatcher: Any) -> None:
    """Numba would compile a function anew for each constant that a caller passes."""
    with suppress(AttributeError):
        resolve, plain = dispatcher.get_call_template, numba.types.unliteral
        dispatcher.get_call_template = lambda types, *rest: resolve(tuple(map(plain, types)), *rest)


def check_bounds(context: Any, builder: Any, index: Any, length: Any) -> None:
    """In an intrinsic, check an index as NUMBA_BOUNDSCHECK has Numba check its own."""
    if numba.config.BOUNDSCHECK and (check := _private("cgutils:do_boundscheck")):
        check(context, builder, index, length)


def cached(function: Callable[..., Any], jit: Callable[..., Any]) -> Any:
    """`jit(function)`, kept on disk if any folder for that is writable."""
    dispatcher = jit(function)
    with suppress(Exception):
        if type(dispatcher._cache) is _private("caching:NullCache"):
            dispatcher._cache = cache = _Cache(KernelFiles(function))
            with suppress(AttributeError):
                _compile_only_if_worthwhile(dispatcher, cache)
            return dispatcher
    # Numba's own cache goes by the function's name. With the sources in it, none is ever stale.
    stamp = source_stamp(Path(function.__code__.co_filename)).hex()[:16]
    function.__qualname__ += f"_{stamp}_{numba.config.BOUNDSCHECK}"
    with suppress(RuntimeError, OSError):
        return jit(function, cache=True)
    return dispatcher


class _Unpickler(pickle.Unpickler):
    """Numba imports the module of each routine in a kernel, for globals that it never uses."""

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if (module, name) != ("numba.core.environment", "_rebuild_env"):
            return found
        return lambda home, *rest: found(home if home in sys.modules else "numba", *rest)


def skip_extensions() -> None:
    """For a process that runs only our kernels: other packages' plug-ins are slow to import."""
    if entry_points := _private("entrypoints"):
        entry_points._already_initialized = True


class _Cache:
    """What a dispatcher expects of its cache, with Numba's serialisation but our files."""

    def __init__(self, files: KernelFiles) -> None:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys
        from numba.core.serialize import dumps

        self.files, self._dumps, self._start_runtime = files, dumps, rtsys.initialize
        self._reduce, self._rebuild = CompileResult._reduce, CompileResult._rebuild
        self.cache_path = None

    def payload(self, signature: Any, context: Any) -> bytes | None:
        return self.files.load((signature, context.codegen().magic_tuple()))

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            if payload := self.payload(signature, context):
                # Compiled code needs only the runtime. Numba would also load all that a
                # compilation needs, which takes longer than importing it.
                self._start_runtime(context)
                return self._rebuild(context, *_Unpickler(io.BytesIO(payload)).load())
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            if compiled.library.has_dynamic_globals:
                raise ValueError(f"{compiled.fndesc.qualname} holds addresses in this process")
            variant = signature, compiled.codegen.magic_tuple()
            self.files.save(variant, self._dumps(self._reduce(compiled)))
        except Exception as error:
            unsaved.append(str(error))


def _compile_only_if_worthwhile(dispatcher: Any, cache: _Cache) -> None:
    """Numba calls this method only for types that it has no code for, so other calls pay nothing.

    It then calls what the method returns, with the same arguments.
    """
    compile_for, function = dispatcher._compile_for_args, dispatcher.py_func

    def is_cached(arguments: tuple[Any, ...]) -> bool:
        with suppress(Exception):
            return bool(cache.payload(tuple(map(numba.typeof, arguments)), dispatcher.targetctx))
        return True  # which leaves it all to Numba

    def on_new_types(*arguments: Any) -> Any:
        if is_cached(arguments):
            return compile_for(*arguments)
        if results := try_uncompiled(function, arguments, cache.files):
            return lambda *_: results[0]
        with activity(f"Compiling {function.__name__}; later runs skip this"):
            return compile_for(*arguments)

    dispatcher._compile_for_args = on_new_types
