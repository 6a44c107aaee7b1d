"""Every method, through every function."""

import numpy as np
import pytest

import fastfunc as ff
from fastfunc.estimate.methods import CLASS_NAMES, method_class
from tests.dependence import naive


@pytest.mark.parametrize("method", CLASS_NAMES)
def test_each_result_is_made_of_the_methods_own_entropies(method):
    rng = np.random.default_rng(0)
    x, z = rng.integers(0, 6, 120).tolist(), rng.integers(0, 2, 120).tolist()
    y = [(value + int(rng.integers(2))) % 7 for value in x]
    needs = method_class(method).needs_support

    def h(symbols, support):
        return naive.estimator(method, support if needs else None)(symbols)

    def options(support):
        return {"method": method, "clip": False, "support": support if needs else None}

    def near(expected):
        return pytest.approx(expected, abs=1e-9)

    h_x, h_y, h_xy = h(x, 6), h(y, 8), h(naive.joint(x, y), 48)
    information = h_x + h_y - h_xy
    assert ff.mutual_information(x, y, **options((6, 8))) == near(information)
    assert ff.conditional_entropy(x, y, **options((6, 8))) == near(h_xy - h_y)
    with_z = h(naive.joint(x, z), 12) + h(naive.joint(y, z), 16) - h(naive.joint(x, y, z), 96)
    assert ff.mutual_information(x, y, z, **options((6, 8, 2))) == near(with_z - h(z, 2))
    assert ff.entropy_rate(x, 1, **options(6)) == near(h(naive.blocks(x, 2), 36) - h_x)
    assert ff.jensen_shannon(x, y, **options(8)) == near(h(x + y, 8) - (h(x, 8) + h_y) / 2)
    flow = ff.transfer_entropy(x, z, **options((6, 2)))
    past, own, after = x[:-1], z[:-1], z[1:]
    unexplained = h(naive.joint(past, own, after), 24) - h(naive.joint(past, own), 12)
    assert flow == near(h(naive.joint(own, after), 4) - h(own, 2) - unexplained)
    surprise = ff.cross_entropy(z, x, **options(6))
    assert ff.kl_divergence(z, x, **options(6)) == near(surprise - h(z, 6))
    assert abs(ff.jensen_shannon(x[:50], x[50:], **options(6))) < 0.1

    table = {"x": x, "y": y, "constant": [0] * 120, "empty": [None] * 120}
    matrix = ff.mutual_information_matrix(table, **options([6, 8, 3, 3]))
    assert matrix[0, :3].tolist() == [near(h_x), near(information), 0] and np.isnan(matrix[3]).all()
    assert ff.mutual_information_scores({"x": x}, y, **options((6, 8))) == near([information])
    tree = ff.chow_liu(table, **options([6, 8, 3, 3]))
    assert (tree.edges[0], tree.weights[0]) == (("x", "y"), near(information))

    batch = ff.mutual_information([x, [], [1]], [y, [], [1]], **options((6, 8)))
    assert batch[0] == near(information) and np.isnan(batch[1]) and batch[2] == 0
