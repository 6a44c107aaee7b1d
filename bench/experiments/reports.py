"""What an experiment hands back: a figure, its numbers, and verdicts on the paper's claims."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.experiments.trials import DROPPED, KEPT, Curves
from bench.pages import markdown_table

# Errors within this factor of each other count as comparable. The page states it too.
COMPARABLE = 1.5


class Report(NamedTuple):
    text: str
    numbers: list[Sequence[object]]  # a header, then rows
    draw: Callable[[Path], None]


class Claim(NamedTuple):
    says: str
    measured: str
    holds: Sequence[bool]  # one entry for each source or case that it covers

    @property
    def verdict(self) -> str:
        if all(self.holds):
            return "agrees"
        return "**differs in part**" if any(self.holds) else "**differs**"


def claims_table(claims: Iterable[Claim]) -> str:
    rows = [[claim.says, claim.measured, claim.verdict] for claim in claims]
    return markdown_table(["The paper's claim", "Measured", "Verdict"], rows)


def named(method: str) -> str:
    name, comma, rest = method.partition(",")
    return f"`{name}`{comma}{rest}"


def listed(methods: Iterable[str]) -> str:
    return ", ".join(map(named, methods)) or "none"


def figures(value: float) -> str:
    """Two significant figures, or the whole part if it has more."""
    if value >= 10:
        return f"{value:,.0f}"
    return f"{value:#.2g}" if value < 1e-4 else f"{value:.{1 - int(np.floor(np.log10(value)))}f}"


def slashed(values: Iterable[float], form: Callable[[float], str] = figures) -> str:
    return " / ".join(map(form, values))


def ratio_claim(
    says: str,
    results: Sequence[Curves],
    method: str,
    other: str,
    *,
    below: float | None = None,
    above: float | None = None,
) -> Claim:
    """That `method`'s typical error, over `other`'s, is below or above a bound."""
    ratios = [curves.typical(method) / curves.typical(other) for curves in results]
    bound = f"below {below:g}" if above is None else f"above {above:g}"
    return Claim(
        says,
        f"{named(method)} ÷ {named(other)}: {slashed(ratios, '{:.2f}'.format)} (test: {bound})",
        [ratio < below if above is None else ratio > above for ratio in ratios],
    )


def dropped_claim(results: Sequence[Curves], part: slice = slice(None)) -> Claim:
    """That the paper was right to drop eight estimators in favour of three."""
    found, holds = [], []
    for curves in results:
        errors = {method: curves.typical(method, part) for method in curves.methods}
        weakest = max((method for method in KEPT if method != "mle"), key=errors.__getitem__)
        ahead = sum(errors[method] < errors[weakest] for method in DROPPED)
        found.append(f"{ahead} ahead of {named(weakest)}" if ahead else "none ahead")
        holds.append(not ahead)
    says = "`jvhw_paper`, `unseen` and `bub` each beat the eight dropped estimators"
    return Claim(says, " / ".join(found), holds)


def errors_table(results: Sequence[Curves], methods: Sequence[str]) -> str:
    """Typical errors, the lowest in bold, and a last row for the best method not listed."""
    lowest = [figures(min(map(curves.typical, curves.methods))) for curves in results]

    def cell(column: int, method: str) -> str:
        error = figures(results[column].typical(method))
        return f"**{error}**" if error == lowest[column] else error

    columns = range(len(results))
    rows = [[named(method), *(cell(column, method) for column in columns)] for method in methods]
    if rest := [method for method in results[0].methods if method not in methods]:
        best = [min(rest, key=curves.typical) for curves in results]
        rows.append(["best of the rest", *(f"{cell(i, m)} {named(m)}" for i, m in enumerate(best))])
    return markdown_table(["Typical error", *(curves.title for curves in results)], rows)


def losses(results: Sequence[Curves], part: slice = slice(None)) -> str:
    """Each method that clearly beats one of fastfunc's own two, and by what factor."""
    lines = []
    for method in ("jvhw", "adaptive"):
        places = []
        for curves in results:
            error = curves.typical(method, part)
            ratios = {other: error / curves.typical(other, part) for other in curves.methods}
            if winners := [other for other in ratios if ratios[other] > COMPARABLE]:
                beaten = ", ".join(f"{named(m)} (×{figures(ratios[m])})" for m in winners)
                places.append(f"{beaten} on *{curves.title}*" if results[1:] else beaten)
        lines.append(f"- {named(method)} loses to {'; '.join(places) or 'no method'}.")
    return "\n".join(lines)


def numbers(results: Sequence[Curves]) -> list[Sequence[object]]:
    rows: list[Sequence[object]] = [["setup", "method", "S", "n", "runs", "truth", "bias", "rmse"]]
    for curves in results:
        for method in curves.methods:
            columns = curves.points, curves.truth, curves.bias(method), curves.rmse(method)
            rows += [
                [curves.title, method, p.support, p.n, len(p.truth), *(f"{x:.5g}" for x in values)]
                for p, *values in zip(*columns, strict=True)
            ]
    return rows


def paragraphs(*parts: str) -> str:
    return "\n\n".join(parts)
