import re

import numpy as np
import pytest

from fastfunc.report.profile_plot import draw_profiles

ORDERS = np.linspace(0, 3, 7)


@pytest.mark.parametrize(
    ("streams", "named", "note"),
    [(0, [], "no samples"), (3, [3, 2, 1], "profiles"), (601, range(601, 0, -100), "500 of 601")],
)
def test_the_legend_names_streams_from_the_richest_down(streams, named, note, tmp_path):
    numbers = 1 + np.arange(streams + 1.0)[:, None] * np.exp(-ORDERS)
    numbers[0] = np.nan  # an empty stream
    names = [f"${row}$" for row in range(streams + 1)]
    draw_profiles(tmp_path / "plot.svg", ORDERS, numbers, names)
    text = (tmp_path / "plot.svg").read_text()
    assert re.findall(r">\$(\d+)\$<", text) == [str(row) for row in named]
    assert note in text
