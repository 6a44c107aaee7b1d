"""Each method straight from its definition, in high precision wherever that is affordable.

A fingerprint is a dict from j to f_j.
"""

import itertools
import math

import numpy as np
from mpmath import mp, mpf
from scipy import optimize, special, stats

from fastfunc.estimate.approximation.tables import exact_coefficients


def size(f):
    return sum(j * many for j, many in f.items())


def padded(f, support):
    return {0: support - sum(f.values()), **f}


def phi(p):
    return -p * mp.log(p) if p else mpf(0)


def plugin(f):
    n = mpf(size(f))
    return sum(many * phi(j / n) for j, many in f.items())


def miller_madow(f, support):
    return plugin(f) + mpf(sum(f.values()) - 1) / (2 * size(f))


def jackknife(f, support):
    n = size(f)
    if n == 1:
        return math.nan
    without_one = sum(
        j * many * plugin({**f, j: many - 1, j - 1: f.get(j - 1, 0) + 1}) for j, many in f.items()
    )
    return n * plugin(f) - (n - 1) * without_one / n


def chao_shen(f, support):
    n = mpf(size(f))
    unit = (1 - min(f.get(1, 0), n - 1) / n) / n
    return sum(many * phi(unit * j) / (1 - (1 - unit * j) ** n) for j, many in f.items())


