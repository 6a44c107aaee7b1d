"""How many symbols a source has, and how many a sample of another size would show."""

import math

import numpy as np

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.estimate.special import log_rising_rest
from fastfunc.estimate.sums import entries_of, sample_size, singleton_count, symbols_seen
from fastfunc.runtime.arrays import Array, FloatArray, frozen
from fastfunc.runtime.jit import FloatMatrix, Out, kernel, loop

RICHNESS_METHODS = ("chao1", "ace")
# ACE calls a symbol rare up to this count, as its authors, vegan and scikit-bio do.
_RARE = 10


def richnesses(fingerprints: Fingerprints, workers: int, method: str = "chao1") -> FloatArray:
    """The number of symbols in each stream's source, unseen ones included."""
    return expected_richnesses(fingerprints, workers, np.array([np.inf]), method)[:, 0]


def expected_richnesses(
    fingerprints: Fingerprints, workers: int, sizes: Array, method: str = "chao1"
) -> FloatArray:
    """A row for each stream: the symbols expected in a sample of each size, which may be ∞."""
    arguments = frozen(sizes, np.float64), method == "ace"
    columns = len(sizes)
    found = fingerprints.evaluate(accumulation_curves, *arguments, workers=workers, outputs=columns)
    return found if fingerprints.possible is None else np.minimum(found, fingerprints.possible)


@loop
def unseen_by_chao1(entries: Entries, stream: int, n: int) -> float:
    """Chao (1984), with the factor (n − 1)/n as in iNEXT."""
    f1, f2 = float(singleton_count(entries, stream)), 0.0
    for entry in entries_of(entries, stream):
        if entries.counts[entry] >= 2:
            f2 = float(entries.multiplicities[entry] * (entries.counts[entry] == 2))
            break
    return (n - 1) / n * (f1 * f1 / f2 if f2 else f1 * (f1 - 1)) / 2


@loop
def _unseen_by_ace(entries: Entries, stream: int, chao1: float) -> float:
    """Chao and Lee (1992). It is undefined if all rare symbols are singletons: then Chao1."""
    f1 = float(singleton_count(entries, stream))
    symbols = samples = pairs = 0.0
    for entry in entries_of(entries, stream):
        j, f = entries.counts[entry], float(entries.multiplicities[entry])
        if j <= _RARE:
            symbols, samples, pairs = symbols + f, samples + j * f, pairs + j * (j - 1) * f
    if samples == f1:
        return chao1
    coverage = (samples - f1) / samples
    variation = max(symbols / coverage * pairs / (samples * (samples - 1)) - 1, 0.0)
    return f1 / coverage * (symbols / samples + variation)


@loop
def _chance_of_meeting(j: int, n: int, m: float) -> float:
    """1 − C(n − j, m)/C(n, m): that m of the n samples hold a symbol of count j."""
    if m > n - j:
        return 1.0
    # The four ln Γ would cancel, so their parts in x ln x are gathered first.
    top, bottom = n + 1.0, n - j - m + 1.0
    leading = bottom * math.log1p(j * m / (bottom * top))
    leading += m * math.log1p(-j / top) + j * math.log1p(-m / top)
    few, many = min(float(j), m), max(float(j), m)
    return -math.expm1(leading + log_rising_rest(bottom, few) - log_rising_rest(bottom + many, few))


@kernel
def accumulation_curves(
    entries: Entries, sizes: FloatArray, ace: bool, out: Out[FloatMatrix]
) -> None:
    """Hurlbert's rarefaction (1971) below n, and the extrapolation of Chao et al. (2014) above."""
    for stream in range(len(out)):
        n, seen = sample_size(entries, stream), symbols_seen(entries, stream)
        unseen = unseen_by_chao1(entries, stream, n) if n else np.nan
        if ace:
            unseen = _unseen_by_ace(entries, stream, unseen)
        for column in range(len(sizes)):
            m, total = sizes[column], 0.0
            if n and m < n:
                for entry in entries_of(entries, stream):
                    chance = _chance_of_meeting(entries.counts[entry], n, m)
                    total += entries.multiplicities[entry] * chance
                total = min(total, m, float(seen))
            elif unseen > 0:
                rate = math.log1p(singleton_count(entries, stream) / (n * unseen))
                total = seen - unseen * math.expm1((n - m) * rate)
            else:
                total = seen + unseen
            out[stream, column] = total
