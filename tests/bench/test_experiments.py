"""The paper's experiments: the priors, the verdicts, and the command in its quick mode."""

import csv
import math
import re

import numpy as np
import pytest
from PIL import Image
from scipy.special import entr

from bench.experiments import convergence, reports, tree
from bench.experiments.__main__ import DOCS, EXPERIMENTS, main
from bench.experiments.priors import least_favourable_pair
from bench.experiments.trials import EVERY, Curves, Point


@pytest.mark.parametrize(("degree", "floor"), [(1, 0.25), (3, 0.69), (5, 1 / 25), (10, 0.01)])
def test_the_priors_share_moments_and_differ_in_entropy(degree, floor):
    pair = least_favourable_pair(degree, floor)
    powers = np.arange(degree + 3)[:, None]
    first, second = (prior.values**powers @ prior.chances for prior in pair.priors)
    assert all((prior.chances > 0).all() for prior in pair.priors)
    assert first[:2] == pytest.approx([1, 1], rel=1e-13)
    assert first[:-1] == pytest.approx(second[:-1], rel=1e-13)
    assert first[-1] != pytest.approx(second[-1], rel=1e-8)
    # Only on the true alternation nodes is the difference as large as twice the error.
    high, low = (entr(prior.values) @ prior.chances for prior in pair.priors)
    assert high - low == pytest.approx(pair.gap, rel=1e-9)


def test_the_priors_of_degree_one_are_as_by_hand():
    # −ln x is farthest from its chord on [1/4, 1] where their slopes agree.
    middle = 0.75 / math.log(4)
    pair = least_favourable_pair(1, 0.25)
    assert pair.priors[0].values == pytest.approx([0, 1, 4])
    assert pair.priors[1].values == pytest.approx([0, 4 * middle])
    assert pair.gap == pytest.approx((1 - middle) / middle + math.log(middle))


def test_sources_drawn_from_the_priors_differ_by_the_gap():
    pair, rng = convergence.pair_for(10**6, 1.0), np.random.default_rng(0)
    high, low = (prior.draw(10**6, rng) for prior in pair.priors)
    assert (high.sum(), low.sum()) == pytest.approx((1, 1))
    assert entr(high).sum() - entr(low).sum() == pytest.approx(pair.gap, abs=0.02)
    assert pair.overlap(10**6, 1000) == pytest.approx(1)
    assert pair.overlap(10**6, 10**7) < 1e-9


def curves_of(**errors):
    """From each method's errors by point and run; the truth is 5."""
    by_point = zip(*errors.values(), strict=True)
    points = [
        Point(9, n, np.full(2, 5.0), dict(zip(errors, 5 + np.array(runs), strict=True)))
        for n, runs in enumerate(by_point, 1)
    ]
    return Curves("Made up", "n", points)


def test_verdicts_follow_the_numbers():
    won = curves_of(jvhw=[[1, -1], [4, 4]], adaptive=[[2, 2], [2, 2]], mle=[[8, 8], [8, 8]])
    lost = curves_of(jvhw=[[8, 8], [8, 8]], adaptive=[[2, 2], [2, 2]], mle=[[2, 2], [2, 2]])
    assert won.typical("jvhw") == pytest.approx(2)
    assert won.bias_share("jvhw") == pytest.approx(16 / 17)
    claims = [
        reports.ratio_claim("", results, "jvhw", "mle", below=1)
        for results in ([won], [won, lost], [lost])
    ]
    assert [claim.verdict for claim in claims] == ["agrees", "**differs in part**", "**differs**"]
    assert "0.25 / 4.00" in claims[1].measured
    assert reports.losses([lost]).splitlines() == [
        "- `jvhw` loses to `adaptive` (×4.0), `mle` (×4.0).",
        "- `adaptive` loses to no method.",
    ]


def test_a_tree_is_recovered_only_once_it_stays_right():
    curves = curves_of(jvhw=[[1, 1], [0, 0], [1, 1], [0, 0]], mle=[[0.5, 1]] * 4)
    assert (tree.failing_up_to(curves, "jvhw"), tree.recovered_from(curves, "jvhw")) == (1, 4)
    assert (tree.failing_up_to(curves, "mle"), tree.recovered_from(curves, "mle")) == (0, np.inf)


def rows_of(folder, name):
    with open(folder / "figures" / f"{name}.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_command(tmp_path):
    output, before = tmp_path / "all", (DOCS / "paper.md").read_bytes()
    main(["--quick", "--output", str(output)])
    assert (DOCS / "paper.md").read_bytes() == before
    page = (output / "paper.md").read_text("utf-8")
    for name in EXPERIMENTS:
        block = re.search(f"<!-- {name} -->(.*)<!-- /{name} -->", page, re.DOTALL)[1]
        assert "quick run" in block
        assert "| `jvhw` |" in block
        assert not re.search(r"\b(nan|inf)\b", block + str(rows_of(output, name)))
        with Image.open(output / "figures" / f"{name}.png") as image:
            assert image.width >= 800
    assert {row["method"] for row in rows_of(output, "convergence")} == set(EVERY)

    # The plug-in's bias on a well-sampled uniform source is −(S − 1)/(2n), and n = 50 S.
    rich = [row for row in rows_of(output, "rich") if row["setup"].startswith("Uniform")]
    biases = [float(row["bias"]) for row in rich if row["method"] == "mle"]
    assert biases == pytest.approx([-0.01, -0.01], abs=0.003)

    main(["--quick", "--only", "rate", "--output", str(tmp_path)])
    assert rows_of(tmp_path, "rate") == rows_of(output, "rate")
    assert (tmp_path / "paper.md").read_text("utf-8").count("Not run.") == len(EXPERIMENTS) - 1


def test_the_manual_holds_a_full_run():
    page = (DOCS / "paper.md").read_text("utf-8")
    assert "quick run" not in page
    for name in EXPERIMENTS:
        assert f"(figures/{name}.png)" in page
        assert f"(figures/{name}.csv)" in page
        assert (DOCS / "figures" / f"{name}.png").stat().st_size < 100_000
        assert {row.get("runs", "20") for row in rows_of(DOCS, name)} <= {"20", "40"}


def test_a_folder_that_cannot_be_made_is_refused(tmp_path, capsys):
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit, match="2"):
        main(["--quick", "--output", str(tmp_path / "file")])
    assert "cannot write in" in capsys.readouterr().err
