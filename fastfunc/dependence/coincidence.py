"""Mutual information from whether the repeats of one x agree in y: Hernández and Samengo (2019).

Y is the variable with fewer distinct values, and q its frequencies. Each x draws its own
distribution of Y from Dirichlet(β q), with the β that makes the data likeliest. Then, with
a_xy = n_xy + β q_y,

    I = H(q) − Σ_x (n_x/n) [ψ(n_x + β + 1) − Σ_y a_xy ψ(a_xy + 1)/(n_x + β)].

That needs each n_xy beside its n_x, so the kernel takes the cells of the joint table.
"""

import math
from typing import NamedTuple

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import reduced
from fastfunc.count.streams import Streams
from fastfunc.count.tally import append_fingerprint, longest_run, new_histogram
from fastfunc.estimate.method import Method, Supports
from fastfunc.estimate.methods import FOR_INFORMATION, resolve_method
from fastfunc.estimate.special import digamma, log_rising_rest
from fastfunc.estimate.undersampling import is_undersampled
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import BoolArray, FloatArray, IntArray
from fastfunc.runtime.jit import Out, helper, kernel, loop
from fastfunc.runtime.machine import clear

# ln β is sought on this grid, from 10^−3 to 10^9, and then between the best point's neighbours.
_LOWEST, _STEP, _POINTS, _NARROWINGS = -3 * math.log(10), math.log(10) / 2, 25, 24
_GOLDEN = (math.sqrt(5) - 1) / 2
# A gain in log-likelihood below this is only rounding, and counts as a tie with independence.
_TIE = 1e-9
_SHORT_PRODUCT = 12
_CELLS_PER_TASK = 1 << 12
# With a fair coin for Y, this many repeats all agree by chance once in a million samples.
_FEW_REPEATS = 20


class Coincidence(Method):
    """The method "coincidence". Entropies, needed as bounds and scales, come from `jvhw`."""

    name = FOR_INFORMATION
    caps_at_support = True
    blockwise = True

    def entropy(self, fingerprints: Fingerprints, support: Supports, workers: int) -> FloatArray:
        return resolve_method("jvhw").entropy(fingerprints, support, workers)


def information_method(method: str | Method) -> str | Method:
    """A caller's `method`, for the functions that also take "coincidence"."""
    return Coincidence() if method == FOR_INFORMATION else method


def has_few_repeats(fingerprints: Fingerprints) -> BoolArray:
    """Whether the estimate for this variable may be luck. With no repeat at all it is 0."""
    repeats = fingerprints.sizes - fingerprints.observed
    return is_undersampled(fingerprints) & (repeats > 0) & (repeats < _FEW_REPEATS)


def coincidence_information(joint: Streams, scales: IntArray, workers: int) -> FloatArray:
    """The estimate for each stream of labels first + scale · second, both of them codes from 0."""
    cells = reduced(joint, workers)
    second, first = np.divmod(cells.labels, np.repeat(scales, np.diff(cells.offsets)))
    codes = int(max(first.max(initial=0), second.max(initial=0))) + 1

    def estimate(offsets: IntArray) -> FloatArray:
        longest, out = longest_run(offsets), np.empty(len(offsets) - 1)
        a = _Margin(first, np.zeros(codes, np.int64), np.zeros(longest + 1, np.int64))
        b = _Margin(second, np.zeros(codes, np.int64), np.zeros(longest + 1, np.int64))
        counts, multiplicities, tallies = np.zeros((3, 2 * longest + 1), np.int64)
        shares, ends = np.empty(max(len(counts), codes)), np.zeros(codes, np.int64)
        scratch = _Scratch(counts, multiplicities, shares, tallies, ends, new_histogram(longest))
        _estimate_each(a, b, cells.weights, offsets, scratch, out)
        return out

    # A task costs its tables of codes too, so it should have at least as many cells.
    parts = scheduler.run_on_runs(estimate, cells.offsets, workers, max(_CELLS_PER_TASK, codes))
    return np.concatenate(parts)[slice(None) if joint.order is None else joint.order]


class _Margin(NamedTuple):
    """One variable of the stream at hand."""

    codes: IntArray  # of every cell
    totals: Out[IntArray]  # by code; zero between streams
    seen: Out[IntArray]  # the codes that occur


class _Scratch(NamedTuple):
    """Entries (j, f_j, q) of the fingerprints of X and of X within each y; room to make them."""

    counts: IntArray
    multiplicities: IntArray
    shares: FloatArray
    tallies: IntArray
    ends: IntArray  # by code
    histogram: IntArray


@loop
def _add_up(margin: _Margin, cells: IntArray, start: int, stop: int) -> int:
    """Total the stream's cells by their code in this margin. Returns how many codes occur."""
    kinds = 0
    for cell in range(start, stop):
        code = margin.codes[cell]
        margin.seen[kinds] = code
        kinds += margin.totals[code] == 0
        margin.totals[code] += cells[cell]
    return kinds


