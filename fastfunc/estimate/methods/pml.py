"""Pavlichin, Jiao and Weissman (2017): the entropy of a fitted piecewise-constant source.

It is approximate profile maximum likelihood: the best cut of the sorted counts into flat blocks.
A block of T symbols and N samples, with u unseen symbols, scores ln((T + u)!/u!) + N ln(N/(T + u)).
Every cut has the same sum of N ln n, so that term is left out.
"""

import math

import numpy as np

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.estimate.method import Method, Supports, usable_support
from fastfunc.estimate.repeats import entry_columns, evaluate_once_each, refuse_long_fingerprints
from fastfunc.estimate.special import log_rising
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import Out, helper, kernel, loop

_Scratch = tuple[IntArray, IntArray, FloatArray, FloatArray]


class PML(Method):
    """Without `support` it fits that too, and gives NaN where the fit has no end of symbols."""

    summary = "Approximate profile maximum likelihood; uses the support if given"

    def entropy(self, fingerprints: Fingerprints, support: Supports, workers: int) -> FloatArray:
        refuse_long_fingerprints(self.name, fingerprints)
        supports = None if support is None else usable_support(self, support)
        scratch = entry_columns(np.int64, np.int64, float, float)
        return evaluate_once_each(
            self.name, pml_entropies, fingerprints, supports, workers, scratch=scratch
        )


@loop
def _is_enough(unseen: float, symbols: float, samples: float) -> bool:
    """Whether one more unseen symbol would not raise the score."""
    return math.log1p(symbols / (unseen + 1)) <= samples * math.log1p(1 / (symbols + unseen))


@loop
def _likeliest_unseen(symbols: int, samples: int) -> float:
    if samples == symbols:
        return np.inf if symbols > 1 else 0.0
    if _is_enough(0.0, symbols, samples):
        return 0.0
    # At the peak u is below T N/(N − T), whatever rounding says.
    low, high = 0.0, np.ceil(float(symbols) * samples / (samples - symbols))
    while True:
        middle = np.floor((low + high) / 2)
        if not low < middle < high:
            return high
        if _is_enough(middle, symbols, samples):
            high = middle
        else:
            low = middle


@loop
def _score(symbols: float, samples: float, unseen: float) -> float:
    if unseen == np.inf:
        return samples * math.log(samples)
    if unseen == 0:
        return math.lgamma(symbols + 1) + samples * math.log(samples / symbols)
    return log_rising(unseen + 1, symbols) + samples * math.log(samples / (symbols + unseen))


@helper
def _best_suffixes(
    symbols: IntArray, samples: IntArray, scores: FloatArray, entropies: FloatArray
) -> None:
    """The score and the entropy of the best cut from each entry on, given cumulative T and N."""
    size = len(symbols) - 1
    scores[size] = entropies[size] = 0.0
    furthest = size
    for first in range(size - 1, 0, -1):
        best, cut = -np.inf, first + 1
        for stop in range(furthest, first, -1):
            t, mass = float(symbols[stop] - symbols[first]), float(samples[stop] - samples[first])
            score = _score(t, mass, 0.0) + scores[stop]
            if score >= best:
                best, cut = score, stop
        t, mass = float(symbols[cut] - symbols[first]), float(samples[cut] - samples[first])
        scores[first] = best
        entropies[first] = entropies[cut] + _block_entropy(t, mass, float(samples[size]))
        # Joining a block to earlier symbols gains at most the ways to interleave them. An end that
        # trails by more than that can never win again.
        while furthest > cut:
            t = float(symbols[furthest] - symbols[first])
            score = _score(t, float(samples[furthest] - samples[first]), 0.0) + scores[furthest]
            if score + t * (1 + math.log(symbols[furthest] / t)) >= best:
                break
            furthest -= 1


@loop
def _block_entropy(symbols: float, samples: float, n: float) -> float:
    return samples / n * math.log(n / samples * symbols)


@kernel
def pml_entropies(
    entries: Entries, supports: FloatArray, scratch: Out[_Scratch], out: Out[FloatArray]
) -> None:
    """A support of 0 is unknown, and is fitted too. An infinite fit gives NaN."""
    symbols, samples, scores, entropies = scratch
    symbols[0] = samples[0] = 0
    for stream in range(len(out)):
        start, size = entries.offsets[stream], entries.offsets[stream + 1] - entries.offsets[stream]
        for place in range(size):
            f = entries.multiplicities[start + place]
            symbols[place + 1] = symbols[place] + f
            samples[place + 1] = samples[place] + f * entries.counts[start + place]
        _best_suffixes(symbols[: size + 1], samples, scores, entropies)
        best, entropy = -np.inf, np.nan
        for stop in range(1, size + 1):
            if supports[stream]:
                unseen = supports[stream] - symbols[size]
            else:
                unseen = _likeliest_unseen(symbols[stop], samples[stop])
            t, mass = float(symbols[stop]), float(samples[stop])
            score = _score(t, mass, unseen) + scores[stop]
            if score > best:
                best = score
                entropy = entropies[stop] + _block_entropy(t + unseen, mass, float(samples[size]))
        out[stream] = entropy if entropy < np.inf else np.nan
