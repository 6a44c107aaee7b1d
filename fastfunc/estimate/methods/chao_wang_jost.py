"""Chao, Wang and Jost (2013): Σ f_j (j/n)(ψ(n) − ψ(j)), plus a tail set by f_1 and f_2."""

import math

from fastfunc.count.fingerprints import Entries
from fastfunc.estimate import sums
from fastfunc.estimate.method import Method
from fastfunc.estimate.special import digamma, scaled_exponential_integral
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.jit import Out, helper, kernel, loop

# 1/(e^u − 1) = 1/u − 1/2 + u/12 − u³/720 + …
_ODD_TERMS = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160, -691 / 1307674368000)
_EXPANSION_FROM = 24


@loop
def _weight(j: int, n: int) -> float:
    return j / n * (digamma(float(n)) - digamma(float(j)))


@loop
def decaying_harmonic_tail(odds: float, m: float) -> float:
    """Σ_{r≥1} z^r/(m + r) for z = 1/(1 + odds), in a time that depends on neither."""
    z, decay = 1 / (1 + odds), math.log1p(odds)
    total, power, shifted = 0.0, 1.0, m
    while shifted < _EXPANSION_FROM or decay > 0.5:
        shifted += 1
        power *= z
        total += power / shifted
        if power < 1e-17 * z:
            return total
    # The rest is ∫ e^(−mt)/(e^u − 1) dt over t > 0, with u = decay + t. Expand it in u.
    step = 1 / shifted
    rest = scaled_exponential_integral(shifted * decay) - 0.5 * step
    moment, lead, order = step * (decay + step), decay, 1.0
    for coefficient in _ODD_TERMS:
        rest += coefficient * moment
        for _ in range(2):
            lead *= decay
            order += 1
            moment = step * lead + step * order * moment
    return total + power * rest


@helper
def _unseen_entropy(n: int, singletons: int, doubletons: int) -> float:
    """The second term of Chao, Wang and Jost, where `odds` is their A/(1 − A)."""
    if doubletons == 0 and singletons == 1:
        return 0.0
    rate = 2.0 * doubletons / singletons if doubletons else 2.0 / (singletons - 1)
    return singletons / n * decaying_harmonic_tail(rate / (n - 1), n - 1.0)


def _two_memos(entries: Entries) -> tuple[sums.Memo, sums.Memo]:
    return sums.new_memo(entries), sums.new_memo(entries)


@kernel
def chao_wang_jost_entropies(
    entries: Entries, memos: Out[tuple[sums.Memo, sums.Memo]], out: Out[FloatArray]
) -> None:
    memo, (tags, tails) = memos
    for stream in range(len(out)):
        n = sums.sample_size(entries, stream)
        out[stream] = sums.weighted_sum(_weight, entries, stream, n, memo, 0, ())
        singletons = sums.singleton_count(entries, stream)
        if singletons:
            second, stop = entries.offsets[stream] + 1, entries.offsets[stream + 1]
            follows = second < stop and entries.counts[second] == 2
            doubletons = entries.multiplicities[second] if follows else 0
            slot, known = sums.recall(tags, n, singletons, doubletons)
            if not known:
                tails[slot] = _unseen_entropy(n, singletons, doubletons)
            out[stream] += tails[slot]


class ChaoWangJost(Method):
    """Assumes that new symbols turn up at a rate that decays geometrically."""

    summary = "Extrapolates the discovery of new symbols from f1 and f2"
    blockwise = True
    kernel = chao_wang_jost_entropies
    scratch = _two_memos
