"""Every method from fingerprints: the closed forms against `jvhw`, and `nsb` against a peer."""

from functools import partial

import numpy as np
import pytest
from mpmath import mp

import fastfunc as ff
from fastfunc.estimate.methods import resolve_method
from fastfunc.estimate.methods.bub import corrections
from tests.estimate.methods import twins

SAMPLES, SUPPORT = 1000, 10_000
CLOSED_FORMS = (
    "mle",
    "miller_madow",
    "jackknife",
    "chao_shen",
    "chao_wang_jost",
    "grassberger",
    "shrinkage",
    "dirichlet",
    "bayes",
    "wu_yang",
    "jvhw_paper",
)
# The peer takes milliseconds a stream, so it gets one in this many and its time is scaled up.
PEER_SHARE = 100
ZIPF = 1 / np.arange(1, SUPPORT + 1) / np.sum(1 / np.arange(1, SUPPORT + 1))
TRUTH = -ZIPF @ np.log(ZIPF)


@pytest.fixture(scope="module")
def samples(full):
    return np.random.default_rng(0).choice(SUPPORT, (10_000 if full else 20, SAMPLES), p=ZIPF)


def estimator(fingerprints, method):
    """Only a method that needs the support is given it, as checking that takes time too."""
    support = SUPPORT if resolve_method(method).needs_support else None
    return partial(ff.entropy, fingerprints, method=method, support=support)


@pytest.mark.parametrize("method", CLOSED_FORMS)
def test_closed_form(method, samples, race, require):
    fingerprints = ff.from_samples(samples)
    laps = race({name: estimator(fingerprints, name) for name in (method, "jvhw")}, rounds=101)
    alone = estimator(ff.from_samples(samples[-1]), method)()
    assert laps[method].answer[-1] == alone
    assert abs(laps[method].answer.mean() - TRUTH) < 2
    ratio = laps[method].seconds / laps["jvhw"].seconds
    require(f"`{method}` from fingerprints: time over that of `jvhw`", ratio, at_most=3)


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("source", ["Zipf", "uniform"])
def test_nsb(source, samples, race, require):
    """One thread each. The peer is given its counts ready made, as we are given fingerprints.

    Its answers cannot check ours. Version 0.6.3 overflows to NaN on the Zipf source, and on the
    uniform one it is over 2 nats low, having left the unseen symbols out. The uniform
    source repeats its fingerprints, which we solve once; the Zipf one does not.
    """
    peer = pytest.importorskip("infomeasure.estimators.entropy.nsb").NsbEntropyEstimator
    if source == "uniform":
        samples = np.random.default_rng(1).integers(SUPPORT, size=samples.shape)
    fingerprints = ff.from_samples(samples)
    counted = [peer(row, K=SUPPORT, base="e") for row in samples[: len(samples) // PEER_SHARE + 1]]
    laps = race(
        {
            "nsb": partial(estimator(fingerprints, "nsb"), workers=1),
            "infomeasure": lambda: [stream._simple_entropy() for stream in counted],
        },
        rounds=3,
    )
    counts, multiplicities = np.unique(np.unique_counts(samples[0]).counts, return_counts=True)
    first = dict(zip(counts.tolist(), multiplicities.tolist(), strict=True))
    grid = np.arange(-5, -1.5, 0.04) if source == "Zipf" else np.arange(-3, 25, 0.25)
    with mp.workdps(40):
        assert laps["nsb"].answer[0] == pytest.approx(twins.nsb(first, SUPPORT, grid)[0], abs=1e-6)
    ratio = laps["infomeasure"].seconds * len(samples) / len(counted) / laps["nsb"].seconds
    require(f"`nsb`, {source} source: speed over a loop of `infomeasure`", ratio, at_least=10)


@pytest.mark.parametrize("method", ["nsb", "pml", "bub", "unseen"])
def test_iterative_cost(method, samples, race, require):
    """Streams of unequal length, so that `bub` can share no weights."""
    ragged = [row[: SAMPLES - at] for at, row in enumerate(samples[:200])]
    run = estimator(ff.from_samples(ragged), method)

    def afresh():
        corrections.cache_clear()
        return run()

    lap = race({method: afresh}, rounds=3)[method]
    assert abs(np.nanmean(lap.answer) - TRUTH) < 1
    require(f"`{method}` from fingerprints: µs a stream", lap.seconds / len(ragged) * 1e6)
