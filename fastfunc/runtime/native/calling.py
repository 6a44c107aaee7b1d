"""Calling a kernel: its arguments are checked, and go to its machine code as a block of words.

Every kernel has one C signature, `bool entry(int64 *words)`. Word 0 receives the result, the
arguments follow, and false means that it failed.
"""

import ctypes
import functools
import struct
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastfunc.runtime.forks import per_process
from fastfunc.runtime.native import signatures, store
from fastfunc.runtime.native.linking import link
from fastfunc.runtime.native.targets import CodeTarget, host_target

_LAYOUT_FLAGS = 0x501  # NumPy's C_CONTIGUOUS, ALIGNED and WRITEABLE
_HEAD = object.__basicsize__  # the bytes with which every Python object begins

# NumPy's C interface promises that an array's head is followed by the address of its data, its
# number of axes and the address of its shape. A kernel reads them there, which is much quicker than
# asking Python. This checks the promise.
_data, _, _shape = (ctypes.c_size_t * 3).from_address(id(_probe := np.empty((2, 3))) + _HEAD)
if _data != _probe.ctypes.data or (ctypes.c_int64 * 2).from_address(_shape)[:] != [2, 3]:
    raise ImportError(f"fastfunc does not know the arrays of NumPy {np.__version__}")

_locks: Callable[[], dict[Any, threading.Lock]] = per_process(dict)


class _Loaded(NamedTuple):
    entry: Callable[[Any], bool]
    new_block: Callable[[], Any]
    pack: Callable[..., None]
    unpack: Callable[[Any], tuple[Any, ...]] | None


class Kernel:
    """What `@kernel` makes of a function."""

    def __init__(self, function: Callable[..., Any], keeps_gil: bool = False) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self._prototype = ctypes.PYFUNCTYPE if keeps_gil else ctypes.CFUNCTYPE
        # Taken now, since the files may change under a process that has imported them.
        self.stamp = store.source_stamp(function.__code__.co_filename)
        self._by_variant: dict[int, _Loaded] = {}
        self._by_traits: dict[tuple[Any, ...], _Loaded] = {}

    @functools.cached_property
    def variants(self) -> list[signatures.Variant]:
        return signatures.variants_of(self.function)

    def recipe(self, variant: int, target: CodeTarget) -> store.Recipe:
        function = self.function
        return store.Recipe(function.__module__, function.__name__, variant, target, self.stamp)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    def __call__(self, *arguments: Any) -> Any:
        traits: list[Any] = []
        words: list[Any] = []
        _flatten(arguments, traits, words)
        # Arguments with the same traits as some that passed the check need no other.
        if (loaded := self._by_traits.get(key := tuple(traits))) is None:
            variant = signatures.matching_variant(self.function, self.variants, arguments)
            loaded = self._by_traits[key] = self._loaded(variant)
        entry, new_block, pack, unpack = loaded
        block = new_block()
        pack(block, 8, *words)
        if not entry(block):
            raise IndexError(f"an index is out of bounds in the kernel {self.function.__name__}")
        return unpack(block)[0] if unpack else None

    def _loaded(self, variant: int) -> _Loaded:
        with _locks().setdefault((self, variant), threading.Lock()):
            if variant not in self._by_variant:
                recipe = self.recipe(variant, host_target())
                if (code := store.load(recipe)) is None:
                    from fastfunc.runtime.native.building import compile_now

                    code = compile_now(recipe)
                layout = struct.Struct("=" + signatures.word_format(self.variants[variant]))
                result = self.function.__annotations__["return"]
                self._by_variant[variant] = _Loaded(
                    self._prototype(ctypes.c_bool, ctypes.c_void_p)(link(code)),
                    ctypes.c_int64 * (1 + layout.size // 8),
                    layout.pack_into,
                    result and struct.Struct("=" + signatures.word_format([result])).unpack_from,
                )
            return self._by_variant[variant]


def _flatten(values: tuple[Any, ...], traits: list[Any], words: list[Any]) -> None:
    """Append the values' types and layouts to `traits`, and their 64-bit forms to `words`."""
    for value in values:
        if isinstance(value, np.ndarray):
            traits += value.dtype, value.ndim, value.flags.num & _LAYOUT_FLAGS
            words.append(id(value) + _HEAD)
        elif isinstance(value, tuple):
            traits.append(len(value))
            _flatten(value, traits, words)
        else:
            traits.append(type(value))
            if value is not None:
                words.append(value)
