"""Running times, taken as the paper takes them: one call for each simulation."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import mpmath
import numpy as np

import fastfunc as ff
from bench import sources
from bench.experiments import regimes, reports
from bench.experiments.drawing import LOOKS, label_plainly, small_figure
from bench.experiments.reports import Claim, Report, figures, named, slashed
from bench.experiments.trials import SHOWN, Effort, keywords, seeded
from bench.pages import machine, markdown_table
from fastfunc.estimate.methods.bub import corrections
from fastfunc.runtime.progress import progress

REPEATS, REPEAT_BELOW_SECONDS = 5, 0.5


class Job(NamedTuple):
    supports: Sequence[int]
    draw: Callable[[np.random.Generator, int], Sequence[Any]]
    estimate: Callable[..., float]
    published: dict[str, float]  # the paper's seconds, in Matlab


JOBS = {
    "Uniform, n = 50 S": Job(
        regimes.RICH_SUPPORTS,
        lambda rng, support: [rng.integers(support, size=regimes.rich_size(support))],
        ff.entropy,
        {"jvhw_paper": 0.75, "mle": 0.47, "unseen": 186.72, "bub": 32.97},
    ),
    "Uniform, n = 5 S/ln S": Job(
        regimes.SPARSE_SUPPORTS,
        lambda rng, support: [rng.integers(support, size=regimes.sparse_size(support, 5))],
        ff.entropy,
        {"jvhw_paper": 0.71, "mle": 0.66, "unseen": 9.28, "bub": 2.35},
    ),
    "Mutual information": Job(
        sources.PAIR_SUPPORTS,
        lambda rng, support: sources.noisy_pair(rng, support)[:2],
        ff.mutual_information,
        {"jvhw_paper": 1.98, "unseen": 128.13, "bub": 48.86},
    ),
    "Entropy rate": Job(
        sources.CHAIN_SUPPORTS,
        lambda rng, support: sources.markov_chain(rng, support)[:1],
        partial(ff.entropy_rate, memory=sources.CHAIN_MEMORY),
        {"jvhw_paper": 6.62, "unseen": 24.65, "bub": 13.91},
    ),
}

Seconds = dict[str, dict[str, float]]  # by job and method


def _timed(calls: Sequence[Callable[[], object]]) -> float:
    """The time for all the calls, once their code is loaded; if it is short, the best of a few."""
    calls[0]()
    best = np.inf
    for _ in range(REPEATS):
        corrections.cache_clear()  # or `bub` would reuse weights fitted before the clock started
        began = time.perf_counter()
        for call in calls:
            call()
        best = min(best, time.perf_counter() - began)
        if best > REPEAT_BELOW_SECONDS:
            break
    return best


def _job_seconds(title: str, effort: Effort, advance: Callable[[float], None]) -> dict[str, float]:
    job, simulations, seconds = JOBS[title], [], {}
    for support in effort.of(job.supports):
        rng = seeded(title, support)
        simulations += [(support, job.draw(rng, support)) for _ in range(effort.runs)]
    for method in SHOWN:
        seconds[method] = _timed(
            [
                partial(job.estimate, *samples, workers=1, **keywords(method, support))
                for support, samples in simulations[: 1 if effort.quick else None]
            ]
        )
        advance(1)
    return seconds


def _scaling_claim(effort: Effort) -> Claim:
    sizes = (10**4, 10**5) if effort.quick else (10**5, 10**7)
    rng, costs = seeded("Scaling", 0), []
    for support in (10**2, 10**9):
        calls = [partial(ff.entropy, rng.integers(support, size=n), workers=1) for n in sizes]
        costs.append([_timed([call]) / n * 1e9 for call, n in zip(calls, sizes, strict=True)])
    (few_short, few_long), (many_short, many_long) = costs
    return Claim(
        "Time is linear in n, whatever the alphabet",
        f"ns a sample at n = {sizes[0]:,} / {sizes[1]:,}: {slashed(costs[0])} for 100 symbols, "
        f"{slashed(costs[1])} for 10⁹ (test: neither n nor S raises it 3 times)",
        [few_long < 3 * few_short, many_long < 3 * many_short, many_long < 3 * few_long],
    )


def _remez_claim(effort: Effort) -> Claim:
    """Degree 500 takes minutes, so this stops at the first degree that settles the claim."""
    for degree in (10,) if effort.quick else (25, 50, 100, 200, 500):
        began = time.perf_counter()
        ff.best_polynomial(lambda x: -x * mpmath.log(x), degree, digits=10)
        if (seconds := time.perf_counter() - began) > 1:
            break
    return Claim(
        "Remez reaches degree 500 for −x ln x in under a second",
        f"`best_polynomial` takes {figures(seconds)} s at degree {degree}, for 10 digits",
        [seconds < 1 and degree == 500],
    )


def _speed_claims(seconds: Seconds) -> list[Claim]:
    def ratios(method: str, other: str) -> list[float]:
        return [job[method] / job[other] for job in seconds.values()]

    overhead = ratios("jvhw_paper", "mle")
    claims = [
        Claim(
            "`jvhw_paper` costs little more than the plug-in",
            f"{slashed(overhead)} times its time (test: below 2)",
            [ratio < 2 for ratio in overhead],
        )
    ]
    for peer in ("unseen", "bub"):
        slower = ratios(peer, "jvhw_paper")
        published = [job.published[peer] / job.published["jvhw_paper"] for job in JOBS.values()]
        claims.append(
            Claim(
                f"{named(peer)} takes {slashed(published)} times as long as `jvhw_paper`",
                f"{slashed(slower)} times (test: within a factor of 3)",
                [1 / 3 < ours / theirs < 3 for ours, theirs in zip(slower, published, strict=True)],
            )
        )
    return claims


def run(effort: Effort) -> Report:
    with progress("Running times", len(JOBS) * len(SHOWN) + 1) as advance:
        seconds = {title: _job_seconds(title, effort, advance) for title in JOBS}
        claims = [*_speed_claims(seconds), _scaling_claim(effort), _remez_claim(effort)]

    def cell(title: str, method: str) -> str:
        published = JOBS[title].published.get(method)
        return figures(seconds[title][method]) + (f" ({published})" if published else "")

    table = markdown_table(
        ["Seconds (the paper's)", *JOBS],
        [[named(method), *(cell(title, method) for title in JOBS)] for method in SHOWN],
    )
    numbers = [["setup", "method", "seconds", "paper_seconds"]] + [
        [title, method, f"{seconds[title][method]:.3g}", job.published.get(method, "")]
        for title, job in JOBS.items()
        for method in SHOWN
    ]
    text = reports.paragraphs(reports.claims_table(claims), table, machine("scipy", "mpmath"))
    return Report(text, numbers, partial(_draw, seconds))


def _draw(seconds: Seconds, path: Path) -> None:
    with small_figure(path, (9, 3.2)) as drawing:
        panels = drawing.subplots(1, len(JOBS), sharex=True, sharey=True)
        for axes, (title, job) in zip(panels, JOBS.items(), strict=True):
            colours = [LOOKS[method][0] for method in SHOWN]
            here = axes.scatter([seconds[title][m] for m in SHOWN], SHOWN, c=colours, zorder=2)
            paper = axes.scatter(
                list(job.published.values()), list(job.published), c="gray", marker="|", s=120
            )
            axes.set(xscale="log", xlabel="Seconds")
            axes.set_xticks([0.01, 1, 100])
            label_plainly(axes.xaxis)
            axes.set_title(title, fontsize=10)
            axes.grid(color="#e8e8e8")
            axes.set_axisbelow(True)
        panels[0].invert_yaxis()
        labels = ["measured here", "reported in the paper, on other hardware"]
        drawing.legend([here, paper], labels, loc="outside lower center", ncols=2)