def grassberger(f, support):
    n = mpf(size(f))
    g = {j: mp.log(2) + mp.digamma(mpf(j // 2) + 0.5) for j in f}
    return mp.log(n) - sum(many * j / n * g[j] for j, many in f.items())


def harmonic_tail(z, m):
    """Σ_{r≥1} z^r/(m + r)."""
    if m > 300:
        with mp.workdps(60):
            decay = -mp.log(z)
        with mp.workdps(20):
            knots = [0, *sorted({min(decay * m * 100**k, 1) for k in range(10)}), 10, 100]
            return mp.quad(lambda s: mp.exp(-s) / mp.expm1(decay + s / m) / m, knots)
    with mp.workdps(100 - int(m * mp.log10(z))):
        return (-mp.log(1 - z) - sum(z**r / r for r in range(1, m + 1))) / z**m


def chao_wang_jost(f, support):
    n, f1, f2 = size(f), f.get(1, 0), f.get(2, 0)
    seen = sum(many * j * (mp.digamma(n) - mp.digamma(j)) for j, many in f.items()) / n
    a = mpf(2 * f2) / ((n - 1) * f1 + 2 * f2) if f2 else mpf(2) / ((n - 1) * max(f1 - 1, 0) + 2)
    return seen if a == 1 else seen + f1 * harmonic_tail(1 - a, n - 1) / n


def shrinkage(f, support):
    n = mpf(size(f))
    q = sum(many * (j / n) ** 2 for j, many in f.items())
    signal = (n - 1) * (q - mpf(1) / support)
    pull = min((1 - q) / signal, mpf(1)) if signal > 1e-100 else mpf(1)
    everything = padded(f, support).items()
    return sum(many * phi(pull / support + (1 - pull) * j / n) for j, many in everything)


def dirichlet(f, support, a=None):
    n = size(f)
    a = mpf(a or mp.sqrt(n) / support)
    return sum(many * phi((j + a) / (n + support * a)) for j, many in padded(f, support).items())


def bayes(f, support, a=None):
    a = mpf(a or mp.sqrt(size(f)) / support)
    total = size(f) + support * a
    return mp.digamma(total + 1) - sum(
        many * (j + a) / total * mp.digamma(j + a + 1) for j, many in padded(f, support).items()
    )


def nsb(f, support, grid):
    """The mean and deviation, by a plain sum over these evenly spaced values of ln a."""
    n, rows = size(f), []
    for t in grid:
        a = mp.exp(t)
        total, mean = n + support * a, bayes(f, support, a)
        log_weight = t + mp.log(support * mp.psi(1, support * a + 1) - mp.psi(1, a + 1))
        log_weight += mp.loggamma(support * a) - mp.loggamma(total)
        variance = -mp.psi(1, total + 1)
        for j, many in padded(f, support).items():
            x = j + a
            log_weight += many * (mp.loggamma(x) - mp.loggamma(a))
            gap = mp.digamma(total + 1) - mp.digamma(x + 1) - mean
            variance += many * x / total * ((x + 1) * mp.psi(1, x + 1) + gap**2) / (total + 1)
        rows.append((log_weight, mean, variance))
    top = max(row[0] for row in rows)
    assert max(rows[0][0], rows[-1][0]) < top - 15, "the grid must cover the weight"
    weights = [mp.exp(row[0] - top) for row in rows]
    entropy = mp.fdot(weights, [mean for _, mean, _ in rows]) / sum(weights)
    spread = mp.fdot(weights, [v + (mean - entropy) ** 2 for _, mean, v in rows]) / sum(weights)
    return float(entropy), float(mp.sqrt(spread))


def coefficients(alpha, degree):
    exact = exact_coefficients(alpha or None, degree)
    return [mpf(term.numerator) / term.denominator for term in exact]


def wu_yang(f, support, degree=None, threshold=None, scale=None):
    if support == 1:
        return 0
    n, log = mpf(size(f)), mp.log(support)
    b = coefficients(None, int(1.6 * log) if degree is None else degree)
    threshold = int(1.6 * log) if threshold is None else threshold
    scale = mpf(scale or 3.5 * log)

    def weight(j):
        if j > threshold:
            return phi(j / n) + 1 / (2 * n)
        polynomial = sum(term * math.perm(j, m) / scale**m for m, term in enumerate(b))
        return (scale * polynomial + j * mp.log(n / scale)) / n

    return max(0, sum(many * weight(j) for j, many in padded(f, support).items()))


def _paper_parts(n, alpha, c1, c2):
    """Δ, the coefficients in powers of p, and the corrected plug-in."""
    delta = c1 * mp.log(n) / n
    g = coefficients(alpha, max(1, int(c2 * mp.log(n) + 0.5))) if delta else []
    g = [term * (4 * delta) ** ((alpha or 1) - mpf(k)) for k, term in enumerate(g)]
    if alpha:
        return delta, g, lambda p: p**alpha * (1 + alpha * (1 - alpha) / (2 * n * p))
    if delta:
        g[1] -= mp.log(4 * delta)
    return delta, g, lambda p: phi(p) + 1 / (2 * n)


def jvhw_paper(f, support=None, alpha=None, c1=0.2, c2=0.7):
    n = size(f)
    delta, g, upper = _paper_parts(mpf(n), alpha, c1, c2)

    def weight(j):
        if j > 2 * delta * n:
            return upper(mpf(j) / n)
        return sum(term * math.perm(j, k) / math.perm(n, k) for k, term in enumerate(g[: j + 1]))

    return sum(many * weight(j) for j, many in f.items())


def split_paper_moments(f, alpha, c1, c2):
    """The mean and variance of the split form, over the coins."""
    n = mpf(size(f)) / 2
    delta, g, upper = _paper_parts(n, alpha, c1, c2)

    def weight(x, y):
        if y / n <= 2 * delta:
            return min(sum(g[k] * math.perm(x, k) / n**k for k in range(1, len(g))), 1)
        s = min(max((x / n - delta / 4) / (delta / 4), 0), 1)
        return mp.betainc(5, 5, 0, s, regularized=True) * upper(x / n) if s else 0

    mean = variance = 0
    for j, many in f.items():
        chances = [mpf(math.comb(j, x)) / 2**j for x in range(j + 1)]
        weights = [weight(x, j - x) for x in range(j + 1)]
        centre = mp.fdot(chances, weights)
        mean += many * centre
        variance += many * mp.fdot(chances, [(w - centre) ** 2 for w in weights])
    return float(mean), float(variance)


def pml(f, support):
    """Tries every cut."""
    n, entries, fits = size(f), sorted(f.items()), []

    def score(t, samples, u):
        if u == math.inf:
            return samples * mp.log(mpf(samples) / n)
        rising = mp.loggamma(t + u + 1) - mp.loggamma(u + 1)
        return rising + samples * mp.log(mpf(samples) / (n * (t + u)))

    def unseen(t, samples):
        if support:
            return support - sum(f.values())
        if samples == t:
            return math.inf if t > 1 else 0
        ends = (
            u
            for u in itertools.count()
            if (t + u + 1) * (t + u) ** samples <= (u + 1) * (t + u + 1) ** samples
        )
        return next(ends)

    for cuts in itertools.product([True, False], repeat=len(entries) - 1):
        ends = [0, *itertools.compress(range(1, len(entries)), cuts), len(entries)]
        total = entropy = 0
        for first, stop in itertools.pairwise(ends):
            block = dict(entries[first:stop])
            t, samples = sum(block.values()), size(block)
            u = 0 if first else unseen(t, samples)
            total += score(t, samples, u)
            entropy += mpf(samples) / n * mp.log(mpf(n) * (t + u) / samples)
        fits.append((total, entropy))
    entropy = max(fits, key=lambda fit: fit[0])[1]
    return entropy if mp.isfinite(entropy) else math.nan


def bub(f, support, k_max=11):
    """For n ≥ 20, with every binomial sum in full."""
    n = size(f)
    j = np.arange(n + 1)
    m = special.entr(j / n) + (1 - j / n) / (2 * n)
    p = np.geomspace(1e-4 / n, min(1, 30 / n) - 1e-10 / n, 200)
    q = 1e-10 / support + np.arange(200) * min(1, 30 / support) / 200
    at_p, at_q = stats.binom.pmf(j, n, p[:, None]), stats.binom.pmf(j, n, q[:, None])
    candidates = []
    for k in range(1, k_max + 1):
        rough = np.diff(np.eye(k), axis=0) if k > 1 else np.eye(1)
        normal = support**2 * at_p[:, :k].T @ at_p[:, :k] + n * rough.T @ rough
        wanted = support**2 * at_p[:, :k].T @ (special.entr(p) - at_p[:, k:] @ m[k:])
        normal[-1, -1] += n
        wanted[-1] += n * m[k - 1]
        a = np.append(np.linalg.solve(normal, wanted), m[k:])
        bias = support * abs(at_p @ a - special.entr(p)).max()
        steepest = max(abs(np.diff(a)).max(), abs(np.diff(m)).max())
        v = (np.minimum(support, 1 / q) * (at_q[:, 1:] @ (j[1:] / n * np.diff(a) ** 2))).max()
        candidates.append((bias**2 + n * min(steepest**2, 4 * v), a))
    a = min(candidates, key=lambda candidate: candidate[0])[1]
    return sum(many * a[j] for j, many in padded(f, support).items())


def unseen(f, ratio=1.1, slack=0.5):
    """With a row for every count."""
    n = size(f)

    def crowded(j):
        return sum(f[i] for i in f if abs(i - j) <= math.ceil(math.sqrt(j))) >= 2 * math.sqrt(j)

    rest = {j: many for j, many in f.items() if crowded(j)}
    entropy = sum(many * special.entr(j / n) for j, many in f.items() if j not in rest)
    if not rest:
        return entropy
    top, lowest = max(rest), 1 / (n * max(10, n))
    j = np.arange(1, top + math.ceil(math.sqrt(top)) + 1)
    y = np.array([rest.get(count, 0) for count in j])
    x = lowest * ratio ** np.arange(math.ceil(math.log(top / n / lowest, ratio)) + 1)
    expected, unit, zeros = stats.poisson.pmf(j[:, None], n * x) / x, np.eye(len(j)), 0 * j
    rows, limits = np.block([[expected, -unit], [-expected, -unit]]), np.append(y, -y)
    mass = [np.append(x > 0, zeros)], [size(rest) / n]
    misfit = np.append(0 * x, 1 / np.sqrt(y + 1))
    least = optimize.linprog(misfit, rows, limits, *mass).fun
    rows, limits = np.vstack([rows, misfit]), np.append(limits, least + slack)
    masses = optimize.linprog(np.append(1 / x, zeros), rows, limits, *mass).x[: len(x)]
    return entropy - masses @ np.log(x)
