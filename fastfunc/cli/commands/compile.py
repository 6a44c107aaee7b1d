"""`fastfunc compile`: fill the cache of kernels, for an image or a cluster."""

from fastfunc.cli.options import option
from fastfunc.report.messages import printable


def command(
    workers: int | None = option("COUNT", "Processes to use. Without it, one for each CPU."),
) -> None:
    """Compile the kernels that this installation lacks, so that no later run has to."""
    from fastfunc.errors import DataError
    from fastfunc.runtime.native import ahead, store
    from fastfunc.runtime.native.targets import host_target
    from fastfunc.runtime.scheduler import resolve_workers

    workers, folder = resolve_workers(workers), store.SHIPPED
    recipes = ahead.every_recipe([host_target()])
    if not all(store.read(recipe, folder) for (recipe,) in recipes):
        read, written = store.cache_folders()
        lacking = [[recipe] for (recipe,) in recipes if not store.load(recipe)]
        if lacking and written is None:
            raise DataError("no folder for kernels is writable: set NUMBA_CACHE_DIR to one")
        folder = written or read[0]
        try:
            ahead.compile_into(folder, lacking, workers)
        except OSError as error:
            raise DataError(f"cannot keep a compiled kernel: {error}") from None
    print(f"The kernels for this processor are in {printable(str(folder))}")
