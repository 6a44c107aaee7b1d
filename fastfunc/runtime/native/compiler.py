"""The compiling process: Numba turns a kernel into LLVM's code, and LLVM that into object files.

`building.py` starts it, with Numba's optimiser off. That would work on each helper apart, which is
slow, and for the processor at hand, which may not be the one that runs the code.
"""

import gc
import importlib
import os
import pickle
import re
import traceback
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from types import NoneType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

from fastfunc.runtime.jit import HELPERS
from fastfunc.runtime.native.linking import ENTRY, new_linker
from fastfunc.runtime.native.operations import define_operations
from fastfunc.runtime.native.signatures import ArrayKind, Kind, TupleKind
from fastfunc.runtime.native.store import Recipe
from fastfunc.runtime.native.targets import TUNINGS, processors

# No fastmath: results must not depend on how the compiler orders a sum. Without `_nrt`, Numba's
# runtime, nothing counts references and a kernel that allocates does not compile.
_OPTIONS = {"error_model": "numpy", "fastmath": False, "_nrt": False}
# All that a kernel may need from outside itself. Every process has the C and maths libraries.
_LIBRARY_SYMBOLS = """
    memcpy memmove memset memcmp bcmp bzero __bzero __chkstk
    ceil floor trunc rint round nearbyint fmod fmin fmax ldexp sqrt cbrt hypot pow
    exp exp2 expm1 log log2 log10 log1p sin cos tan sincos atan atan2 tanh erf erfc lgamma
"""
_WORD = ir.IntType(64)
_WORDS = types.CPointer(types.int64)
_registered: set[Callable[..., Any]] = set()


def serve() -> None:
    """Answer each request on standard input with object files or an error's text, until it ends."""
    requests, replies = open(0, "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(2, 1)  # so that nothing else is printed among the replies
    gc.set_threshold(100_000)  # Numba makes millions of objects
    define_operations()
    # By default LLVM finds the length of Numba's loops too dear to work out, and unrolls few.
    llvm.set_option("", "-scev-cheap-expansion-budget=16")
    while requests.peek():
        try:
            reply: Any = _compile(pickle.load(requests))
        except Exception as error:
            reply = "".join(traceback.format_exception_only(error)).strip()
        pickle.dump(reply, replies)
        replies.flush()
    os._exit(0)  # taking Numba's objects apart would take a second


def _compile(recipes: Sequence[Recipe]) -> list[bytes]:
    """For recipes that differ only in their processor."""
    first = recipes[0]
    kernel = getattr(importlib.import_module(first.module), first.kernel)
    if kernel.stamp != first.stamp:
        raise ImportError("its source has changed since it was imported; start the program again")
    for function, is_inlined in {**HELPERS, kernel.function: True}.items():
        if function not in _registered:
            register_jitable(forceinline=is_inlined, **_OPTIONS)(function)
            _registered.add(function)
    entry = _entry(kernel.function, TupleKind(tuple, kernel.variants[first.variant]))
    text = _simplified(entry.inspect_llvm(), entry.native_name)
    return [_object_file(text, recipe.target.processor) for recipe in recipes]


def _entry(function: Callable[..., Any], arguments: TupleKind) -> Any:
    """The C function that `calling.py` describes."""
    result_kind = function.__annotations__["return"]

    @intrinsic
    def read_arguments(typing_context: Any, words: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            places = (builder.gep(values[0], [_WORD(place)]) for place in count(1))
            return _read(context, builder, arguments, places)

        return _numba_type(arguments)(words), generate

    @intrinsic
    def write_result(typing_context: Any, words: Any, result: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if result_kind:
                kind = signature.args[1]
                place = builder.bitcast(values[0], context.get_data_type(kind).as_pointer())
                context.pack_value(builder, kind, values[1], place)
            return context.get_dummy_value()

        return types.void(words, _numba_type(result_kind or NoneType)), generate

    def entry(words: Any) -> bool:
        try:  # a `cfunc` would print the error and carry on
            write_result(words, function(*read_arguments(words)))
        except Exception:
            return False
        return True

    return numba.cfunc(types.uint8(_WORDS), **_OPTIONS)(entry)


def _numba_type(kind: Kind) -> Any:
    if isinstance(kind, ArrayKind):
        element = numba.from_dtype(np.dtype(kind.element))
        return types.Array(element, kind.axes, "C", readonly=not kind.is_written)
    if isinstance(kind, TupleKind):
        return types.BaseTuple.from_types(list(map(_numba_type, kind.items)), kind.container)
    return numba.typeof(kind())


def _read(context: Any, builder: Any, kind: Kind, places: Iterator[Any]) -> Any:
    """One argument, from the words at the next few places."""
    numba_type = _numba_type(kind)
    if isinstance(kind, TupleKind):
        items = [_read(context, builder, item, places) for item in kind.items]
        return context.make_tuple(builder, numba_type, items)
    if kind is NoneType:
        return context.get_dummy_value()
    if not isinstance(kind, ArrayKind):
        place = builder.bitcast(next(places), context.get_data_type(numba_type).as_pointer())
        return context.unpack_value(builder, numba_type, place)
    array = context.make_array(numba_type)(context, builder)
    fields = ir.LiteralStructType([array.data.type, _WORD, _WORD.as_pointer()]).as_pointer()
    found = builder.load(builder.inttoptr(builder.load(next(places)), fields))
    data, lengths = builder.extract_value(found, 0), builder.extract_value(found, 2)
    shape = [builder.load(builder.gep(lengths, [_WORD(axis)])) for axis in range(kind.axes)]
    for length in shape:
        builder.assume(builder.icmp_signed(">=", length, _WORD(0)))
    strides = [_WORD(np.dtype(kind.element).itemsize)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    layout = {"shape": shape, "strides": strides, "itemsize": strides[-1]}
    context.populate_array(array, data=data, meminfo=None, **layout)
    return array._getvalue()


def _simplified(text: str, entry: str) -> str:
    """The part of optimising that all processors share: inlining, and dropping what is dead."""
    module = llvm.parse_assembly(text)
    module.get_function(entry).name = ENTRY
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"
    _optimise(module, processors()[-1], shapes_loops=False)
    return str(module)


def _object_file(text: str, processor: str) -> bytes:
    if tuning := TUNINGS.get(processor):  # llvmlite has no call that sets this
        text = re.sub(r"(?m)^(define .*) \{$", rf'\1 "tune-cpu"="{tuning}" {{', text)
    module = llvm.parse_assembly(text)
    code = _optimise(module, processor, shapes_loops=True).emit_object(module)
    _refuse_foreign_symbols(code, module)
    return code


def _optimise(module: Any, processor: str, shapes_loops: bool) -> Any:
    """Returns LLVM's model of the processor."""
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(processor, opt=3, reloc="pic", codemodel="small")
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = options.loop_interleaving = options.loop_unrolling = shapes_loops
    options.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return machine


def _refuse_foreign_symbols(code: bytes, module: Any) -> None:
    """Link the code against the allowed names alone. It is not run, so any address serves."""
    builder = llvm.JITLibraryBuilder().add_object_img(code).export_symbol(ENTRY)
    for name in (allowed := _LIBRARY_SYMBOLS.split()):
        builder.import_symbol(name, 1 << 12)
    try:
        builder.link(new_linker(), "check")
    except RuntimeError:
        # The linker does not say which. One that LLVM adds only as it emits the code is not named.
        declared = (function.name for function in module.functions if function.is_declaration)
        names = [name for name in declared if name not in allowed and not name.startswith("llvm.")]
        raise RuntimeError(f"it needs more than the C library: {', '.join(names)}") from None
