"""Closed-form corrections of the plug-in that need no alphabet size.

Each is Σ f_j w_j plus a last term. They share one kernel: weights are remembered, so choosing
the formula is outside the hot path.
"""

import math

import numpy as np

from fastfunc.estimate.memo import new_memo, recall
from fastfunc.estimate.special import digamma, scaled_exponential_integral
from fastfunc.estimate.sums import sample_size, singleton_count, surprisal
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import helper, kernel, loop

MILLER_MADOW, JACKKNIFE, CHAO_SHEN, CHAO_WANG_JOST, GRASSBERGER = range(5)

# 1/(e^u − 1) = 1/u − 1/2 + u/12 − u³/720 + …
_ODD_TERMS = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160, -691 / 1307674368000)
_EXPANSION_FROM = 24


@loop
def _jackknife_rest(j: int) -> float:
    """j ln j − (j − 1) ln(j − 1), less ln j."""
    return (j - 1) * math.log1p(1 / (j - 1)) if j > 1 else 0.0


@helper
def _weight(rule: int, j: int, n: int, singletons: int) -> float:
    p = j / n
    if rule == MILLER_MADOW:
        return p * surprisal(j, n) + 0.5 / n
    if rule == JACKKNIFE:
        return p * (surprisal(j, n) + (_jackknife_rest(n) - _jackknife_rest(j)))
    if rule == CHAO_WANG_JOST:
        return p * (digamma(float(n)) - digamma(float(j)))
    if rule == GRASSBERGER:
        return p * (math.log(n / 2) - digamma(j // 2 + 0.5))
    covered = max(n - singletons, 1)
    q = p * (covered / n)
    weight = q * (-math.log(q) if q < 0.5 else surprisal(j, n) + surprisal(covered, n))
    surely_seen = q == 1 or n * q > 38
    return weight if surely_seen else weight / -math.expm1(n * math.log1p(-q))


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


@kernel
def corrected_entropies(
    offsets: IntArray, counts: IntArray, multiplicities: IntArray, rule: int, out: FloatArray
) -> None:
    tags, weights = new_memo(offsets[-1] - offsets[0])
    tail_tags, tails = new_memo(offsets[-1] - offsets[0] if rule == CHAO_WANG_JOST else 1)
    for stream in range(len(out)):
        start, stop = offsets[stream], offsets[stream + 1]
        n = sample_size(counts, multiplicities, start, stop)
        if n == 0 or (n == 1 and rule == JACKKNIFE):
            out[stream] = np.nan
            continue
        singletons = singleton_count(counts, multiplicities, start)
        total, key = 0.0, singletons if rule == CHAO_SHEN else 0
        for entry in range(np.uint64(start), np.uint64(stop)):
            slot, known = recall(tags, n, key, counts[entry])
            if not known:
                weights[slot] = _weight(rule, counts[entry], n, singletons)
            total += multiplicities[entry] * weights[slot]
        if rule == MILLER_MADOW:
            total -= 0.5 / n
        elif rule == CHAO_WANG_JOST and singletons:
            second = start + 1
            doubletons = multiplicities[second] if second < stop and counts[second] == 2 else 0
            slot, known = recall(tail_tags, n, singletons, doubletons)
            if not known:
                tails[slot] = _unseen_entropy(n, singletons, doubletons)
            total += tails[slot]
        out[stream] = total
