"""Reaching a cluster and waiting for it, never for ever."""

import asyncio
import logging
import pkgutil
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from distributed import Client, KilledWorker, LocalCluster, Security, rpc
from distributed.comm.addressing import get_address_host_port

from fastfunc import __version__
from fastfunc.errors import DataError, UsageError

CONNECT_SECONDS = 10.0
# How long a cluster may have no worker. One that starts them on demand needs a while.
WORKER_SECONDS = 60.0
# A scheduler is silent while it takes in a large graph.
_SILENT_SECONDS = 600
_POLL_SECONDS = 0.5


def local_cluster(workers: int, **options: Any) -> Any:
    """Worker processes of one thread each, which nothing outside this machine can reach."""
    private = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=private,
        silence_logs=logging.CRITICAL,
        **options,
    )


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs tracebacks for what then arrives as an error anyway."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="(dask|distributed)")
            yield
    finally:
        logging.disable(before)


@contextmanager
def connected(address: str, workers: int) -> Iterator[Any]:
    """A client of the scheduler at `address`, or for "local" of a new cluster of `workers`."""
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        if address == "local":
            client = stack.enter_context(Client(stack.enter_context(local_cluster(workers))))
        else:
            client = stack.enter_context(_reach(address))
        try:
            _check_installed(client)
            yield client
        except KilledWorker:
            raise DataError(
                "workers died again and again on one task, most likely for lack of memory; "
                "see the cluster's log"
            ) from None
        except (CancelledError, ConnectionError, TimeoutError):
            raise _lost(address) from None
        except OSError as error:
            if error.errno is None:  # as Dask's own are
                raise _lost(address) from None
            raise


def _lost(address: str) -> DataError:
    return DataError(f"lost the Dask scheduler at {address} before the job was done")


def _reach(address: str) -> Any:
    try:
        host, port = get_address_host_port(address)
    except (ValueError, NotImplementedError):
        host, port = "", 0
    if not host or not 0 < port < 1 << 16:
        raise UsageError(
            f"--scheduler must be 'local' or an address like tcp://host:8786, not {address!r}"
        )
    try:
        # A client's own timeout does not cover a peer that accepts and then says nothing.
        asyncio.run(asyncio.wait_for(_greet(address), CONNECT_SECONDS))
        return Client(address, timeout=CONNECT_SECONDS)
    except Exception as error:  # whatever answers at the address may say anything
        raise DataError(
            f"cannot reach a Dask scheduler at {address} within {CONNECT_SECONDS:g} s "
            f"({str(error.__cause__ or error) or 'no answer'})"
        ) from None


async def _greet(address: str) -> None:
    credentials = Security().get_connection_args("client")
    async with rpc(address, timeout=0.8 * CONNECT_SECONDS, connection_args=credentials) as peer:
        if "workers" not in await peer.identity():
            raise ConnectionError("what answers there is not a scheduler")


def _check_installed(client: Any) -> None:
    """The scheduler loads the graph, so it needs the package as much as the workers do."""
    probe = (pkgutil.resolve_name, "fastfunc:__version__")
    found = client.run(*probe, on_error="return")
    try:
        found["the scheduler"] = client.run_on_scheduler(*probe)
    except ImportError:
        found["the scheduler"] = None
    for place, version in found.items():
        if version != __version__ and not isinstance(version, OSError):
            has = f"has {version}" if isinstance(version, str) else "has none"
            raise DataError(f"the cluster needs fastfunc {__version__} throughout; {place} {has}")


def waited(client: Any, future: Any, advance: Callable[[float], None]) -> Any:
    """The result of a future, unless the cluster is left without workers."""
    staffed = time.monotonic()
    while not future.done():
        try:
            return future.result(timeout=_POLL_SECONDS)
        except TimeoutError:
            advance(0)
        if client.status != "running":
            raise ConnectionError
        if client.nthreads(callback_timeout=_SILENT_SECONDS):
            staffed = time.monotonic()
        elif time.monotonic() - staffed > WORKER_SECONDS:
            raise DataError(f"the Dask cluster has had no worker for {WORKER_SECONDS:g} s")
    return future.result()
