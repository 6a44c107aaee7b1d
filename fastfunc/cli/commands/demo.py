"""`fastfunc demo`: speed and accuracy on streams whose true entropies are known."""

import time
from typing import Annotated

import typer

from fastfunc.cli.options import WORKERS


def command(
    streams: Annotated[
        int, typer.Option(min=1, max=10**7, metavar="COUNT", help="How many streams to simulate.")
    ] = 1_000_000,
    workers: int | None = WORKERS,
) -> None:
    """Estimate a million simulated streams, and compare the results with the truth."""
    import numpy as np

    from fastfunc.api.entropies import entropy
    from fastfunc.cli.simulation import SAMPLES, SUPPORTS, simulate
    from fastfunc.runtime.scheduler import resolve_workers

    workers = resolve_workers(workers)
    print(
        f"{streams:,} streams of {SAMPLES} samples, from Zipf sources on "
        f"{SUPPORTS[0]} to {SUPPORTS[-1]} symbols; workers: {workers}\n",
        flush=True,
    )
    samples, truth = simulate(streams)
    print(
        f"{'method':8}{'seconds':>9}{'streams/s':>14}{'samples/s':>16}{'bias':>9}{'rms error':>11}"
    )
    for method, label in (("jvhw", "jvhw"), ("mle", "plug-in")):
        entropy(samples[:10_000], method=method)  # loads the kernels
        began = time.perf_counter()
        estimates = entropy(samples, method=method, workers=workers)
        seconds, errors = time.perf_counter() - began, estimates - truth
        print(
            f"{label:8}{seconds:9.3f}{streams / seconds:14,.0f}{samples.size / seconds:16,.0f}"
            f"{errors.mean():+9.3f}{np.sqrt(np.mean(errors**2)):11.3f}"
        )
    print(
        f"\nErrors are in nats; the true entropies run from {truth.min():.2f} to {truth.max():.2f}."
    )
