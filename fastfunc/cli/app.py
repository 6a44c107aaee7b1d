"""The `fastfunc` command: finds the subcommands, and turns errors into messages."""

import atexit
import ctypes
import gc
import os
import pkgutil
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

from fastfunc import __version__
from fastfunc.cli import commands
from fastfunc.cli.parameters import for_typer, plain_call
from fastfunc.errors import UsageError
from fastfunc.report.messages import tell
from fastfunc.runtime.cpus import keep_libraries_within_quota

if TYPE_CHECKING:
    import typer

BAD_DATA, BAD_CALL, INTERRUPTED = 1, 2, 130
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h


def _command_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(commands.__path__)]


def _command(name: str) -> Any:
    return import_module(f"{commands.__name__}.{name}").command


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fastfunc {__version__}")
        sys.exit(0)


def build_app(wanted: str | None = None) -> "typer.Typer":
    """With only the `wanted` command, if there is one of that name: each takes time to build."""
    import typer

    version_flag = typer.Option(
        "--version", callback=_print_version, is_eager=True, help="Show the version."
    )

    def options(version: Annotated[bool, version_flag] = False) -> None:
        """Estimate entropy and its relatives from samples, with little bias."""

    app = typer.Typer(
        callback=options,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    names = _command_names()
    for name in [wanted] if wanted in names else names:
        app.command(name)(for_typer(_command(name)))
    return app


def _dispatch(arguments: list[str] | None) -> None:
    first, *rest = (sys.argv[1:] if arguments is None else arguments) or [""]
    # On Windows it is Typer that expands wildcards.
    is_ours = first in _command_names() and os.name != "nt"
    if is_ours and (call := plain_call(_command(first), rest)):
        call()
        sys.exit(0)
    build_app(first)(arguments, prog_name="fastfunc")


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    tell(f"warning: {message}")


def _fail(message: object, status: int) -> NoReturn:
    tell(f"error: {message}")
    sys.exit(status)


def main(arguments: list[str] | None = None) -> None:
    """Run the command. It always ends in `SystemExit`."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            try:
                _dispatch(arguments)
            except SystemExit as stop:
                if isinstance(stop.__context__, BrokenPipeError):  # Typer makes that status 1
                    raise stop.__context__ from None
                raise
            finally:
                sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()
        sys.exit(0)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except UsageError as error:
        _fail(error, BAD_CALL)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}", BAD_DATA)
    except MemoryError:
        _fail("out of memory", BAD_DATA)
    except ValueError as error:
        _fail(error, BAD_DATA)
    except Exception as error:
        if os.environ.get("FASTFUNC_DEBUG"):
            raise
        _fail(f"{type(error).__name__}: {error} (FASTFUNC_DEBUG=1 shows where)", BAD_DATA)


def run() -> None:
    """`main`, as the whole of a process."""
    _keep_freed_memory()
    gc.set_threshold(200_000, 20, 100)  # imports make many objects, and little garbage
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin
    keep_libraries_within_quota()
    statuses: list[int] = []
    atexit.register(_leave, statuses)  # the first to be registered is the last to run
    try:
        main()
    except SystemExit as stop:
        if isinstance(status := stop.code or 0, int):
            statuses.append(status)
        raise


def _leave(statuses: list[int]) -> None:
    """End here. Taking modules and libraries apart is a twentieth of a small job's time."""
    with suppress(OSError, AttributeError):  # a stream is closed, or there is none
        sys.stdout.flush()
        sys.stderr.flush()
    if statuses:
        os._exit(statuses[0])


def _keep_freed_memory() -> None:
    """glibc returns each block's buffers to the system, only to fault them in for the next."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)


def _discard_output() -> None:
    """Keep the interpreter's last flush from failing on a closed pipe."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
