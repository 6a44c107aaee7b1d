"""Quantities of any order α, in nats, from a method's entropy and power sums."""

import numpy as np

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.estimate.estimation import ENDLESS_ORDER, Estimation, is_shannon
from fastfunc.estimate.method import Supports, cap_at_support
from fastfunc.estimate.methods.mle import MLE
from fastfunc.estimate.sums import largest_count, sample_size, surprisal
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.jit import Out, kernel


def power_sums(how: Estimation, fingerprints: Fingerprints, support: Supports) -> FloatArray:
    alpha, method, workers = how.alpha, how.method, how.workers
    if alpha in (0, 1):
        return np.where(fingerprints.observed > 0, 1.0 if alpha else fingerprints.observed, np.nan)
    sums = method.power_sum(fingerprints, min(alpha, ENDLESS_ORDER), workers)
    if (ceiling := how.ceiling(support)) is None:
        return sums
    # The uniform source's sum, which is where the Rényi entropy reaches ln S.
    return (np.minimum if alpha < 1 else np.maximum)(sums, ceiling ** (1 - alpha))


def renyi_entropies(how: Estimation, fingerprints: Fingerprints, support: Supports) -> FloatArray:
    alpha, method, workers = how.alpha, how.method, how.workers
    if is_shannon(alpha):
        # A method that caps at the support has done so.
        return cap_at_support(method.entropy(fingerprints, support, workers), how.ceiling(None))
    if alpha == 0:
        return np.log(power_sums(how, fingerprints, support))
    if alpha >= ENDLESS_ORDER:
        return fingerprints.evaluate(min_entropies, workers=workers)
    logs = method.log_power_sum(fingerprints, alpha, workers)
    if len(failed := np.flatnonzero(~np.isfinite(logs))):
        logs[failed] = MLE().log_power_sum(fingerprints.take(failed), alpha, workers)
    entropies = logs / (1 - alpha) + 0.0  # which turns −0.0 into +0.0
    return cap_at_support(entropies, how.ceiling(support))


def tsallis_entropies(how: Estimation, fingerprints: Fingerprints, support: Supports) -> FloatArray:
    if is_shannon(how.alpha):
        return renyi_entropies(how, fingerprints, support)
    return (1 - power_sums(how, fingerprints, support)) / (how.alpha - 1) + 0.0


def hill_numbers(how: Estimation, fingerprints: Fingerprints, support: Supports) -> FloatArray:
    if how.alpha == 0:  # exactly the symbols seen, which exp(ln D) need not be
        return power_sums(how, fingerprints, support)
    numbers, ceiling = np.exp(renyi_entropies(how, fingerprints, support)), how.ceiling(support)
    return numbers if ceiling is None else np.minimum(numbers, ceiling)  # exp(ln S) may pass S


@kernel
def min_entropies(entries: Entries, out: Out[FloatArray]) -> None:
    """−ln of the largest frequency."""
    for stream in range(len(out)):
        n = sample_size(entries, stream)
        out[stream] = surprisal(largest_count(entries, stream), n) if n else np.nan
