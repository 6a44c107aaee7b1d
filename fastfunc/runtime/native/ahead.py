"""Compiling every kernel ahead of time, for a wheel or for `fastfunc compile`."""

import importlib
from collections.abc import Sequence
from pathlib import Path

from fastfunc.runtime import PACKAGE, scheduler
from fastfunc.runtime.native import store
from fastfunc.runtime.native.building import compilers
from fastfunc.runtime.native.calling import Kernel
from fastfunc.runtime.native.store import Recipe
from fastfunc.runtime.native.targets import CodeTarget, processors
from fastfunc.runtime.progress import progress

# Each takes a few hundred MB, and more would only repeat one another's work on shared helpers.
_MOST_PROCESSES = 16


def all_kernels() -> list[Kernel]:
    """Those of the whole package, in order of their files."""
    kernels = []
    for path in sorted(PACKAGE.rglob("*.py")):
        if b"kernel\ndef " in path.read_bytes():
            name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            found = vars(importlib.import_module(name)).values()
            kernels += [k for k in found if isinstance(k, Kernel) and k.__module__ == name]
    return kernels


def every_recipe(targets: Sequence[CodeTarget]) -> list[list[Recipe]]:
    """For each variant of each kernel, its recipe for each target."""
    return [
        [kernel.recipe(variant, target) for target in targets]
        for kernel in all_kernels()
        for variant in range(len(kernel.variants))
    ]


def compile_into(folder: Path, wanted: Sequence[Sequence[Recipe]], workers: int) -> None:
    """Compile and save some of `every_recipe`."""
    with progress("Compiling", len(wanted)) as advance:

        def make(recipes: Sequence[Recipe]) -> None:
            for recipe, code in zip(recipes, compilers().compile(recipes), strict=True):
                store.save(recipe, code, folder)
            advance(1)

        try:
            scheduler.run(make, wanted, min(workers, _MOST_PROCESSES))
        finally:
            compilers().close()


def compile_for_wheel(folder: Path) -> None:
    wanted = every_recipe([CodeTarget(processor) for processor in processors()])
    compile_into(folder, wanted, scheduler.resolve_workers(None))
