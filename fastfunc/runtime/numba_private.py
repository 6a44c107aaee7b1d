"""Every use of Numba's private parts. If a release changes one, we are slower and still right."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numba

from fastfunc.runtime.cache import VariantFiles, source_stamp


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
            dispatcher._cache = _own_cache(function)
            return dispatcher
    # Numba's own cache goes by the function's name. With the sources in it, none is ever stale.
    stamp = source_stamp(Path(function.__code__.co_filename)).hex()[:16]
    function.__qualname__ += f"_{stamp}_{numba.config.BOUNDSCHECK}"
    with suppress(RuntimeError, OSError):
        return jit(function, cache=True)
    return dispatcher


def _own_cache(function: Callable[..., Any]) -> Any:
    """Numba's cache, with its folders and serialisation but our files."""
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps

    cache = FunctionCache(function)
    load, save, _ = cache._load_overload, cache.save_overload, cache._cache_file

    def load_overload(signature: Any, context: Any) -> Any:
        # Compiled code needs only the runtime. Numba would also load all that a compilation needs,
        # which takes longer than importing it.
        with suppress(Exception):
            rtsys.initialize(context)
            return load(signature, context)
        return None

    def save_overload(*arguments: Any) -> None:
        with suppress(Exception):  # a full disk, too, costs only the next start's time
            save(*arguments)

    cache._cache_file = VariantFiles(cache.cache_path, function, dumps)
    cache.load_overload, cache.save_overload = load_overload, save_overload
    return cache