@helper
def _log_likelihood(
    log_beta: float, counts: IntArray, weights: IntArray, shares: FloatArray
) -> float:
    """The log-likelihood relative to independence (β = ∞): Σ weight · ln Π_{i<j} (1 + i/(β q))."""
    beta, total = math.exp(log_beta), 0.0
    for entry in range(len(counts)):
        j, a = counts[entry], beta * shares[entry]
        if j > _SHORT_PRODUCT:
            rise = (a + j) * math.log1p(j / a) - j + log_rising_rest(a, float(j))
        else:
            product, step = 1.0, 1 / a
            for i in range(1, j):
                product *= 1 + i * step
            rise = math.log(product)
        total += weights[entry] * rise
    return total


@helper
def _likeliest(counts: IntArray, weights: IntArray, shares: FloatArray) -> float:
    """The likeliest β, or infinity if no finite value beats independence."""
    best, highest = math.inf, _TIE
    for point in range(_POINTS):
        trial = _LOWEST + point * _STEP
        height = _log_likelihood(trial, counts, weights, shares)
        if height > highest:
            best, highest = trial, height
    if best < math.inf:  # a golden-section search
        low, high = max(best - _STEP, _LOWEST), best + _STEP
        for _ in range(_NARROWINGS):
            trial = best + (1 - _GOLDEN) * ((low if best - low > high - best else high) - best)
            height = _log_likelihood(trial, counts, weights, shares)
            if height > highest:
                best, trial, highest = trial, best, height
            low, high = (trial, high) if trial < best else (low, trial)
    return math.exp(best)


@helper
def _information(
    x: _Margin,
    y: _Margin,
    kinds: tuple[int, int],
    cells: IntArray,
    start: int,
    stop: int,
    scratch: _Scratch,
) -> float:
    """The estimate for one stream, whose margins have been added up."""
    counts, weights, shares, tallies, ends, histogram = scratch
    values, classes = x.seen[: kinds[0]], y.seen[: kinds[1]]
    # Only repeats affect the likelihood. Lay out those of X, and then those within each y.
    n = repeats = 0
    for code in values:
        n += x.totals[code]
        tallies[repeats] = x.totals[code]
        repeats += x.totals[code] > 1
    for cell in range(start, stop):
        ends[y.codes[cell]] += cells[cell] > 1
    place = repeats
    for code in classes:
        ends[code], place = place, place + ends[code]
    for cell in range(start, stop):
        if cells[cell] > 1:
            tallies[ends[y.codes[cell]]] = cells[cell]
            ends[y.codes[cell]] += 1
    begin = entries = 0
    for part in range(-1, len(classes)):
        end, share, sign = repeats, 1.0, -1
        if part >= 0:
            end, share, sign = ends[classes[part]], y.totals[classes[part]] / n, 1
            ends[classes[part]] = 0
        last = append_fingerprint(tallies[begin:], end - begin, histogram, counts, weights, entries)
        for entry in range(entries, last):
            weights[entry], shares[entry] = sign * weights[entry], share
        begin, entries = end, last

    beta = _likeliest(counts[:entries], weights[:entries], shares[:entries])
    if beta == math.inf:
        return 0.0
    # Σ_y a ψ(a + 1) is `prior` for an x with no samples, and each cell changes one of its terms.
    nats = prior = 0.0
    for code in classes:
        share = y.totals[code] / n
        shares[code] = beta * share * digamma(beta * share + 1)
        nats, prior = nats - share * math.log(share), prior + shares[code]
    for code in values:
        mass = x.totals[code] + beta
        nats -= x.totals[code] / n * (digamma(mass + 1) - prior / mass)
    for cell in range(start, stop):
        n_x, code = x.totals[x.codes[cell]], y.codes[cell]
        a = cells[cell] + beta * (y.totals[code] / n)
        nats += n_x / n * (a * digamma(a + 1) - shares[code]) / (n_x + beta)
    return nats


@kernel
def _estimate_each(
    a: _Margin,
    b: _Margin,
    cells: IntArray,
    offsets: IntArray,
    scratch: Out[_Scratch],
    out: Out[FloatArray],
) -> None:
    """For streams of cells, each with its positive count and its code in both margins.

    Where both variables have as many values, each is Y in turn, so that the order cannot matter.
    """
    clear(scratch.histogram)
    for stream in range(len(out)):
        start, stop = offsets[stream], offsets[stream + 1]
        in_a, in_b = _add_up(a, cells, start, stop), _add_up(b, cells, start, stop)
        total, turns = 0.0, 0
        for x, y, kinds in ((a, b, (in_a, in_b)), (b, a, (in_b, in_a))):
            if kinds[0] >= kinds[1]:
                total += _information(x, y, kinds, cells, start, stop, scratch)
                turns += 1
        out[stream] = total / turns if stop > start else np.nan
        for cell in range(start, stop):
            a.totals[a.codes[cell]] = b.totals[b.codes[cell]] = 0
