"""JVHW, corrected by a small network that reads the shape of the fingerprint's rare end.

The entropy is Z = Σ f_j (j/n)(ψ(n) − ψ(j)) plus a tail of about g (f_1 + ½)/n. The network
gives g, and how far from JVHW the result may go. A second one gives an interval's margins, where
there are enough singletons. Both are fitted to simulated populations by
`python -m bench.accuracy.fit`.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.errors import DataError
from fastfunc.estimate.approximation.tables import entropy_coefficients, tables_folder
from fastfunc.estimate.method import Method, Supports, cap_at_support
from fastfunc.estimate.methods.jvhw import entropy_weight, regime
from fastfunc.estimate.special import digamma
from fastfunc.estimate.sums import entries_of, new_memo, recall, sample_size, singleton_count
from fastfunc.runtime.arrays import Array, FloatArray, IntArray, frozen
from fastfunc.runtime.jit import FloatMatrix, Matrix, Out, helper, kernel, loop

ESTIMATOR_TABLE, MARGINS_TABLE = "adaptive_estimate.txt", "adaptive_margins.txt"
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
TRUST = 9  # the network's share in the margins, from 0 to 1
FACTS = 10

# Symbols are pooled by count: 1, 2, 3, 4, 5–6, 7–10, 11–20, and more.
_POOL_OF = np.repeat(np.arange(8), [2, 1, 1, 1, 2, 4, 10, 1]).astype(np.uint64)
_POOLS = 8
FEATURES = _POOLS + 5
# With this many singletons and no symbol seen two or three times, the tail may be of any length.
_BLIND_FROM = 50
_LOGS = np.array([math.log(k + 0.5) for k in range(1024)])
# Each feature's least and greatest value, then three layers: a row per unit, with its bias last.
Network = tuple[Matrix[np.float32], Matrix[np.float32], Matrix[np.float32], Matrix[np.float32]]

# The estimate is never further from JVHW than this many times SPREAD.
LEASH = 10.0
# The move away from JVHW is a guess, so this share of it is the least standard error.
_DISTRUST = 0.2
# A few singletons have no shape for the network to read, and its margins then jump about. So
# between these numbers of them it takes over from a formula: an interval around Z + _PLAIN_TAIL
# × TAIL, with these multiples of DOUBT √z below and above. They suit simulated small alphabets.
_TRUSTED_FROM, _TRUSTED_FULLY = 4, 16
_PLAIN_TAIL, _PLAIN_BELOW, _PLAIN_ABOVE = 0.7, 0.3, 0.8
# Streams go through a network side by side: that vectorises, and reorders no stream's sums.
_TILE = 128


class Adaptive(Method):
    """Usually nearer the truth than `jvhw`, and within ten standard errors of it."""

    summary = "JVHW with a correction fitted to simulated sources: usually the most accurate"
    caps_at_support = True
    blockwise = True

    def entropy(self, fingerprints: Fingerprints, support: Supports, workers: int) -> FloatArray:
        return cap_at_support(fingerprints.evaluate(_run, 0.0, workers=workers), support)


def estimates_and_margins(fingerprints: Fingerprints, z: float, workers: int) -> FloatArray:
    """Three rows: the estimates, and the margins below and above them at the normal quantile z."""
    return fingerprints.evaluate(_run, z, workers=workers, outputs=3).T


def _run(entries: Entries, z: float, out: FloatArray) -> None:
    networks = read_network(ESTIMATOR_TABLE, 2), read_network(MARGINS_TABLE, 4)
    rows = out if out.ndim == 2 else out.reshape(-1, 1)
    evidence = new_evidence(entries, tile := min(_TILE, len(out)))
    units = max(map(len, networks[0] + networks[1]))
    layers = np.empty((units, tile), np.float32), np.empty((units, tile), np.float32)
    table = frozen(entropy_coefficients())
    adaptive_entropies(entries, table, *networks, z, evidence, layers, rows)


@functools.cache
def read_network(name: str, outputs: int) -> Network:
    """The four matrices of a table, which blank lines separate."""
    path = tables_folder() / name
    try:
        text = path.read_text("ascii")
        bounds, first, second, last = (
            frozen(np.array([line.split() for line in block.splitlines()], np.float32))
            for block in text.split("\n\n")[1:]
        )
        # The kernel does not check its indices.
        shapes = [(FEATURES, 2), (len(first), FEATURES + 1), (len(second), len(first) + 1)]
        if [bounds.shape, first.shape, second.shape] != shapes:
            raise ValueError("the layers do not fit together")
        if last.shape != (outputs, len(second) + 1) or not text.endswith("\n"):
            raise ValueError("it is cut short")
    except (OSError, ValueError) as error:
        raise DataError(f"cannot read {path} ({error}); reinstall fastfunc") from None
    return bounds, first, second, last


@loop
def _log_half_up(k: int) -> float:
    return _LOGS[np.uint64(k)] if k < len(_LOGS) else math.log(k + 0.5)


class Evidence(NamedTuple):
    """`facts` and `features` have a column for each stream. The rest is scratch."""

    facts: FloatMatrix
    features: Matrix[np.float32]
    tags: IntArray
    terms: FloatMatrix  # three under each tag, as in a memo
    pools: IntArray


def new_evidence(entries: Entries, streams: int) -> Evidence:
    tags, _ = new_memo(entries)
    facts, features = np.empty((FACTS, streams)), np.empty((FEATURES, streams), np.float32)
    return Evidence(facts, features, tags, np.empty((len(tags), 3)), np.empty(_POOLS, np.int64))


@helper
def gather_evidence(entries: Entries, table: FloatArray, evidence: Evidence) -> None:
    """Empty streams get NaN."""
    facts, features, tags, terms, pools = evidence
    for stream in range(len(entries.offsets) - 1):
        n = sample_size(entries, stream)
        if n == 0:
            for row in range(FACTS):
                facts[row, stream] = np.nan
            for row in range(FEATURES):
                features[row, stream] = 0.0
            continue
        singletons = singleton_count(entries, stream)
        for pool in range(_POOLS):
            pools[pool] = 0
        distinct, degree, reach, digamma_n = 0, 0, 0.0, 0.0
        jvhw = surprises = surprises_squared = steps = steps_squared = 0.0
        for entry in entries_of(entries, stream):
            j, symbols = entries.counts[entry], entries.multiplicities[entry]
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
        trust = (singletons - _TRUSTED_FROM) / (_TRUSTED_FULLY - _TRUSTED_FROM)
        facts[TRUST, stream] = min(max(trust, 0.0), 1.0)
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


@loop
def _layer(weights: Array, inputs: Array, outputs: Array, width: int, floor: np.float32) -> None:
    bias = weights.shape[1] - 1
    for unit in range(np.uint64(len(weights))):
        for stream in range(np.uint64(width)):
            outputs[unit, stream] = weights[unit, bias]
        for source in range(np.uint64(bias)):
            weight = weights[unit, source]
            for stream in range(np.uint64(width)):
                outputs[unit, stream] += weight * inputs[source, stream]
        for stream in range(np.uint64(width)):
            outputs[unit, stream] = max(outputs[unit, stream], floor)


@helper
def _forward(network: Network, features: Array, width: int, layers: tuple[Array, Array]) -> None:
    """Leave a row of layers[1] for each output. Features are held to the range that the fit saw."""
    bounds, (values, outputs) = network[0], layers
    for row in range(FEATURES):
        least, most = bounds[row, 0], bounds[row, 1]
        for stream in range(np.uint64(width)):
            values[row, stream] = min(max(features[row, stream], least), most)
    for depth in range(1, 4):
        _layer(network[depth], values, outputs, width, np.float32(0 if depth < 3 else -np.inf))
        values, outputs = outputs, values


@loop
def _squash(x: float) -> float:
    """A sigmoid from 0 to 1 that needs no exponential."""
    return 0.5 + 0.5 * x / math.sqrt(1 + x * x)


@loop
def _estimate(facts: FloatArray, outputs: Array, stream: int) -> float:
    """JVHW, moved towards Z + g·TAIL by less than `leash`, a limit that the network sets."""
    jvhw = facts[JVHW, stream]
    if facts[MOVABLE, stream] != 1:
        return jvhw
    pull = facts[SEEN, stream] + outputs[0, stream] * facts[TAIL, stream] - jvhw
    leash = LEASH * _squash(np.float64(outputs[1, stream])) * facts[SPREAD, stream]
    return max(jvhw + pull * leash / math.sqrt(pull * pull + leash * leash + 1e-300), 0.0)


@loop
def _margin(
    facts: FloatArray, outputs: Array, stream: int, z: float, estimate: float, side: int
) -> float:
    """z classical standard errors, widened by a term whose tail is heavier than normal.

    `side` is −1 for the margin below the estimate, and 1 for that above.
    """
    noise, doubt, trust = facts[NOISE, stream], facts[DOUBT, stream], facts[TRUST, stream]
    growth = _squash(np.float64(outputs[side + 2, stream]))
    fitted = z * math.hypot(noise, doubt * math.exp(outputs[side + 1, stream] + growth * z))
    factor = _PLAIN_BELOW if side < 0 else _PLAIN_ABOVE
    plain = z * math.hypot(noise, doubt * math.sqrt(z) * factor)
    plain += side * (facts[SEEN, stream] + _PLAIN_TAIL * facts[TAIL, stream] - estimate)
    if side < 0:  # entropy is concave, so a source z errors away lies z²/(2n) below the tangent
        plain += 0.5 * z * z * facts[SHARE, stream]
    least = max(0.5 * facts[SHARE, stream], _DISTRUST * abs(estimate - facts[JVHW, stream]))
    return max(trust * fitted + (1 - trust) * plain, z * least)


@loop
def _margin_above(
    facts: FloatArray, outputs: Array, stream: int, z: float, estimate: float
) -> float:
    if facts[BLIND, stream] == 1:
        return np.inf
    margin = _margin(facts, outputs, stream, z, estimate, 1)
    if facts[SEEN, stream] != 0:
        return margin
    # A constant sample: leave room for the commonest second symbol that it could have missed.
    missed = -math.expm1(math.log(0.5 * math.erfc(z / math.sqrt(2))) * facts[SHARE, stream])
    missed = min(missed, 0.5)
    return max(margin, -missed * math.log(missed) - (1 - missed) * math.log1p(-missed))


@kernel
def adaptive_entropies(
    entries: Entries,
    table: FloatMatrix,
    estimator: Network,
    margins: Network,
    z: float,
    evidence: Out[Evidence],
    layers: Out[tuple[Matrix[np.float32], Matrix[np.float32]]],
    out: Out[FloatMatrix],
) -> None:
    """A row per stream: the estimate, then if there are three columns the margins below and above.

    `z` is the normal quantile of the interval's upper end.
    """
    facts, features, outputs = evidence.facts, evidence.features, layers[1]
    for first in range(0, len(out), _TILE):
        width = min(_TILE, len(out) - first)
        tile = Entries(entries.offsets[first : first + width + 1], *entries[1:])
        gather_evidence(tile, table, evidence)
        _forward(estimator, features, width, layers)
        for stream in range(width):
            out[first + stream, 0] = _estimate(facts, outputs, stream)
        if out.shape[1] > 1:
            _forward(margins, features, width, layers)
            for stream in range(width):
                estimate = out[first + stream, 0]
                out[first + stream, 1] = _margin(facts, outputs, stream, z, estimate, -1)
                out[first + stream, 2] = _margin_above(facts, outputs, stream, z, estimate)
