"""Mutual information and entropy rate."""

from collections.abc import Callable
from functools import partial

import numpy as np

import fastfunc as ff
from bench import sources
from bench.experiments.regimes import error_report
from bench.experiments.reports import COMPARABLE, Claim, Report, figures, named, ratio_claim
from bench.experiments.trials import EVERY, KEPT, OURS, Effort, Point, Setup, keywords, measure
from fastfunc.runtime.arrays import FloatArray


def _point(
    draw: Callable[..., tuple],
    estimate: Callable[..., FloatArray],
    support: int,
    runs: int,
    rng: np.random.Generator,
) -> Point:
    *samples, truth = map(np.array, zip(*(draw(rng, support) for _ in range(runs)), strict=True))
    # The paper does not raise a negative estimate to 0.
    estimates = {m: estimate(*samples, clip=False, **keywords(m, support)) for m in EVERY}
    return Point(support, samples[0].shape[1], truth, estimates)


def information(effort: Effort) -> Report:
    point = partial(_point, sources.noisy_pair, ff.mutual_information)
    setup = Setup("Mutual information, n = 2,500", "S", sources.PAIR_SUPPORTS, point)
    results = measure("Mutual information", [setup], effort)
    (curves,) = results
    truth = curves.truth.mean()
    claims = [
        Claim(
            "The true value is near 0.4",
            f"{truth:.2f} nats on average, or {truth / np.log(2):.2f} bits",
            [abs(truth - 0.4) < 0.1],
        ),
        ratio_claim("The plug-in is far out", results, "mle", "jvhw_paper", above=COMPARABLE),
    ]
    for method in OURS:
        for peer in ("unseen", "bub"):
            says = f"{named(method)} keeps up with {named(peer)}"
            claims.append(ratio_claim(says, results, method, peer, below=COMPARABLE))
        squared = curves.typical(method) ** 2
        says = f"The mean squared error of {named(method)} is about 0.005"
        claims.append(Claim(says, f"{figures(squared)} (test: below 0.01)", [squared < 0.01]))
    return error_report(results, claims, 1)


def rate(effort: Effort) -> Report:
    estimate = partial(ff.entropy_rate, memory=sources.CHAIN_MEMORY)
    point = partial(_point, sources.markov_chain, estimate)
    setup = Setup("Entropy rate, memory 4", "S", sources.CHAIN_SUPPORTS, point)
    (curves,) = measure("Entropy rate", [setup], effort)
    peers = np.min([curves.rmse(method) for method in KEPT if method not in OURS], axis=0)
    claims = []
    for method in OURS:
        wins = curves.rmse(method) < peers
        says = f"{named(method)} beats `unseen`, `bub` and the plug-in at most alphabet sizes"
        claims.append(Claim(says, f"At {wins.sum()} of {len(wins)}", [wins.mean() > 0.5]))
    return error_report([curves], claims, 1)
