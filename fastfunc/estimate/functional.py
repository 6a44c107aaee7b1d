"""Σ f(p) for any f. One pass lists what the streams need of f, and a second adds up weights."""

import math

import numpy as np

from fastfunc.count.fingerprints import ENTRIES_PER_TASK, Entries, Fingerprints
from fastfunc.estimate.approximation.summand import Summand, values_and_bends
from fastfunc.estimate.methods.jvhw import MAX_DEGREE, falling_polynomial, regime, smooth_share
from fastfunc.estimate.sums import Memo, entries_of, new_memo, recall, sample_size, singleton_count
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import BoolArray, FloatArray, IntArray
from fastfunc.runtime.jit import FloatMatrix, IntMatrix, Matrix, Out, kernel, loop
from fastfunc.runtime.progress import progress

# T is rounded to the nearest rung 2^(−i/8), so that streams can share approximations.
RUNGS_PER_OCTAVE = 8
RUNGS = 64 * RUNGS_PER_OCTAVE
# Frequencies are multiples of one over this, so that the uniform on 2 or 3 symbols is among them.
_GRID = 96


def estimate_sums(
    fingerprints: Fingerprints, summand: Summand, minimax: bool, workers: int
) -> FloatArray:
    needed, frequencies = _needs(fingerprints, minimax, workers)
    widths = 2.0 ** (-np.arange(RUNGS) / RUNGS_PER_OCTAVE)
    rows, polynomials = _polynomials(summand, needed, widths)
    curve = values_and_bends(summand, frequencies)
    shared = minimax, widths, rows, polynomials, frequencies, curve
    return fingerprints.evaluate(functional_sums, *shared, workers=workers, scratch=new_memo)


def within_alphabet(
    sums: FloatArray, fingerprints: Fingerprints, summand: Summand, workers: int
) -> FloatArray:
    """The estimates, held to what a source on `fingerprints.possible` symbols can have.

    That range is found on a grid. The plug-in is the sum of such a source too, and widens the range
    to cover what lies between the grid's points.
    """
    steps = np.arange(_GRID + 1)
    terms = np.array(summand.values(0, 1, (steps / _GRID).tolist()))
    used, totals = steps, terms  # of each way to share the grid's steps among some of the symbols
    for _ in range(int(fingerprints.possible or 1) - 2):
        used, totals = np.add.outer(used, steps), np.add.outer(totals, terms)
    totals = totals[used <= _GRID] + terms[_GRID - used[used <= _GRID]]
    plugin = estimate_sums(fingerprints, summand, False, workers)
    return np.clip(sums, np.minimum(totals.min(), plugin), np.maximum(totals.max(), plugin))


def _needs(fingerprints: Fingerprints, minimax: bool, workers: int) -> tuple[BoolArray, FloatArray]:
    """Which (degree, rung) pairs the streams use, and the frequencies in their smooth regimes."""
    # Tasks can share this, because they only ever write True.
    needed = np.zeros((MAX_DEGREE + 1, RUNGS), dtype=bool)

    def list_some(offsets: IntArray) -> FloatArray:
        entries, frequencies = fingerprints.entries(offsets), np.empty(offsets[-1] - offsets[0])
        found = list_needs(entries, minimax, new_memo(entries)[0], needed, frequencies)
        return np.unique(frequencies[:found])

    parts = scheduler.run_on_runs(list_some, fingerprints.offsets, workers, ENTRIES_PER_TASK)
    return needed, np.unique(np.concatenate(parts))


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


@loop
def _ladder_regime(n: int, singletons: int, minimax: bool) -> tuple[int, float, int]:
    """`regime` with T on a rung, and that rung. T stops at 1, where f may end."""
    degree, reach = regime(n, singletons if minimax else 0)
    if reach == 0:
        return degree, reach, 0
    rung = max(math.floor(RUNGS_PER_OCTAVE * math.log2(n / reach) + 0.5), 0)
    return degree, n * 2.0 ** (-rung / RUNGS_PER_OCTAVE), rung


@kernel
def list_needs(
    entries: Entries,
    minimax: bool,
    tags: Out[IntArray],
    needed: Out[Matrix[np.bool_]],
    frequencies: Out[FloatArray],
) -> int:
    """Mark needed[degree, rung], and list the frequencies at which f is needed.

    The list may have repeats. Returns its length.
    """
    found = 0
    for stream in range(len(entries.offsets) - 1):
        n = sample_size(entries, stream)
        singletons = singleton_count(entries, stream)
        degree, reach, rung = 0, 0.0, 0
        for entry in entries_of(entries, stream):
            j = entries.counts[entry]
            if recall(tags, n, singletons, j)[1]:
                continue
            if degree == 0:
                degree, reach, rung = _ladder_regime(n, singletons, minimax)
            share = smooth_share(j, reach)
            if share < 1:
                needed[degree, rung] = True
            if share > 0:
                frequencies[found] = j / n
                found += 1
    return found


@kernel
def functional_sums(
    entries: Entries,
    minimax: bool,
    widths: FloatArray,
    rows: IntMatrix,
    polynomials: FloatMatrix,
    frequencies: FloatArray,
    curve: FloatMatrix,
    memo: Out[Memo],
    out: Out[FloatArray],
) -> None:
    """polynomials[rows[degree, rung]] stands for f up to widths[rung].

    `curve` holds f and f″ at each of the increasing `frequencies`.
    """
    tags, weights = memo
    for stream in range(len(out)):
        n = sample_size(entries, stream)
        if n == 0:
            out[stream] = np.nan
            continue
        singletons = singleton_count(entries, stream)
        total, degree, reach, rung = 0.0, 0, 0.0, 0
        for entry in entries_of(entries, stream):
            j = entries.counts[entry]
            slot, known = recall(tags, n, singletons, j)
            if not known:
                if degree == 0:
                    degree, reach, rung = _ladder_regime(n, singletons, minimax)
                p, share, weight = j / n, smooth_share(j, reach), 0.0
                if share > 0:
                    at = np.searchsorted(frequencies, p)
                    bias = curve[at, 1] * p * (1 - p) / (2.0 * n) if minimax else 0.0
                    weight += share * (curve[at, 0] - bias)
                if share < 1:
                    row, width = rows[degree, rung], widths[rung]
                    polynomial = falling_polynomial(polynomials, row, degree, j, n, width)
                    weight += (1 - share) * polynomial
                weights[slot] = weight
            total += entries.multiplicities[entry] * weights[slot]
        out[stream] = total
