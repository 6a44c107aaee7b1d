"""Slow, obvious twins of the counting and estimating kernels."""

import math
from collections import Counter
from fractions import Fraction

import mpmath

from fastfunc.estimate.approximation.tables import entropy_coefficients, power_coefficients


def fingerprint(samples, weights=None):
    """{j: f_j} of one stream."""
    totals = Counter()
    for position, sample in enumerate(samples):
        totals[sample] += 1 if weights is None else weights[position]
    return fingerprint_of_counts(totals.values())


def fingerprint_of_counts(counts):
    return dict(sorted(Counter(int(count) for count in counts if count).items()))


def unpacked(fingerprints):
    """A `Fingerprints` as a list of {j: f_j}, checking that each is in its canonical form."""
    streams = []
    for start, stop in zip(fingerprints.offsets, fingerprints.offsets[1:], strict=False):
        counts = fingerprints.counts[start:stop].tolist()
        assert counts == sorted(set(counts))
        streams.append(
            dict(zip(counts, fingerprints.multiplicities[start:stop].tolist(), strict=True))
        )
    return streams


def size(fingerprint):
    return sum(j * f for j, f in fingerprint.items())


def plugin_entropy(fingerprint):
    n = size(fingerprint)
    return -sum(f * j / n * math.log(j / n) for j, f in fingerprint.items())


def plugin_power_sum(fingerprint, alpha):
    n = size(fingerprint)
    return sum(f * (mpmath.mpf(j) / n) ** alpha for j, f in fingerprint.items())


def _regime(fingerprint):
    n, singletons = size(fingerprint), fingerprint.get(1, 0)
    degree = min(4 + math.ceil(1.2 * math.log(n)), 22)
    if not singletons or n < degree:
        return degree, None
    t = math.log(n / singletons)
    if n < 200 or t > 1.5:
        c = 0.3303 * t + 0.4679
    else:
        c = -0.530556484842359 * t**2 + 1.09787328176926 * t + 0.184831781602259
    return degree, 4 * math.log(n) * max(c, 1 / (1.9 * math.log(n)))


def _blend(fingerprint, table, rough, smooth):
    """Each count's weight; the polynomial is summed exactly."""
    n, (degree, reach) = size(fingerprint), _regime(fingerprint)
    for j, f in fingerprint.items():
        if reach is None or j >= reach:
            yield f, smooth(j, j / n)
            continue
        polynomial = sum(
            Fraction(table[degree, k])
            * math.perm(j, k)
            / math.perm(n, k)
            / Fraction(reach / n) ** k
            for k in range(degree + 1)
        )
        share = max(2 * j / reach - 1, 0)
        yield f, share * smooth(j, j / n) + (1 - share) * rough(float(polynomial), j / n, reach / n)


def jvhw_entropy(fingerprint):
    if sum(fingerprint.values()) == 1:
        return 0.0
    n = size(fingerprint)
    weights = _blend(
        fingerprint,
        entropy_coefficients(),
        lambda polynomial, p, width: width * polynomial - p * math.log(width),
        lambda j, p: -p * math.log(p) + 1 / (2 * n),
    )
    return sum(f * max(weight, 0) for f, weight in weights)


def jvhw_power_sum(fingerprint, alpha):
    n, whole = size(fingerprint), alpha == int(alpha)
    if sum(fingerprint.values()) == 1:
        return mpmath.mpf(1)
    if whole or alpha > 3:
        if n < alpha:
            return plugin_power_sum(fingerprint, alpha)
        with mpmath.workdps(50):
            terms = [f * mpmath.ff(j, alpha) for j, f in fingerprint.items() if j > alpha - 1]
            total = sum(terms) / mpmath.ff(n, alpha)
    else:
        weights = _blend(
            fingerprint,
            power_coefficients(alpha),
            lambda polynomial, p, width: width**alpha * polynomial,
            lambda j, p: p**alpha * (1 + alpha * (1 - alpha) * (1 - p) / (2 * j)),
        )
        total = mpmath.mpf(sum(f * weight for f, weight in weights))
    if total <= 0 and not whole:
        return plugin_power_sum(fingerprint, alpha)
    return max(total, 1) if alpha < 1 else min(total, 1)
