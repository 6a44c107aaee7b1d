"""The states in `states-57f2157` are as that release wrote them, and never change."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import fastfunc as ff
from fastfunc.state import container
from tests.read.bundles.helpers import write
from tests.release import states

FOLDER = Path(__file__).parent / "states-57f2157"
TABLES = json.loads((FOLDER / "tables.json").read_text())


def rounded(table):
    return re.sub(r"\d\.\d{10,}", lambda number: f"{float(number[0]):.9f}", table)


@pytest.mark.parametrize("name", TABLES)
def test_a_state_reports_and_resumes(name, cli, in_scratch_folder):
    shutil.copy(FOLDER / f"{name}.state", "s")
    assert rounded(cli("entropy", "--state", "s", *states.PLUG_IN).out) == rounded(TABLES[name])
    files, arguments = states.CASES[name]
    # Archives are stamped with the time, so those that the state has read cannot be made again.
    earlier, later = files(states.EARLIER), files(states.LATER)
    write({file: data for file, data in later.items() if len(later) == 1 or file not in earlier})
    call = ("entropy", *shlex.split(arguments), *states.PLUG_IN)
    resumed = cli(*call, "--state", "s")
    write(later)
    assert resumed.status == 0 and resumed.out == cli(*call).out != TABLES[name]


def test_an_accumulator_goes_on_counting():
    saved = ff.Accumulator.load(FOLDER / "accumulator.state")
    counted = saved.update(["b", "b"], by=[7, None]).fingerprints()
    assert counted.keys.tolist() == [7, 8, None]
    assert (counted.n.tolist(), counted.distinct.tolist()) == ([4, 0, 5], [2, 0, 1])


def test_a_released_state_keeps_the_zone_that_it_is_next_given(cli, in_scratch_folder):
    Path("t.csv").write_text("time,v\n2025-02-01 10:00,a\n")
    call = "entropy", "t.csv", "--value", "v", "--window", "1h", "--state", "s"
    cli(*call)
    header, arrays = container.read(Path("s"))
    container.write(
        Path("s"), {k: v for k, v in header.items() if k not in ("times", "years")}, arrays
    )
    zones = ("Asia/Tokyo", "Asia/Tokyo", "UTC")
    assert [cli(*call, "--timezone", zone).status for zone in zones] == [0, 0, 1]
