"""What `adaptive` reads from a fingerprint: two estimates, their scales, and the tail's shape."""

import math

import numpy as np

from fastfunc.estimate.memo import new_memo, recall
from fastfunc.estimate.methods.jvhw_kernel import entropy_weight, regime
from fastfunc.estimate.special import digamma
from fastfunc.estimate.sums import sample_size, singleton_count
from fastfunc.runtime.arrays import Array, FloatArray, IntArray
from fastfunc.runtime.jit import helper, loop

# The rows of `facts`. Entropies and their scales are in nats.
JVHW = 0
SEEN = 1  # Z = Σ f_j (j/n)(ψ(n) − ψ(j)), which falls short of the entropy by a tail
TAIL = 2  # (f_1 + ½)/n, the scale of that tail
SPREAD = 3  # the jackknife's standard error of JVHW, plus 1/(2n)
NOISE = 4  # √(Var ln p / n), the classical standard error
DOUBT = 5  # (f_1 + √distinct)/n, the scale of every error that the classical one leaves out
BLIND = 6  # 1 if nothing in the sample bounds the tail, else 0
MOVABLE = 7  # 0 for a constant sample or one with no rare symbol, where JVHW stands; else 1
SHARE = 8  # 1/n
FACTS = 9

# Symbols are pooled by count: 1, 2, 3, 4, 5–6, 7–10, 11–20, and more.
_POOL_OF = np.repeat(np.arange(8), [2, 1, 1, 1, 2, 4, 10, 1]).astype(np.uint64)
_POOLS = 8
FEATURES = _POOLS + 5
# With this many singletons and no symbol seen two or three times, the tail may be of any length.
_BLIND_FROM = 50
_LOGS = np.array([math.log(k + 0.5) for k in range(1024)])


@loop
def _log_half_up(k: int) -> float:
    return _LOGS[np.uint64(k)] if k < len(_LOGS) else math.log(k + 0.5)


@helper
def gather_evidence(
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    table: FloatArray,
    memo: tuple[IntArray, FloatArray],
    facts: FloatArray,
    features: Array,
) -> None:
    """Fill a column of `facts` and one of `features` for each stream. Empty streams get NaN."""
    tags, terms = memo
    pools = np.empty(_POOLS, np.int64)
    for stream in range(np.uint64(len(offsets) - 1)):
        start, stop = offsets[stream], offsets[stream + np.uint64(1)]
        if start == stop:
            for row in range(FACTS):
                facts[row, stream] = np.nan
            for row in range(FEATURES):
                features[row, stream] = 0.0
            continue
        n = sample_size(counts, multiplicities, start, stop)
        singletons = singleton_count(counts, multiplicities, start)
        for pool in range(_POOLS):
            pools[pool] = 0
        distinct, degree, reach, digamma_n = 0, 0, 0.0, 0.0
        jvhw = surprises = surprises_squared = steps = steps_squared = 0.0
        for entry in range(np.uint64(start), np.uint64(stop)):
            j, symbols = counts[entry], multiplicities[entry]
            slot, known = recall(tags, n, singletons, j)
            if not known:
                if degree == 0:
                    degree, reach = regime(n, singletons)
                    digamma_n = digamma(float(n))
                weight = entropy_weight(table, degree, reach, j, n)
                surprise = digamma_n - digamma(float(j))
                # What JVHW loses with one of the symbol's samples: where smooth, the derivative.
                if j == 1:
                    step = weight
                elif j - 1 < reach:
                    step = weight - entropy_weight(table, degree, reach, j - 1, n)
                else:
                    step = (surprise - 1) / n
                terms[slot, 0], terms[slot, 1], terms[slot, 2] = weight, surprise, step
            samples, surprise, step = float(j * symbols), terms[slot, 1], terms[slot, 2]
            jvhw += symbols * terms[slot, 0]
            surprises += samples * surprise
            surprises_squared += samples * surprise * surprise
            steps += samples * step
            steps_squared += samples * step * step
            distinct += symbols
            pools[_POOL_OF[np.uint64(min(j, len(_POOL_OF) - 1))]] += symbols

        share = 1 / n
        seen, tail = surprises * share, (singletons + 0.5) * share
        spread = math.sqrt(max(steps_squared - steps * steps * share, 0.0)) + 0.5 * share
        noise = math.sqrt(max(surprises_squared * share - seen * seen, 0.0) * share)
        doubt = (singletons + math.sqrt(distinct)) * share
        jvhw = jvhw if distinct > 1 else 0.0
        facts[JVHW, stream] = jvhw
        facts[SEEN, stream], facts[TAIL, stream], facts[SPREAD, stream] = seen, tail, spread
        facts[NOISE, stream], facts[DOUBT, stream] = noise, doubt
        facts[MOVABLE, stream] = distinct > 1 and distinct > pools[_POOLS - 1]
        facts[SHARE, stream] = share
        facts[BLIND, stream] = singletons == n or (
            singletons >= _BLIND_FROM and pools[1] + pools[2] == 0
        )

        previous = 0.0
        for pool in range(_POOLS):
            current = _log_half_up(pools[pool])
            features[pool, stream] = current - previous
            previous = current
        features[_POOLS, stream] = _log_half_up(n) - _log_half_up(singletons)
        features[_POOLS + 1, stream] = min(max((jvhw - seen) / tail, -6.0), 10.0)
        features[_POOLS + 2, stream] = min(spread / tail, 6.0)
        features[_POOLS + 3, stream] = 1 / math.sqrt(singletons + 1)
        features[_POOLS + 4, stream] = noise / (noise + doubt)


@helper
def new_evidence_memo(entries: int) -> tuple[IntArray, FloatArray]:
    tags, _ = new_memo(entries)
    return tags, np.empty((len(tags), 3))
