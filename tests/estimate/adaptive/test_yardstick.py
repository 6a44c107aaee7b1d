import json
import math

import numpy as np
import pytest
from scipy import stats

import fastfunc as ff
from bench.accuracy import __main__ as command
from bench.accuracy import fit, safety, yardstick
from bench.accuracy.cells import read_evidence, simulate
from bench.accuracy.families import AWKWARD, FITTED, hardest, least_favourable
from bench.accuracy.held_out import HELD_OUT, ripple
from bench.accuracy.populations import Population, read_populations
from fastfunc.estimate.methods import adaptive
from fastfunc.estimate.methods.adaptive import MOVABLE

pytestmark = pytest.mark.filterwarnings("ignore::fastfunc.errors.UndersampledWarning")

MIXED = Population.of(np.array([1, 8, 60, 900]), np.array([1500, 100, 40, 2]))
COMMAND = ["--quick", "--only", "yardstick"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_population_knows_its_entropy():
    assert MIXED.size == 1642
    assert MIXED.entropy == pytest.approx(stats.entropy(np.repeat([1, 8, 60, 900], MIXED.members)))


@pytest.mark.parametrize(("way", "n"), [("draw_by_class", 4000), ("draw_one_by_one", 300)])
def test_quick_samplers_agree_with_multinomial_draws(way, n, rng):
    quick, exact = getattr(MIXED, way)(n, 1000, rng), MIXED.draw_exactly(n, 1000, rng)
    assert quick.n.mean() == pytest.approx(n, rel=0.003)
    for statistic in (ff.entropy, ff.gini_simpson, lambda sample: sample.coverage):
        assert stats.ks_2samp(statistic(quick), statistic(exact), method="asymp").pvalue > 0.001


@pytest.mark.parametrize("maker", dict.fromkeys([*FITTED, *AWKWARD, hardest, *HELD_OUT]))
@pytest.mark.parametrize("size", [2, 3, 50, 10**7])
def test_every_family_makes_a_distribution(maker, size, rng):
    population = maker(size, rng)
    assert population.probabilities @ population.members == pytest.approx(1)
    assert 0 < population.entropy <= math.log(population.size) + 1e-12


def test_held_out_families_are_not_fitted():
    assert not {*HELD_OUT} & {maker for families, _ in fit.BATCHES for maker in families}


def test_the_least_favourable_pair_shares_its_power_sums():
    one, other = (least_favourable(10**12, 6, side) for side in (0, 1))
    for order in range(2, 8):
        sums = [side.probabilities**order @ side.members for side in (one, other)]
        assert sums[0] / sums[1] == pytest.approx(1, rel=1e-5)
    assert abs(one.entropy - other.entropy) > 0.01


def test_the_fit_computes_the_estimate_that_the_kernel_does(rng):
    samples = MIXED.draw(800, 20, rng)
    facts, features = read_evidence(samples)
    data = fit.Cells(features.T[None], facts[:, None], facts[None, MOVABLE], None, None, None)
    found = fit.errors_of(adaptive.read_network(adaptive.ESTIMATOR_TABLE, 2), data)[0]
    assert found == pytest.approx(ff.entropy(samples, method="adaptive"), abs=1e-5)


def test_the_fit_has_the_right_derivatives(rng):
    data = simulate(FITTED, 10, 4, 0)
    data, outputs = data._replace(facts=data.facts.astype(float)), rng.normal(size=(10, 4, 2))
    _, slopes = fit.errors_and_slopes(data, slice(None), outputs)
    for index, step in enumerate(1e-5 * np.eye(2)):
        up, down = (fit.errors_and_slopes(data, slice(None), outputs + s)[0] for s in (step, -step))
        assert (up - down) / 2e-5 == pytest.approx(slopes[..., index], rel=1e-4, abs=1e-9)


def test_a_short_fit_is_repeatable_and_beats_jvhw(tmp_path, monkeypatch):
    batches = fit.simulate_batches(60)
    for name in ("one", "other"):
        (tmp_path / name).mkdir()
        fit.fit(batches, 200, tmp_path / name)
    for table in (adaptive.ESTIMATOR_TABLE, adaptive.MARGINS_TABLE):
        assert (tmp_path / "one" / table).read_text() == (tmp_path / "other" / table).read_text()
    monkeypatch.setattr(adaptive, "tables_folder", lambda: tmp_path)
    errors = fit.errors_of(adaptive.read_network(f"one/{adaptive.ESTIMATOR_TABLE}", 2), batches[0])
    ratios = np.linalg.norm(errors, axis=1) / np.linalg.norm(batches[0].facts[0], axis=1)
    assert yardstick.geometric_mean(ratios) < 0.9


def test_adaptive_is_safe_on_uniform_and_near_uniform_sources(rng):
    cases = [*safety.textbook_cases("uniform", [2, 10, 1000, 10**5, 10**7], 8)]
    cases += safety.random_cases(ripple, 20, rng)
    assert max(safety.trial(*case, 100, rng).ratio for case in cases) < 2


def test_the_figures_hold_on_real_populations(shared_data):
    populations = read_populations(shared_data / "populations")
    results = yardstick.measure(populations, ["jvhw", "adaptive"], 100, command.SEED)
    assert yardstick.geometric_mean(results.against_jvhw("adaptive")) <= 0.65
    assert results.against_jvhw("adaptive").max() <= 2
    for method in ("jvhw", "adaptive"):
        held = results.coverage[method][..., yardstick.AT_95]
        assert held.mean() >= 0.92
        assert held.min() >= 0.7
        widths = results.widths[method][..., yardstick.AT_95] / results.errors["jvhw"]
        assert yardstick.geometric_mean(widths) <= 6


def test_the_quick_run_prints_every_table(tmp_path, capsys):
    (tmp_path / "mine.json").write_text(json.dumps({"fingerprint": [[1, 300], [9, 20]]}))
    command.main(["--quick", "--populations", str(tmp_path)])
    printed = capsys.readouterr().out
    for row in ("mine | 320", "`mle`", "real | `adaptive`", "ripple, held out", "Entropy rate"):
        assert f"| {row} |" in printed
    assert "| 256 | 7 |" in printed


def test_without_populations_it_says_so_and_goes_on(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(command, "POPULATIONS", tmp_path / "absent")
    command.main([*COMMAND, "--populations", str(tmp_path / "absent")])
    printed, said = capsys.readouterr()
    assert "there are no populations" in said
    assert "held-out families" in printed


@pytest.mark.parametrize(
    "text", [None, "{", "[]", '{"fingerprint": [[1, -2]]}', '{"fingerprint": [[5, 1]]}']
)
def test_a_bad_folder_is_named(text, tmp_path, capsys):
    if text:
        (tmp_path / "bad.json").write_text(text)
    with pytest.raises(SystemExit, match="2"):
        command.main([*COMMAND, "--populations", str(tmp_path)])
    assert str(tmp_path) in capsys.readouterr().err
