"""`fastfunc compile`: fill the cache of kernels, for an image or a cluster."""

from fastfunc.cli.options import option
from fastfunc.report.messages import printable


def command(
    workers: int | None = option("COUNT", "Processes to use. Without it, one for each CPU."),
) -> None:
    """Compile everything that ordinary use needs, so that no later run has to."""
    from fastfunc.cli.rehearsal import rehearse
    from fastfunc.errors import DataError
    from fastfunc.runtime.cache import folders
    from fastfunc.runtime.scheduler import resolve_workers

    workers = resolve_workers(workers)
    if (folder := folders()[1]) is None:
        raise DataError("no folder for compiled kernels is writable: set NUMBA_CACHE_DIR to one")
    rehearse(workers)
    print(f"The kernels for this processor are in {printable(str(folder))}")
