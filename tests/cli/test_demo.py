import math

import pytest

from fastfunc.cli.simulation import simulate


def test_the_true_entropies_are_those_of_the_sources():
    samples, truth = simulate(24)
    assert truth[0] == pytest.approx(math.log(50), abs=1e-6)
    weights = [1 / rank for rank in range(1, 401)]
    zipf = -sum(w / sum(weights) * math.log(w / sum(weights)) for w in weights)
    assert truth[-1] == pytest.approx(zipf, abs=1e-3)
    assert samples[0].max() < 50 <= samples[-1].max()


def test_jvhw_beats_the_plugin(cli):
    status, out, _ = cli("demo", "--streams", 2400)
    errors = {line.split()[0]: float(line.split()[-1]) for line in out.splitlines()[3:5]}
    assert status == 0
    assert errors["jvhw"] < errors["plug-in"] / 2
