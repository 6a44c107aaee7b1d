"""Putting an object file into this process, with LLVM's own linker."""

import functools
import os
import threading
from typing import Any

ENTRY = "fastfunc_entry"

_lock = threading.Lock()
_libraries: list[Any] = []  # code is unloaded when its library is dropped
if hasattr(os, "register_at_fork"):
    # A child keeps the code and the linker, which it must not get halfway through a link.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def new_linker() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.create_lljit_compiler(use_jit_link=os.name == "posix", suppress_errors=True)


_linker = functools.cache(new_linker)


def link(code: bytes) -> int:
    """The address of the object file's entry."""
    with _lock:
        from llvmlite.binding import JITLibraryBuilder

        builder = JITLibraryBuilder().add_object_img(code).add_current_process()
        library = builder.export_symbol(ENTRY).link(_linker(), f"kernel{len(_libraries)}")
        _libraries.append(library)
        return library[ENTRY]
