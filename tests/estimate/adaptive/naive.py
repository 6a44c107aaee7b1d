"""A slow, obvious twin of the adaptive kernel, for one fingerprint {j: f_j}."""

import math

import numpy as np
from scipy import stats
from scipy.special import digamma

from fastfunc.estimate.approximation.tables import entropy_coefficients, tables_folder
from tests import naive


def network(name, features):
    blocks = (tables_folder() / name).read_text().split("\n\n")[1:]
    bounds, *layers = (np.loadtxt(block.splitlines()) for block in blocks)
    values = np.clip(features, *bounds.T)
    for layer in layers[:-1]:
        values = np.maximum(layer @ [*values, 1], 0)
    return layers[-1] @ [*values, 1]


def squash(x):
    return (1 + math.sin(math.atan(x))) / 2


def spread(fingerprint):
    """The jackknife's standard error of JVHW at fixed weights, plus 1/(2n)."""
    n, singletons = naive.size(fingerprint), fingerprint.get(1, 0)
    degree = min(4 + math.ceil(1.2 * math.log(n)), 22)
    reach = 0
    if singletons and n >= degree:
        t = math.log(n / singletons)
        c = np.polyval([-0.530556484842359, 1.09787328176926, 0.184831781602259], t)
        c = 0.3303 * t + 0.4679 if n < 200 or t > 1.5 else c
        reach = 4 * math.log(n) * max(c, 1 / (1.9 * math.log(n)))

    def weight(j):
        p, width = j / n, reach / n
        smooth = -p * math.log(p) + 1 / (2 * n)
        if j >= reach:
            return smooth
        terms = enumerate(entropy_coefficients()[degree, : degree + 1])
        rough = sum(g * width ** (1 - k) * (math.perm(j, k) / math.perm(n, k)) for k, g in terms)
        share = max(2 * j / reach - 1, 0)
        return max(share * smooth + (1 - share) * (rough - p * math.log(width)), 0)

    def step(j):
        if j == 1:
            return weight(1)
        return weight(j) - weight(j - 1) if j - 1 < reach else (digamma(n) - digamma(j) - 1) / n

    return math.sqrt(n * variance(fingerprint, step)) + 1 / (2 * n)


def mean(fingerprint, value):
    """Over the samples, of a function of the count of each one's symbol."""
    return sum(j * f * value(j) for j, f in fingerprint.items()) / naive.size(fingerprint)


def variance(fingerprint, value):
    centre = mean(fingerprint, value)
    return mean(fingerprint, lambda j: (value(j) - centre) ** 2)


def estimate_and_margins(fingerprint, z):
    n, singletons = naive.size(fingerprint), fingerprint.get(1, 0)
    jvhw, tail = naive.jvhw_entropy(fingerprint), (singletons + 0.5) / n
    seen = mean(fingerprint, lambda j: digamma(n) - digamma(j))
    noise = math.sqrt(variance(fingerprint, digamma) / n)
    doubt = (singletons + math.sqrt(sum(fingerprint.values()))) / n
    pools = [(1, 1), (2, 2), (3, 3), (4, 4), (5, 6), (7, 10), (11, 20), (21, math.inf)]
    pooled = [sum(f for j, f in fingerprint.items() if low <= j <= high) for low, high in pools]
    features = [
        *np.diff(np.log(np.add(pooled, 0.5)), prepend=0),
        math.log((n + 0.5) / (singletons + 0.5)),
        np.clip((jvhw - seen) / tail, -6, 10),
        min(spread(fingerprint) / tail, 6),
        (singletons + 1) ** -0.5,
        noise / (noise + doubt),
    ]
    g, slack = network("adaptive_estimate.txt", features)
    leash = 10 * squash(slack) * spread(fingerprint)
    estimate = max(jvhw + leash * math.sin(math.atan((seen + g * tail - jvhw) / leash)), 0)
    if sum(pooled) == 1 or min(fingerprint) > 20:
        estimate = jvhw
    least = max(0.5 / n, 0.2 * abs(estimate - jvhw))
    fitted = [
        z * math.hypot(noise, doubt * math.exp(level + squash(growth) * z))
        for level, growth in network("adaptive_margins.txt", features).reshape(2, 2)
    ]
    low = seen + 0.7 * tail - z * math.hypot(noise, 0.3 * doubt * z**0.5) - z**2 / (2 * n)
    high = seen + 0.7 * tail + z * math.hypot(noise, 0.8 * doubt * z**0.5)
    below, above = (
        max(np.interp(singletons, [4, 16], margins), z * least)
        for margins in zip([estimate - low, high - estimate], fitted, strict=True)
    )
    if sum(pooled) == 1:
        above = max(above, stats.bernoulli.entropy(min(1 - stats.norm.sf(z) ** (1 / n), 0.5)))
    if singletons == n or (singletons >= 50 and not pooled[1] + pooled[2]):
        above = math.inf
    return estimate, below, above
