"""Quantities of any order α, in nats, from a method's entropy and power sums."""

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method, cap_at_support
from fastfunc.estimate.methods.mle import MLE
from fastfunc.estimate.sums import sample_size, surprisal
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import kernel

# Dividing by 1 − α amplifies rounding, so this close to 1 the limit is the better answer.
SHANNON_BAND = 1e-6
# No stream has this many samples, so only its commonest symbol matters.
ENDLESS_ORDER = 1e19


def is_shannon(alpha: float) -> bool:
    return abs(alpha - 1) <= SHANNON_BAND


def needs_power_sums(alpha: float) -> bool:
    return 0 < alpha < ENDLESS_ORDER and not is_shannon(alpha)


def power_sums(
    alpha: float,
    method: Method,
    fingerprints: Fingerprints,
    support: FloatArray | None,
    workers: int,
) -> FloatArray:
    if alpha in (0, 1):
        return np.where(fingerprints.observed > 0, 1.0 if alpha else fingerprints.observed, np.nan)
    sums = method.power_sum(fingerprints, min(alpha, ENDLESS_ORDER), workers)
    if support is None or not method.caps_at_support:
        return sums
    # The uniform source's sum, which is where the Rényi entropy reaches ln S.
    return (np.minimum if alpha < 1 else np.maximum)(sums, support ** (1 - alpha))


def renyi_entropies(
    alpha: float,
    method: Method,
    fingerprints: Fingerprints,
    support: FloatArray | None,
    workers: int,
) -> FloatArray:
    if is_shannon(alpha):
        return method.entropy(fingerprints, support, workers)
    if alpha == 0:
        return np.log(power_sums(alpha, method, fingerprints, support, workers))
    if alpha >= ENDLESS_ORDER:
        return fingerprints.evaluate(min_entropies, workers=workers)
    logs = method.log_power_sum(fingerprints, alpha, workers)
    if len(failed := np.flatnonzero(~np.isfinite(logs))):
        logs[failed] = MLE().log_power_sum(fingerprints.take(failed), alpha, workers)
    entropies = logs / (1 - alpha) + 0.0  # which turns −0.0 into +0.0
    return cap_at_support(entropies, support if method.caps_at_support else None)


def tsallis_entropies(
    alpha: float,
    method: Method,
    fingerprints: Fingerprints,
    support: FloatArray | None,
    workers: int,
) -> FloatArray:
    if is_shannon(alpha):
        return method.entropy(fingerprints, support, workers)
    return (1 - power_sums(alpha, method, fingerprints, support, workers)) / (alpha - 1) + 0.0


def hill_numbers(
    alpha: float,
    method: Method,
    fingerprints: Fingerprints,
    support: FloatArray | None,
    workers: int,
) -> FloatArray:
    if alpha == 0:  # exactly the symbols seen, which exp(ln D) need not be
        return power_sums(alpha, method, fingerprints, support, workers)
    return np.exp(renyi_entropies(alpha, method, fingerprints, support, workers))


@kernel
def min_entropies(
    offsets: IntArray, counts: IntArray, multiplicities: IntArray, out: FloatArray
) -> None:
    """−ln of the largest frequency."""
    for stream in range(len(out)):
        start, stop = offsets[stream], offsets[stream + 1]
        n = sample_size(counts, multiplicities, start, stop)
        out[stream] = surprisal(counts[stop - 1], n) if n else np.nan
