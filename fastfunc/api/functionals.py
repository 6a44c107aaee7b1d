"""Σ f(p) for the caller's own f."""

from typing import Any, Unpack

import numpy as np

from fastfunc.api.samples import Sampling, as_fingerprints
from fastfunc.count.fingerprints import ENTRIES_PER_TASK, Fingerprints
from fastfunc.errors import UsageError
from fastfunc.estimate.approximation.pieces import values_and_bends
from fastfunc.estimate.approximation.sampling import Function
from fastfunc.estimate.approximation.summand import Summand
from fastfunc.estimate.estimation import checked_support, warn_if_undersampled
from fastfunc.estimate.functional import RUNGS, functional_sums, ladder, list_needs
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods import resolve_method
from fastfunc.estimate.methods.jvhw import MAX_DEGREE
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import BoolArray, FloatArray, IntArray
from fastfunc.runtime.progress import progress


def functional(
    data: Any,
    f: Function,
    *,
    method: str | Method = "jvhw",
    support: Any = None,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Any:
    """Estimate Σ f(p) over the symbols of the source of each stream.

    Args:
        data: Samples, in any form that `from_samples` takes, or `Fingerprints`.
        f: A continuous function on [0, 1] that takes and returns an mpmath number. Where its
            formula fails at one point, as p ln p does at 0, its limit is used.
        method: "jvhw" or "mle".
        support: The number of possible symbols: one number, or one per stream. It is needed if
            f(0) is not 0, since each unseen symbol then adds to the sum.
        workers: The number of threads.
        **sampling: `by`, `offsets`, `axis`, `weights` and `missing`, as in `from_samples`.

    Returns:
        A float for one stream and an array for a batch. An empty stream gives NaN.

    >>> from mpmath import log
    >>> round(functional(["a", "b", "a", "b"], lambda p: p * log(p, 2) ** 2, method="mle"), 12)
    1.0
    """
    name, threads = resolve_method(method).name, scheduler.resolve_workers(workers)
    if name not in ("jvhw", "mle"):
        raise UsageError(f"method {name!r} cannot estimate any functional; use 'jvhw' or 'mle'")
    summand, minimax = Summand(f), name == "jvhw"
    if minimax:
        summand.require_continuity_at_zero()
    if summand.at_zero and support is None:
        raise UsageError(
            f"f(0) is {summand.at_zero:g}, so unseen symbols add to the sum: "
            "pass support, the number of possible symbols"
        )
    fingerprints = as_fingerprints(data, threads, **sampling)
    sizes = checked_support(support, fingerprints)
    sums = _sums(fingerprints, summand, minimax, threads)
    warn_if_undersampled(fingerprints)
    return fingerprints.shaped(sums if sizes is None else sums + sizes * summand.at_zero)


def _sums(fingerprints: Fingerprints, summand: Summand, minimax: bool, workers: int) -> FloatArray:
    needed, frequencies = _needs(fingerprints, minimax, workers)
    widths = ladder()
    rows, polynomials = _polynomials(summand, needed, widths)
    curve = values_and_bends(summand, frequencies)
    return fingerprints.evaluate(
        functional_sums, minimax, widths, rows, polynomials, frequencies, curve, workers=workers
    )


def _needs(fingerprints: Fingerprints, minimax: bool, workers: int) -> tuple[BoolArray, FloatArray]:
    """Which (degree, rung) pairs the streams use, and the frequencies in their smooth regimes."""
    # Tasks can share this, because they only ever write True.
    needed = np.zeros((MAX_DEGREE + 1, RUNGS), dtype=bool)
    entries = fingerprints.counts, fingerprints.multiplicities

    def list_span(span: scheduler.Span) -> FloatArray:
        offsets = fingerprints.offsets[span[0] : span[1] + 1]
        return np.unique(list_needs(offsets, *entries, minimax, needed))

    spans = scheduler.split_by_cost(fingerprints.offsets, workers, ENTRIES_PER_TASK)
    return needed, np.unique(np.concatenate(scheduler.run(list_span, spans, workers)))


def _polynomials(
    summand: Summand, needed: BoolArray, widths: FloatArray
) -> tuple[IntArray, FloatArray]:
    """The row of each needed (degree, rung), and the rows of coefficients."""
    pairs = np.argwhere(needed).tolist()
    rows, polynomials = np.zeros(needed.shape, np.int64), np.zeros((len(pairs), MAX_DEGREE + 1))
    with progress("Approximating f", len(pairs)) as advance:
        for row, (degree, rung) in enumerate(pairs):
            rows[degree, rung] = row
            polynomials[row, : degree + 1] = summand.polynomial(degree, float(widths[rung]))
            advance(1)
    return rows, polynomials
